"""The application: routes, errors and documentation around a `Service`."""

from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.types import ASGIApp

from bbu_controller.api import openapi
from bbu_controller.api.fast_path import FastPath
from bbu_controller.api.middleware import RequestMiddleware
from bbu_controller.api.problems import handle_errors
from bbu_controller.api.root_path import RootPath
from bbu_controller.api.routes import dashboard, decisions, health, pools, reports, scenarios, tasks
from bbu_controller.api.service import Service


def create_app(service: Service, root_path: str = "") -> ASGIApp:
    """Return the application. Our layers go outside FastAPI's, which the fast path then skips."""
    app = routes_only()
    app.state.service = service
    app.router.lifespan_context = lambda _: service.running()
    routed: ASGIApp = FastPath(app, service)
    if root_path:
        routed = RootPath(routed, root_path)
    return RequestMiddleware(routed, service.access, service.metrics)


def routes_only() -> FastAPI:
    """Return enough of the application to describe it."""
    app = FastAPIOffline(
        title="BBU controller",
        version=version("bbu-controller"),
        description=openapi.INTRODUCTION,
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},
    )
    for module in (health, decisions, reports, tasks, scenarios, pools):  # The busiest first.
        app.include_router(module.router)
    dashboard.mount(app)
    handle_errors(app)
    app.openapi = cache(partial(openapi.describe, app))  # type: ignore[method-assign]
    return app
