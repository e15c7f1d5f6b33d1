"""Errors as problem documents (RFC 9457). Only this module knows their HTTP statuses."""

from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match, Mount

from bbu_controller import errors
from bbu_controller.api.root_path import prefix_of
from bbu_controller.errors import BbuError, quoted
from bbu_controller.pool.errors import BusyError
from bbu_controller.schemas import ProblemDocument
from bbu_controller.store.errors import UnavailableError

MEDIA_TYPE = "application/problem+json"


class UnauthorizedError(BbuError):
    code = "unauthorized"
    title = "Token needed"


class ForbiddenError(BbuError):
    code = "forbidden"
    title = "Not allowed"


class MethodNotAllowedError(BbuError):
    code = "method_not_allowed"
    title = "Method not allowed"


class MediaTypeError(BbuError):
    code = "unsupported_media_type"
    title = "JSON only"


class InternalError(BbuError):
    code = "internal"
    title = "Internal error"


STATUSES: dict[type[BbuError], int] = {
    errors.MalformedError: 400,
    UnauthorizedError: 401,
    ForbiddenError: 403,
    errors.NotFoundError: 404,
    MethodNotAllowedError: 405,
    errors.ConflictError: 409,
    errors.TooLargeError: 413,
    MediaTypeError: 415,
    errors.InvalidInputError: 422,
    errors.UnsupportedError: 422,
    BusyError: 429,
    UnavailableError: 503,
}

_RETRY = {"Retry-After": "1"}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: _RETRY, 503: _RETRY}


def respond(error: BbuError, headers: Mapping[str, str] | None = None) -> Response:
    status = next((code for kind, code in STATUSES.items() if isinstance(error, kind)), 500)
    document = ProblemDocument.from_error(error, status).model_dump_json()
    return Response(document, status, headers or _HEADERS.get(status), MEDIA_TYPE)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(BbuError)
    async def ours(request: Request, error: BbuError) -> Response:
        return respond(error)

    @app.exception_handler(RequestValidationError)
    async def of_parameters(request: Request, error: RequestValidationError) -> Response:
        faults = (f"The {f['loc'][0]} parameter {f['loc'][1]}: {f['msg']}." for f in error.errors())
        return respond(errors.InvalidInputError(" ".join(faults)))

    @app.exception_handler(HTTPException)
    async def of_routing(request: Request, error: HTTPException) -> Response:
        path, docs = quoted(request.scope["path"]), f"{prefix_of(request.scope)}/docs"
        if error.status_code == 405:
            refusal = MethodNotAllowedError(f"{path} does not take {request.method}; see {docs}.")
            return respond(refusal, {"Allow": _methods_of(request)})
        return respond(errors.NotFoundError(f"No route is at {path}; {docs} lists them."))


def _methods_of(request: Request) -> str:
    """Return the methods of all routes at this path. The router would name only the first's."""
    routes = [route for route in request.app.routes if not isinstance(route, Mount)]
    methods = [
        method
        for method in ("GET", "PUT", "POST", "DELETE")
        if any(r.matches({**request.scope, "method": method})[0] == Match.FULL for r in routes)
    ]
    return ", ".join(methods or ["GET"]).replace("GET", "GET, HEAD")
