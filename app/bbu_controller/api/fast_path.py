"""The fast path to the routes that every round calls.

FastAPI's router and its solving of parameters cost as much as storing a report. This calls the
same route functions without them. A request with any fault in its parameters is left to FastAPI,
which words the error.
"""

import re
from typing import Any

from fastapi.routing import APIRoute
from pydantic import TypeAdapter, ValidationError
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from bbu_controller.api.headers import headers_of
from bbu_controller.api.request_context import context_of
from bbu_controller.api.root_path import route_path
from bbu_controller.api.routes import decisions, reports
from bbu_controller.api.service import Service
from bbu_controller.schemas.base import Id

_ROUTES = [
    route
    for route in (*decisions.router.routes, *reports.router.routes)
    if isinstance(route, APIRoute) and route.methods == {"POST"}
]
_IDS = TypeAdapter(dict[str, Id])


class FastPath:
    """An ASGI layer that serves reports and rounds itself, and passes all else on."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST" and (found := _find(route_path(scope))):
            route, ids = found
            if (arguments := _arguments(route, ids, scope)) is not None:
                scope["route"], scope["path_params"] = route, ids
                context = context_of(self._service, Request(scope, receive))
                response = await route.endpoint(context, **arguments)
                await response(scope, receive, send)
                return
        await self._app(scope, receive, send)


def _find(path: str) -> tuple[APIRoute, dict[str, str]] | None:
    for route in _ROUTES:
        if match := route.path_regex.match(path):
            return route, match.groupdict()
    return None


def _arguments(route: APIRoute, ids: dict[str, str], scope: Scope) -> dict[str, Any] | None:
    """Return the arguments of the route's function, or None if one is invalid."""
    try:
        arguments: dict[str, Any] = _IDS.validate_python(ids)
    except ValidationError:
        return None
    if route.endpoint is decisions.offload:
        key = arguments["key"] = headers_of(scope).get("idempotency-key")
        if key is not None and not re.fullmatch(decisions.KEY_PATTERN, key):
            return None
    return arguments
