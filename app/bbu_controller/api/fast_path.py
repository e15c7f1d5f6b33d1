"""A direct way to the routes that every round calls.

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

from bbu_controller.api.request_context import authenticate
from bbu_controller.api.routes import decisions, reports
from bbu_controller.schemas.base import Id

_ROUTES = [
    route
    for route in (*decisions.router.routes, *reports.router.routes)
    if isinstance(route, APIRoute) and route.methods == {"POST"}
]
_IDS = TypeAdapter(dict[str, Id])


class Shortcut:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST" and (found := _find(scope["path"])):
            (route, ids), request = found, Request(scope, receive)
            if (arguments := _arguments(route, ids, request)) is not None:
                scope["route"], scope["path_params"] = route, ids
                response = await route.endpoint(await authenticate(request), **arguments)
                await response(scope, receive, send)
                return
        await self._app(scope, receive, send)


def _find(path: str) -> tuple[APIRoute, dict[str, str]] | None:
    for route in _ROUTES:
        if match := route.path_regex.match(path):
            return route, match.groupdict()
    return None


def _arguments(route: APIRoute, ids: dict[str, str], request: Request) -> dict[str, Any] | None:
    """None if one is invalid."""
    try:
        arguments: dict[str, Any] = _IDS.validate_python(ids)
    except ValidationError:
        return None
    if route.endpoint is decisions.offload:
        key = arguments["key"] = request.headers.get("idempotency-key")
        if key is not None and not re.fullmatch(decisions.KEY_PATTERN, key):
            return None
    return arguments
