"""The routes that take one Scenario, and store nothing."""

from collections.abc import Callable

from fastapi import APIRouter, Response
from pydantic import BaseModel

from bbu_controller import bounding, deciding
from bbu_controller.api.access import READ_ONLY
from bbu_controller.api.request_context import Context, json_response
from bbu_controller.api.routes.declare import operation
from bbu_controller.schemas import Decision, Scenario, Verdict, VerifyRequest
from bbu_controller.schemas.base import M
from bbu_controller.schemas.bound import Bound

router = APIRouter(prefix="/v1", tags=["scenarios"])


@router.post("/solve", **operation("solve", takes=Scenario, gives=Decision))
async def solve(context: Context) -> Response:
    """Decide on a scenario. A rejected task is a normal result, not an error."""
    return await _answer(context, Scenario, context.service.do.decide)


@router.post("/verify", **operation("verify", takes=VerifyRequest, gives=Verdict))
async def verify(context: Context) -> Response:
    """Recompute anyone's decision from its powers, paths and CPU shares, and list its faults."""
    return await _answer(context, VerifyRequest, lambda r: deciding.check(r.scenario, r.decision))


@router.post("/bound", **operation("bound", takes=Scenario, gives=Bound))
async def bound(context: Context) -> Response:
    """Bound the weight that any decision on a scenario could accept."""
    return await _answer(context, Scenario, lambda s: bounding.bound(context.service.do.limited(s)))


async def _answer(context: Context, model: type[M], job: Callable[[M], BaseModel]) -> Response:
    context.allow(READ_ONLY)
    context.service.solves.check_room()
    body = await context.body(model)
    return await context.service.solves.run(lambda: json_response(job(body)))
