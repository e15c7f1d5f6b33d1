"""Pools themselves."""

from functools import partial

from fastapi import APIRouter, Response

from bbu_controller.api.access import READ_ONLY
from bbu_controller.api.request_context import Call, Cursor, Limit, PoolId, json_response, position
from bbu_controller.api.routes.declare import operation
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.pool_status import PoolPage, PoolStatus

router = APIRouter(prefix="/v1/pools", tags=["pools"])


@router.get("", **operation("listPools", gives=PoolPage))
async def list_pools(call: Call, cursor: Cursor = None, limit: Limit = 100) -> Response:
    """List the pools, oldest first."""
    call.allow(READ_ONLY)
    page = partial(call.service.reader.pools, position(cursor), limit)
    return json_response(await call.service.reads.run(page))


@router.put(
    "/{pool}",
    **operation(
        "putPool",
        404,
        409,
        takes=PoolConfig,
        gives=PoolStatus,
        responses={201: {"model": PoolStatus, "description": "The pool is new."}},
    ),
)
async def put_pool(call: Call, pool: PoolId) -> Response:
    """Create a pool, or replace its configuration while its tasks run on."""
    call.allow()
    service, config = call.service, await call.body(PoolConfig)

    def put() -> Response:
        is_new = service.do.put_pool(pool, config)
        return json_response(service.reader.pool(pool)[1], 201 if is_new else 200)

    response = await service.write(pool, put)
    service.ticker.look_again()
    return response


@router.get("/{pool}", **operation("getPool", 404, gives=PoolStatus))
async def get_pool(call: Call, pool: PoolId) -> Response:
    """Read a pool's configuration, clock and load. Every role may."""
    _, status = await call.service.reads.run(partial(call.service.reader.pool, pool), pool)
    return json_response(status)


@router.delete("/{pool}", status_code=204, **operation("deletePool", 404))
async def delete_pool(call: Call, pool: PoolId) -> None:
    """Delete a pool with all its channels, tasks and decisions."""
    call.allow()
    await call.service.write(pool, partial(call.service.do.delete_pool, pool))
    call.service.ticker.look_again()
