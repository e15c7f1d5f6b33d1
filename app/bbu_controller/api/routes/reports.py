"""What RRHs and nodes tell a pool. Their ids may hold slashes, hence `:path`."""

from functools import partial

from fastapi import APIRouter, Response

from bbu_controller.api.request_context import Call, NodeId, PoolId, RrhId, json_response
from bbu_controller.api.routes.declare import operation
from bbu_controller.schemas.pool import CapacityReport, CsiReport, TasksReport
from bbu_controller.schemas.pool_status import Receipt
from bbu_controller.settings import Role

router = APIRouter(prefix="/v1/pools/{pool}", tags=["reports"])


@router.post(
    "/rrhs/{rrh:path}/csi", **operation("reportCsi", 404, 409, takes=CsiReport, gives=Receipt)
)
async def report_csi(call: Call, pool: PoolId, rrh: RrhId) -> Response:
    """Replace this RRH's channel for each UE named."""
    call.allow(Role("rrh", rrh))
    report = await call.body(CsiReport)
    job = partial(call.service.do.report_csi, pool, rrh, report, call.role)
    return json_response(await call.service.report(pool, job, len(report.csi)))


@router.post(
    "/rrhs/{rrh:path}/tasks", **operation("reportTasks", 404, 409, takes=TasksReport, gives=Receipt)
)
async def report_tasks(call: Call, pool: PoolId, rrh: RrhId) -> Response:
    """Add tasks that this RRH serves. Posting the same task again changes nothing."""
    call.allow(Role("rrh", rrh))
    report = await call.body(TasksReport)
    job = partial(call.service.do.report_tasks, pool, rrh, report, call.role)
    return json_response(await call.service.report(pool, job, len(report.tasks)))


@router.post(
    "/nodes/{node:path}/capacity",
    **operation("reportCapacity", 404, 409, takes=CapacityReport, gives=Receipt),
)
async def report_capacity(call: Call, pool: PoolId, node: NodeId) -> Response:
    """Set what this node offers the pool."""
    call.allow(Role("node", node))
    report = await call.body(CapacityReport)
    job = partial(call.service.do.report_capacity, pool, node, report, call.role)
    return json_response(await call.service.report(pool, job, 1))
