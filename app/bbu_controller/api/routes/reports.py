"""The routes by which RRHs and nodes report. Their ids may hold slashes, hence `:path`."""

from collections.abc import Callable
from functools import partial

from fastapi import APIRouter, Response

from bbu_controller.api.request_context import Context, json_response
from bbu_controller.api.routes.declare import operation
from bbu_controller.api.routes.parameters import NodeId, PoolId, RrhId
from bbu_controller.schemas.pool import CapacityReport, CsiReport, ProgressReport, TasksReport
from bbu_controller.schemas.pool_status import Receipt
from bbu_controller.settings import Role

router = APIRouter(prefix="/v1/pools/{pool}", tags=["reports"])


@router.post(
    "/rrhs/{rrh:path}/csi", **operation("reportCsi", 404, 409, takes=CsiReport, gives=Receipt)
)
async def report_csi(context: Context, pool: PoolId, rrh: RrhId) -> Response:
    """Replace this RRH's channel for each UE named."""
    context.allow(Role("rrh", rrh))
    report = await context.body(CsiReport)
    job = partial(context.service.do.report_csi, pool, rrh, report, context.role)
    return await _store(context, pool, job, len(report.csi))


@router.post(
    "/rrhs/{rrh:path}/tasks", **operation("reportTasks", 404, 409, takes=TasksReport, gives=Receipt)
)
async def report_tasks(context: Context, pool: PoolId, rrh: RrhId) -> Response:
    """Add tasks that this RRH serves. Posting the same task again changes nothing."""
    context.allow(Role("rrh", rrh))
    report = await context.body(TasksReport)
    job = partial(context.service.do.report_tasks, pool, rrh, report, context.role)
    return await _store(context, pool, job, len(report.tasks))


@router.post(
    "/nodes/{node:path}/capacity",
    **operation("reportCapacity", 404, 409, takes=CapacityReport, gives=Receipt),
)
async def report_capacity(context: Context, pool: PoolId, node: NodeId) -> Response:
    """Set what this node offers the pool."""
    context.allow(Role("node", node))
    report = await context.body(CapacityReport)
    job = partial(context.service.do.report_capacity, pool, node, report, context.role)
    return await _store(context, pool, job, 1)


@router.post(
    "/rrhs/{rrh:path}/progress",
    **operation("reportRrhProgress", 404, 409, takes=ProgressReport, gives=Receipt),
)
async def report_rrh_progress(context: Context, pool: PoolId, rrh: RrhId) -> Response:
    """Say how far the tasks have got that this RRH has reported or serves."""
    return await _report_progress(context, pool, Role("rrh", rrh))


@router.post(
    "/nodes/{node:path}/progress",
    **operation("reportNodeProgress", 404, 409, takes=ProgressReport, gives=Receipt),
)
async def report_node_progress(context: Context, pool: PoolId, node: NodeId) -> Response:
    """Say how far this node's tasks have got, and which have ended or were dropped."""
    return await _report_progress(context, pool, Role("node", node))


async def _report_progress(context: Context, pool: str, reporter: Role) -> Response:
    context.allow(reporter)
    report = await context.body(ProgressReport)
    job = partial(context.service.do.report_progress, pool, reporter, report, context.role)
    return await _store(context, pool, job, len(report.progress))


async def _store(context: Context, pool: str, job: Callable[[], Receipt], entries: int) -> Response:
    return json_response(await context.service.report(pool, job, entries, context.body_bytes))
