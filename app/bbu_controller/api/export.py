"""`python -m bbu_controller.api.export api-schemas` writes the API's schemas."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bbu_controller.api.app import routes_only
from bbu_controller.schemas import Decision, ProblemDocument, Scenario
from bbu_controller.schemas.pool import CsiReport, PoolConfig, TasksReport

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
_STANDALONE: dict[str, type[BaseModel]] = {
    "scenario": Scenario,
    "decision": Decision,
    "pool-config": PoolConfig,
    "csi-report": CsiReport,
    "tasks-report": TasksReport,
    "problem": ProblemDocument,
}


def files() -> dict[str, str]:
    """Return the text of each file, by name."""
    openapi = routes_only().openapi()
    documents = {
        "openapi.json": openapi,
        "openapi-3.0.json": _as_3_0(openapi) | {"openapi": "3.0.3"},
        **{f"{n}.schema.json": _DIALECT | m.model_json_schema() for n, m in _STANDALONE.items()},
    }
    return {name: json.dumps(document, indent=2) + "\n" for name, document in documents.items()}


def _as_3_0(node: Any) -> Any:
    """Respell those keywords of JSON Schema 2020-12 that the models use and OpenAPI 3.0 lacks."""
    if isinstance(node, list):
        return [_as_3_0(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _as_3_0(value) for key, value in node.items()}
    if "examples" in node:
        node["example"] = node.pop("examples")[0]
    for strict, bound in (("exclusiveMinimum", "minimum"), ("exclusiveMaximum", "maximum")):
        if strict in node:
            node |= {bound: node[strict], strict: True}
    if "$ref" in node and len(node) > 1:
        node["allOf"] = [{"$ref": node.pop("$ref")}]
    return node


if __name__ == "__main__":
    for name, text in files().items():
        Path(sys.argv[1], name).write_text(text, encoding="utf-8")
