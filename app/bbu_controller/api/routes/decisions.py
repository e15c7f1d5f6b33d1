"""Rounds, and the ways to learn what they decided."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, Query, Response
from sse_starlette import EventSourceResponse

from bbu_controller.api.access import READ_ONLY
from bbu_controller.api.events import Filter
from bbu_controller.api.request_context import (
    NUMBER,
    Call,
    Cursor,
    DecisionId,
    PoolId,
    json_response,
    position,
)
from bbu_controller.api.routes.declare import operation
from bbu_controller.pool.reports import require
from bbu_controller.pool.topology import Topology
from bbu_controller.schemas import Decision, Scenario
from bbu_controller.schemas.pool import RoundRequest
from bbu_controller.schemas.pool_status import DecisionPage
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
async def offload(call: Call, pool: PoolId, key: IdempotencyKey = None) -> Response:
    """Run a round: take any reports in the body, and decide on the pending tasks."""
    call.allow()
    request = await call.body(RoundRequest, required=False)
    job = partial(call.service.do.offload, pool, request, key)
    return json_response(await call.service.round(pool, job))


@router.get("/decisions", **operation("listDecisions", 404, gives=DecisionPage))
async def list_decisions(
    call: Call, pool: PoolId, cursor: Cursor = None, limit: Limit = 20
) -> Response:
    """List a pool's decisions, newest first."""
    call.allow(READ_ONLY)
    page = partial(call.service.reader.decisions, pool, position(cursor), limit)
    return await call.service.reads.run(lambda: json_response(page()), pool)


@router.get("/decisions/{id}", **operation("getDecision", 404, gives=Decision))
async def get_decision(call: Call, pool: PoolId, id: DecisionId) -> Response:
    """Read a decision as it was made."""
    call.allow(READ_ONLY)
    job = partial(call.service.reader.decision, pool, id, "decision")
    return json_response(await call.service.reads.run(job, pool))


@router.get("/decisions/{id}/scenario", **operation("getDecisionScenario", 404, gives=Scenario))
async def get_decision_scenario(call: Call, pool: PoolId, id: DecisionId) -> Response:
    """Read what a decision was made from. Posted to `/v1/solve`, it gives the same grants."""
    call.allow(READ_ONLY)
    job = partial(call.service.reader.decision, pool, id, "scenario")
    return json_response(await call.service.reads.run(job, pool))


@router.get(
    "/events", response_class=Response, **operation("streamEvents", 404, responses={200: _STREAM})
)
async def stream_events(
    call: Call,
    pool: PoolId,
    rrh: Annotated[str | None, Query(description="Only the tasks that this RRH serves.")] = None,
    node: Annotated[str | None, Query(description="Only the tasks placed on this node.")] = None,
    last_event_id: LastEventId = None,
) -> Response:
    """Follow a pool's decisions as server-sent events. An RRH or a node must filter for itself."""
    call.allow(READ_ONLY, Role("rrh", rrh), Role("node", node))
    service = call.service
    key, status = await service.reads.run(partial(service.reader.pool, pool), pool)
    if rrh is not None:
        require("RRH", rrh, Topology(status.network).rrhs)
    if node is not None:
        require("node", node, Topology(status.network).nodes)
    service.streams.check_room()
    last = int(status.last_decision or 0)
    after = last if last_event_id is None else int(last_event_id)
    before = await service.reads.run(partial(service.reader.decisions_before, key), pool)
    events = service.streams.follow(key, after, range(before + 1, last + 1), Filter(rrh, node))
    return EventSourceResponse(events, sep="\n", send_timeout=60)
