"""The routes of a pool's tasks. Their ids may hold slashes, hence `:path`."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response

from bbu_controller.api.access import READ_ONLY, guard_clock
from bbu_controller.api.request_context import Context, json_response
from bbu_controller.api.routes.declare import operation
from bbu_controller.api.routes.parameters import Cursor, Limit, PoolId, TaskId, position
from bbu_controller.pool import reports
from bbu_controller.pool.state import Change, Entry, Pool
from bbu_controller.schemas.pool import CompletionReport
from bbu_controller.schemas.pool_status import TaskPage, TaskState, TaskStatus
from bbu_controller.settings import Role

router = APIRouter(prefix="/v1/pools/{pool}/tasks", tags=["tasks"])

State = Annotated[TaskState | None, Query(description="Only the tasks in this state.")]


@router.get("", **operation("listTasks", 404, gives=TaskPage))
async def list_tasks(
    context: Context, pool: PoolId, state: State = None, cursor: Cursor = None, limit: Limit = 100
) -> Response:
    """List a pool's tasks, oldest first."""
    context.allow(READ_ONLY)
    page = partial(context.service.reader.tasks, pool, state, position(cursor), limit)
    return await context.service.read(pool, lambda: json_response(page()))


@router.get("/{task:path}", **operation("getTask", 404, gives=TaskStatus))
async def get_task(context: Context, pool: PoolId, task: TaskId) -> Response:
    """Read a task's state, with its grant or the reason for its rejection."""
    status = await context.service.read(pool, partial(context.service.reader.task, pool, task))
    serving = Role("rrh", status.grant.rrh if status.grant else None)
    context.allow(READ_ONLY, _rrh_of(status), serving, _runner_of(status))
    return json_response(status)


@router.delete("/{task:path}", **operation("cancelTask", 404, 409, gives=TaskStatus))
async def cancel_task(context: Context, pool: PoolId, task: TaskId) -> Response:
    """Withdraw a pending or running task, and release what it holds."""
    job = partial(
        context.service.do.end_task, pool, task, lambda t: context.allow(_rrh_of(t)), reports.cancel
    )
    return json_response(await context.service.write(pool, job))


@router.post(
    "/{task:path}/complete",
    **operation("completeTask", 404, 409, takes=CompletionReport, required=False, gives=TaskStatus),
)
async def complete_task(context: Context, pool: PoolId, task: TaskId) -> Response:
    """Report that a running task has finished, and release what it holds."""
    report = await context.body(CompletionReport, required=False)

    def complete(state: Pool, entry: Entry) -> Change | None:
        guard_clock(context.role, state, report.now_ms)
        return reports.complete(state, entry, report.now_ms)

    job = partial(
        context.service.do.end_task, pool, task, lambda t: context.allow(_runner_of(t)), complete
    )
    return json_response(await context.service.write(pool, job))


def _rrh_of(status: TaskStatus) -> Role:
    return Role("rrh", status.task.rrh)


def _runner_of(status: TaskStatus) -> Role:
    """Return the role of a task's node, or of its UE's RRH. Until it is placed, nobody has it."""
    if status.local:
        return _rrh_of(status)
    return Role("node", status.grant.node if status.grant else None)
