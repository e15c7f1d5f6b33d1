"""The OpenAPI 3.1 document, in a shape that client generators digest."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from bbu_controller.api.routes.declare import BODIES
from bbu_controller.schemas import ProblemDocument

INTRODUCTION = """\
Decides which tasks the BBU pool of a centralised RAN accepts, and the transmit power, path and
CPU share with which each meets its deadline.

Post a whole Scenario to `/v1/solve`, or keep a pool that RRHs and nodes report to and that decides
round after round. A field's name ends in its unit. Optional fields are omitted, never null, and
answers may gain fields. Errors are `application/problem+json` with a stable `code`.
"""

_TAGS = {
    "scenarios": "One Scenario in, one answer out. Nothing is stored.",
    "pools": "A pool keeps a network, its channels and its tasks over time.",
    "reports": "What RRHs and nodes tell a pool. A report is stored whole or not at all.",
    "decisions": "Rounds, their history and their live stream.",
    "tasks": "The state of each task, and its early end.",
    "health": "Probes and metrics.",
}
_BEARER = {"type": "http", "scheme": "bearer", "description": "Needed once BBU_TOKENS is set."}


def describe(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title=app.title,
        version=app.version,
        description=app.description,
        routes=app.routes,
        servers=app.servers,
        tags=[{"name": name, "description": text} for name, text in _TAGS.items()],
        separate_input_output_schemas=False,
    )
    models: list[type[BaseModel]] = [*BODIES.values(), ProblemDocument]
    _, bodies = models_json_schema(
        [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
    )
    schemas = dict(sorted((document["components"]["schemas"] | bodies["$defs"]).items()))
    for schema in schemas.values():
        for field in schema.get("properties", {}).values():
            field.pop("title", None)  # Generators would name a type after each.
    for path in document["paths"].values():
        for operation in path.values():
            for parameter in operation.get("parameters", ()):
                parameter["schema"] = _never_null(parameter["schema"])
    document["components"] = {"schemas": schemas, "securitySchemes": {"bearer": _BEARER}}
    return document


def _never_null(schema: dict[str, Any]) -> dict[str, Any]:
    kinds = [kind for kind in schema.pop("anyOf", [{}]) if kind != {"type": "null"}]
    return {k: v for k, v in (schema | kinds[0]).items() if k not in ("title", "description")}
