"""Questions about one Scenario. Nothing is stored."""

from fastapi import APIRouter, Response

from bbu_controller import bounding, deciding
from bbu_controller.api.access import READ_ONLY
from bbu_controller.api.request_context import Call, json_response
from bbu_controller.api.routes.declare import operation
from bbu_controller.schemas import Decision, Scenario, Verdict, VerifyRequest
from bbu_controller.schemas.bound import Bound

router = APIRouter(prefix="/v1", tags=["scenarios"])


@router.post("/solve", **operation("solve", takes=Scenario, gives=Decision))
async def solve(call: Call) -> Response:
    """Decide on a scenario. A rejected task is a normal result, not an error."""
    call.allow(READ_ONLY)
    call.service.solves.check_room()
    scenario = await call.body(Scenario)
    return await call.service.solves.run(lambda: json_response(call.service.do.decide(scenario)))


@router.post("/verify", **operation("verify", takes=VerifyRequest, gives=Verdict))
async def verify(call: Call) -> Response:
    """Recompute anyone's decision from its powers, paths and CPU shares, and list its faults."""
    call.allow(READ_ONLY)
    call.service.solves.check_room()
    asked = await call.body(VerifyRequest)
    return await call.service.solves.run(
        lambda: json_response(deciding.check(asked.scenario, asked.decision))
    )


@router.post("/bound", **operation("bound", takes=Scenario, gives=Bound))
async def bound(call: Call) -> Response:
    """Bound the weight that any decision on a scenario could accept."""
    call.allow(READ_ONLY)
    call.service.solves.check_room()
    scenario = await call.body(Scenario)
    return await call.service.solves.run(
        lambda: json_response(bounding.bound(call.service.do.limited(scenario)))
    )
