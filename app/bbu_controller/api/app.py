"""The application: routes, errors and documentation around a `Service`."""

from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from bbu_controller.api import openapi
from bbu_controller.api.fast_path import Shortcut
from bbu_controller.api.middleware import Gate
from bbu_controller.api.problems import handle_errors
from bbu_controller.api.routes import dashboard, decisions, health, pools, reports, scenarios, tasks
from bbu_controller.api.service import Service


def create_app(service: Service) -> FastAPI:
    app = routes_only()
    app.state.service = service
    app.router.lifespan_context = lambda _: service.running()
    app.add_middleware(Shortcut)
    app.add_middleware(Gate, access=service.access, metrics=service.metrics)
    return app


def routes_only() -> FastAPI:
    """Enough of the application to describe it."""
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
