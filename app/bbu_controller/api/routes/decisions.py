"""The routes that play rounds and tell what they decided."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, Query, Response
from sse_starlette import EventSourceResponse

from bbu_controller.api.access import READ_ONLY
from bbu_controller.api.events import Filter
from bbu_controller.api.request_context import Context, json_response
from bbu_controller.api.routes.declare import operation
from bbu_controller.api.routes.parameters import NUMBER, Cursor, DecisionId, PoolId, position
from bbu_controller.pool.reports import require
from bbu_controller.schemas import Decision, Scenario
from bbu_controller.schemas.pool import RoundRequest
from bbu_controller.schemas.pool_status import DecisionPage
from bbu_controller.schemas.topology import topology_of
from bbu_controller.settings import Role

router = APIRouter(prefix="/v1/pools/{pool}", tags=["decisions"])

KEY_PATTERN = r"^[ -~]{1,255}$"
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=KEY_PATTERN,
        description="A request that repeats a key gets the first one's decision, and no new round.",
    ),
]
LastEventId = Annotated[
    str | None,
    Header(
        alias="Last-Event-ID",
        pattern=NUMBER,
        description="Start after this decision; 0 for all that are kept. By default, from now on.",
    ),
]
Limit = Annotated[int, Query(ge=1, le=100, description="The most items in one page.")]

_STREAM = {
    "description": "Events named `decision`, whose data is a Decision, and `gap` for lost history.",
    "content": {"text/event-stream": {"schema": {"type": "string"}}},
}


@router.post(
    "/offload", **operation("offload", 404, 409, takes=RoundRequest, required=False, gives=Decision)
)
async def offload(context: Context, pool: PoolId, key: IdempotencyKey = None) -> Response:
    """Run a round: take any reports in the body, and decide on the pending tasks."""
    context.allow()
    request = await context.body(RoundRequest, required=False)
    return json_response(await context.service.offload(pool, request, key, context.body_bytes))


@router.get("/decisions", **operation("listDecisions", 404, gives=DecisionPage))
async def list_decisions(
    context: Context, pool: PoolId, cursor: Cursor = None, limit: Limit = 20
) -> Response:
    """List a pool's decisions, newest first."""
    context.allow(READ_ONLY)
    page = partial(context.service.reader.decisions, pool, position(cursor), limit)
    return await context.service.read(pool, lambda: json_response(page()))


@router.get("/decisions/{id}", **operation("getDecision", 404, gives=Decision))
async def get_decision(context: Context, pool: PoolId, id: DecisionId) -> Response:
    """Read a decision as it was made."""
    context.allow(READ_ONLY)
    job = partial(context.service.reader.decision, pool, id, "decision")
    return json_response(await context.service.read(pool, job))


@router.get("/decisions/{id}/scenario", **operation("getDecisionScenario", 404, gives=Scenario))
async def get_decision_scenario(context: Context, pool: PoolId, id: DecisionId) -> Response:
    """Read what a decision was made from. Posted to `/v1/solve`, it gives the same grants."""
    context.allow(READ_ONLY)
    job = partial(context.service.reader.decision, pool, id, "scenario")
    return json_response(await context.service.read(pool, job))


@router.get(
    "/events", response_class=Response, **operation("streamEvents", 404, responses={200: _STREAM})
)
async def stream_events(
    context: Context,
    pool: PoolId,
    rrh: Annotated[
        str | None, Query(description="Only the tasks that this RRH reported or serves.")
    ] = None,
    node: Annotated[str | None, Query(description="Only the tasks placed on this node.")] = None,
    last_event_id: LastEventId = None,
) -> Response:
    """Follow a pool's decisions as server-sent events. An RRH or a node must filter for itself."""
    context.allow(READ_ONLY, Role("rrh", rrh), Role("node", node))
    service = context.service
    key, status = await service.read(pool, partial(service.reader.pool, pool))
    if rrh is not None:
        require("RRH", rrh, topology_of(status.network).rrhs)
    if node is not None:
        require("node", node, topology_of(status.network).nodes)
    service.streams.check_room()
    last = int(status.last_decision or 0)
    after = last if last_event_id is None else int(last_event_id)
    before = await service.read(pool, partial(service.reader.decisions_before, key))
    events = service.streams.follow(key, after, range(before + 1, last + 1), Filter(rrh, node))
    return EventSourceResponse(events, sep="\n", send_timeout=60)
