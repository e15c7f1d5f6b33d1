"""The routes for orchestrators and monitors."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import Field

from bbu_controller.api.access import READ_ONLY
from bbu_controller.api.request_context import Context, json_response, service_of
from bbu_controller.api.routes.declare import operation, problems
from bbu_controller.schemas.base import Output
from bbu_controller.store import migrate

router = APIRouter(tags=["health"])

_TEXT = {"content": {"text/plain": {"schema": {"type": "string"}}}}


class Health(Output):
    """All is well."""

    status: str = Field(examples=["ok"])


@router.get("/healthz", operation_id="getHealth", response_model=Health, responses=problems(403))
async def get_health() -> Response:
    """Answer as long as the process lives. Needs no token."""
    return json_response(Health(status="ok"))


@router.get(
    "/readyz", operation_id="getReadiness", response_model=Health, responses=problems(403, 429, 503)
)
async def get_readiness(request: Request) -> Response:
    """Succeed once the solver is warm, while the database can be reached. Needs no token."""
    service = service_of(request)
    service.readiness.check()
    await service.reads.run(lambda: migrate.check(service.database))
    return json_response(Health(status="ok"))


@router.get("/metrics", response_class=Response, **operation("getMetrics", responses={200: _TEXT}))
async def get_metrics(context: Context) -> Response:
    """Report to Prometheus."""
    context.allow(READ_ONLY)
    text = await context.service.reads.run(context.service.metrics.exposition)
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
