"""The routes that create, read and delete pools."""

from functools import partial

from fastapi import APIRouter, Response

from bbu_controller.api.access import READ_ONLY
from bbu_controller.api.request_context import Context, json_response
from bbu_controller.api.routes.declare import operation
from bbu_controller.api.routes.parameters import Cursor, Limit, PoolId, position
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.pool_status import PoolPage, PoolStatus

router = APIRouter(prefix="/v1/pools", tags=["pools"])

_NEW = {201: {"model": PoolStatus, "description": "The pool is new."}}


@router.get("", **operation("listPools", gives=PoolPage))
async def list_pools(context: Context, cursor: Cursor = None, limit: Limit = 100) -> Response:
    """List the pools, oldest first."""
    context.allow(READ_ONLY)
    page = partial(context.service.reader.pools, position(cursor), limit)
    for pool in list(context.service.do.journaled):
        await context.service.catch_up(pool)
    return json_response(await context.service.reads.run(page))


@router.put(
    "/{pool}", **operation("putPool", 404, 409, takes=PoolConfig, gives=PoolStatus, responses=_NEW)
)
async def put_pool(context: Context, pool: PoolId) -> Response:
    """Create a pool, or replace its configuration while its tasks run on."""
    context.allow()
    service, config = context.service, await context.body(PoolConfig)

    def put() -> Response:
        is_new = service.do.put_pool(pool, config)
        return json_response(service.reader.pool(pool)[1], 201 if is_new else 200)

    return await service.write(pool, put)


@router.get("/{pool}", **operation("getPool", 404, gives=PoolStatus))
async def get_pool(context: Context, pool: PoolId) -> Response:
    """Read a pool's configuration, clock and load. Every role may."""
    _, status = await context.service.read(pool, partial(context.service.reader.pool, pool))
    return json_response(status)


@router.delete("/{pool}", status_code=204, **operation("deletePool", 404))
async def delete_pool(context: Context, pool: PoolId) -> None:
    """Delete a pool with all its channels, tasks and decisions."""
    context.allow()
    await context.service.write(pool, partial(context.service.do.delete_pool, pool))
