"""The published schemas: current, valid, and true of the running service."""

import json
import subprocess
from pathlib import Path

import jsonschema_rs
import pytest
import schemathesis

from bbu_controller import cases
from bbu_controller.api import export
from bbu_controller.deciding import decide
from tests.api.client import Remote
from tests.live import BBU

FOLDER = Path(__file__).parents[2] / "api-schemas"
CHECKS = (
    "not_a_server_error,status_code_conformance,"
    "content_type_conformance,response_schema_conformance"
)


def published(name):
    return json.loads((FOLDER / name).read_text())


def test_the_published_files_are_current(server):
    on_disk = {path.name: json.loads(path.read_text()) for path in FOLDER.glob("*.json")}
    generated = {name: json.loads(text) for name, text in export.files().items()}
    assert on_disk == generated, "run: python -m bbu_controller.api.export api-schemas"
    assert server.http.get("/openapi.json").json() == on_disk["openapi.json"]


@pytest.mark.parametrize("name", ["openapi.json", "openapi-3.0.json"])
def test_each_openapi_document_is_valid_for_its_version_and_has_no_null(name):
    schemathesis.openapi.from_dict(published(name)).validate()
    assert '"null"' not in (FOLDER / name).read_text()


def test_the_json_schemas_accept_a_real_scenario_and_its_decision_and_refuse_a_typo():
    scenario = cases.load("paper-30-t20")
    jsonschema_rs.validate(published("scenario.schema.json"), scenario.model_dump())
    jsonschema_rs.validate(published("decision.schema.json"), decide(scenario).model_dump())
    typo = scenario.model_dump() | {"option": {}}
    assert not jsonschema_rs.is_valid(published("scenario.schema.json"), typo)


@pytest.mark.parametrize(
    ("phases", "examples"),
    [
        ("examples,fuzzing", 10),
        pytest.param("examples,coverage,fuzzing", 150, marks=pytest.mark.slow),
    ],
)
def test_schemathesis_finds_no_5xx_and_no_answer_outside_the_schema(
    serve, tmp_path, phases, examples
):
    server = serve()
    pool = Remote(server, "city").create()
    pool.submit(1)
    pool.post("/offload")
    # Requests go to a pool that exists, and that stays as it is: others get no further than 404.
    (tmp_path / "schemathesis.toml").write_text(
        """
        [[operations]]
        include-path-regex = "pools/.*/"
        parameters = {pool = "city", rrh = "rrh-1", node = "edge"}
        [[operations]]
        include-operation-id = ["putPool", "deletePool"]
        parameters = {pool = "other"}
        [[operations]]
        include-operation-id = "streamEvents"
        enabled = false
        """
    )
    command = f"run {server.url}/openapi.json --checks {CHECKS} --phases {phases} --seed 1"
    command += f" --max-examples {examples} --generation-database none --suppress-health-check all"
    run = subprocess.run(
        [BBU.with_name("schemathesis"), *command.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert '"level": "error"' not in server.log.read_text()


def test_no_option_has_a_default_that_a_generated_client_would_send_over_the_pools_own():
    options = published("openapi.json")["components"]["schemas"]["Options"]["properties"]
    assert [name for name, field in options.items() if "default" in field] == []
    assert options["effort"]["description"].endswith("The default is `fast`.")
