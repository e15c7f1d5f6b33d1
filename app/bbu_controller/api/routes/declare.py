"""The declarations that routes make in the OpenAPI document."""

from typing import Any

from pydantic import BaseModel

from bbu_controller.api.problems import MEDIA_TYPE

BODIES: dict[str, type[BaseModel]] = {}
"""Every model that a route takes. FastAPI does not see them, since it does not parse them."""

_MEANINGS = {
    400: "The body is not JSON.",
    401: "The token is missing or unknown.",
    403: "The token's role does not allow this; or, with no tokens set, the caller is not local.",
    404: "The pool, or the part of it that is named, does not exist.",
    409: "The request conflicts with the state of the pool.",
    413: "The body, or a list in it, exceeds a limit.",
    415: "The body's Content-Type is not JSON.",
    422: "A field or a parameter is invalid, or the method cannot honour it.",
    429: "A limit on what is kept or queued is reached.",
    503: "The database or the solver is unavailable.",
}


def schema_of(name: str) -> dict[str, Any]:
    return {"schema": {"$ref": f"#/components/schemas/{name}"}}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: schema_of("ProblemDocument")}
    return {code: {"description": _MEANINGS[code], "content": content} for code in sorted(statuses)}


def operation(
    operation_id: str,
    *statuses: int,
    takes: type[BaseModel] | None = None,
    required: bool = True,
    gives: type[BaseModel] | None = None,
    responses: dict[int, dict[str, Any]] | None = None,
) -> dict[str, Any]:
    """Return the arguments of a guarded route's decorator. `statuses` are its unusual errors."""
    statuses = (*statuses, 401, 403, 422, 429, 503)
    extra: dict[str, Any] = {"security": [{"bearer": []}, {}]}
    if takes:
        BODIES[takes.__name__] = takes
        statuses = (*statuses, 400, 413, 415)
        content = {"application/json": schema_of(takes.__name__)}
        extra["requestBody"] = {"required": required, "content": content}
    return {
        "operation_id": operation_id,
        "response_model": gives,
        "responses": (responses or {}) | problems(*statuses),
        "openapi_extra": extra,
    }
