"""The routes that take one Scenario, and store nothing."""

from fastapi import APIRouter, Response

from bbu_controller import bounding, deciding
from bbu_controller.api.access import READ_ONLY
from bbu_controller.api.request_context import Context, json_response
from bbu_controller.api.routes.declare import operation
from bbu_controller.schemas import Decision, Scenario, Verdict, VerifyRequest
from bbu_controller.schemas.bound import Bound

router = APIRouter(prefix="/v1", tags=["scenarios"])


@router.post("/solve", **operation("solve", takes=Scenario, gives=Decision))
async def solve(context: Context) -> Response:
    """Decide on a scenario. A rejected task is a normal result, not an error."""
    context.allow(READ_ONLY)
    context.service.solves.check_room()
    scenario = await context.body(Scenario)
    return await context.service.solves.run(
        lambda: json_response(context.service.do.decide(scenario))
    )


@router.post("/verify", **operation("verify", takes=VerifyRequest, gives=Verdict))
async def verify(context: Context) -> Response:
    """Recompute anyone's decision from its powers, paths and CPU shares, and list its faults."""
    context.allow(READ_ONLY)
    context.service.solves.check_room()
    asked = await context.body(VerifyRequest)
    return await context.service.solves.run(
        lambda: json_response(deciding.check(asked.scenario, asked.decision))
    )


@router.post("/bound", **operation("bound", takes=Scenario, gives=Bound))
async def bound(context: Context) -> Response:
    """Bound the weight that any decision on a scenario could accept."""
    context.allow(READ_ONLY)
    context.service.solves.check_room()
    scenario = await context.body(Scenario)
    return await context.service.solves.run(
        lambda: json_response(bounding.bound(context.service.do.limited(scenario)))
    )
