"""Tokens and their roles, and the guards of a service that has none."""

import json

import pytest

from bbu_controller.schemas.scenario import EXAMPLE
from tests.api.client import Remote, problem
from tests.live import Server
from tests.pool.examples import PROCESSOR, channel, network, task

ROLES = ("admin", "read-only", "rrh:rrh-1", "rrh:rrh-2", "node:edge", "node:bbu")
TOKENS = {role: f"s3cret-{n}-0123456789abcdef" for n, role in enumerate(ROLES)}
READERS = {"read-only"}

# Who, beside an admin, may call each operation. task-1 is served by rrh-1 and runs on edge.
ALLOWED = {
    "solve": READERS,
    "verify": READERS,
    "bound": READERS,
    "getMetrics": READERS,
    "listPools": READERS,
    "putPool": set(),
    "getPool": set(ROLES),
    "deletePool": set(),
    "reportCsi": {"rrh:rrh-1"},
    "reportTasks": {"rrh:rrh-1"},
    "reportCapacity": {"node:edge"},
    "reportNodeProgress": {"node:edge"},
    "reportRrhProgress": {"rrh:rrh-1"},
    "offload": set(),
    "listDecisions": READERS,
    "getDecision": READERS,
    "getDecisionScenario": READERS,
    "streamEvents": READERS,
    "listTasks": READERS,
    "getTask": {"read-only", "rrh:rrh-1", "node:edge"},
    "cancelTask": {"rrh:rrh-1"},
    "completeTask": {"node:edge"},
}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    tokens = ", ".join(f"{role}={token}" for role, token in TOKENS.items())
    with Server(tmp_path_factory.mktemp("guarded"), tokens=tokens, log_level="debug") as server:
        yield server


def status_of(server, method, url, role):
    headers = {"Authorization": f"Bearer {TOKENS.get(role, role)}"} if role else {}
    with server.http.stream(method, url, headers=headers) as response:
        return response.status_code


def test_every_operation_admits_exactly_its_roles(guarded):
    found = {}
    for path, methods in guarded.http.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            if path in ("/healthz", "/readyz"):
                continue
            pool = Remote(guarded, token=TOKENS["admin"]).create()
            pool.submit(1, allowed_nodes=["edge"])
            pool.post("/offload")
            url = path.format(pool=pool.name, rrh="rrh-1", node="edge", task="task-1", id="1")
            assert status_of(guarded, method, url, None) == 401
            assert status_of(guarded, method, url, "a-guess") == 401
            statuses = {role: status_of(guarded, method, url, role) for role in reversed(ROLES)}
            assert 401 not in statuses.values()
            found[operation["operationId"]] = {r for r, code in statuses.items() if code != 403}
    assert found == {name: {"admin", *roles} for name, roles in ALLOWED.items()}


def test_an_rrh_or_a_node_may_follow_only_its_own_events(guarded):
    url = Remote(guarded, token=TOKENS["admin"]).create().url
    assert status_of(guarded, "GET", f"{url}/events?rrh=rrh-1", "rrh:rrh-1") == 200
    assert status_of(guarded, "GET", f"{url}/events?rrh=rrh-1", "rrh:rrh-2") == 403
    assert status_of(guarded, "GET", f"{url}/events?node=edge", "node:edge") == 200
    assert status_of(guarded, "GET", f"{url}/events?node=edge", "rrh:rrh-1") == 403


def test_the_serving_rrh_may_read_a_task_and_only_its_reporter_may_cancel_it(guarded):
    pool = Remote(guarded, token=TOKENS["admin"]).create(options={"choose_rrh": True})
    pool.post("/rrhs/rrh-1/tasks", tasks=[task(1)])
    url = f"{pool.url}/tasks/task-1"
    assert status_of(guarded, "GET", url, "rrh:rrh-2") == 403
    pool.post("/offload", csi=[channel(1) | {"rrh": "rrh-2"}])
    assert [status_of(guarded, "GET", url, f"rrh:rrh-{n}") for n in (1, 2)] == [200, 200]
    assert [status_of(guarded, "DELETE", url, f"rrh:rrh-{n}") for n in (2, 1)] == [403, 200]


@pytest.mark.parametrize("path", ["/", "/docs", "/healthz", "/readyz"])
def test_pages_and_probes_need_no_token_under_any_name(guarded, path):
    assert guarded.http.get(path, headers={"Host": "bbu.example"}).status_code == 200


def test_logs_are_json_lines_with_the_request_id_and_no_token(guarded):
    token = TOKENS["read-only"]
    headers = {"Authorization": f"Bearer {token}", "X-Request-ID": "trace-7"}
    response = guarded.http.get(f"/v1/pools/a%0Ab?token={token}", headers=headers)
    assert response.headers["X-Request-ID"] == "trace-7"
    refusal = guarded.http.get("/v1/pools", headers={"Authorization": f"Bearer {token}x"})
    assert refusal.headers["WWW-Authenticate"] == "Bearer"
    guarded.http.get("/healthz")
    log = guarded.log.read_text()
    assert "s3cret" not in log + refusal.text
    lines = {line.get("request_id"): line for line in map(json.loads, log.splitlines())}
    assert (lines["trace-7"]["path"], lines["trace-7"]["role"]) == ("/v1/pools/a\nb", "read-only")
    assert lines[refusal.headers["X-Request-ID"]]["status"] == 401


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:80", 200), ("[::1]:80", 200), ("bbu.example", 403), ("127.0.0.1.example", 403)],
)
def test_without_tokens_only_loopback_names_are_served(server, host, status):
    assert server.http.get("/v1/pools", headers={"Host": host}).status_code == status


def test_without_tokens_another_site_cannot_start_a_round(server):
    pool = Remote(server).create()
    for headers in ({"Origin": "https://other.example"}, {"Sec-Fetch-Site": "same-site"}):
        problem(pool.send("POST", "/offload", headers=headers), 403, "forbidden")
    assert pool.call("POST", "/offload", headers={"Origin": server.url})["id"] == "1"


@pytest.mark.parametrize("kind", ["text/plain", "application/x-www-form-urlencoded", None])
def test_a_body_must_be_declared_as_json(server, kind):
    headers = {"Content-Type": kind} if kind else {}
    for method, url, body in (
        ("POST", "/v1/solve", EXAMPLE),
        ("PUT", "/v1/pools/form", {"network": network()}),
    ):
        response = server.http.request(method, url, content=json.dumps(body), headers=headers)
        problem(response, 415, "unsupported_media_type")


def test_a_task_on_its_ue_is_completed_by_its_rrh(guarded):
    pool = Remote(guarded, token=TOKENS["admin"]).create()
    pool.post("/rrhs/rrh-1/tasks", tasks=[task(1, local=PROCESSOR)])
    pool.post("/offload")
    url = f"{pool.url}/tasks/task-1/complete"
    roles = ("node:bbu", "rrh:rrh-2", "rrh:rrh-1")
    assert [status_of(guarded, "POST", url, role) for role in roles] == [403, 403, 200]


def test_a_pool_can_keep_its_clock_from_all_but_an_admin(guarded):
    admin = Remote(guarded, token=TOKENS["admin"]).create()
    rrh, node = (Remote(guarded, admin.name, TOKENS[role]) for role in ("rrh:rrh-1", "node:edge"))
    assert rrh.post("/rrhs/rrh-1/tasks", tasks=[], now_ms=1)["now_ms"] == 1
    assert admin.create(only_admin_moves_clock=True).get()["only_admin_moves_clock"]
    admin.submit(1, allowed_nodes=["edge"])
    admin.post("/offload", now_ms=2)
    for caller, path, body in (
        (rrh, "/rrhs/rrh-1/tasks", {"tasks": []}),
        (rrh, "/rrhs/rrh-1/csi", {"csi": []}),
        (node, "/nodes/edge/capacity", {"cpu_hz": 4e9}),
        (node, "/tasks/task-1/complete", {}),
    ):
        problem(caller.send("POST", path, body | {"now_ms": 1e6}), 403, "forbidden")
        caller.post(path, **body, now_ms=2)
    assert admin.post("/rrhs/rrh-1/csi", csi=[], now_ms=3)["now_ms"] == 3


def test_a_pool_can_keep_each_rrh_to_its_own_ues(guarded):
    admin = Remote(guarded, token=TOKENS["admin"]).create()
    first, second = (Remote(guarded, admin.name, TOKENS[f"rrh:rrh-{n}"]) for n in (1, 2))
    second.submit(9, rrh="rrh-2")
    admin.create(served_ues=[{"rrh": "rrh-1", "ues": ["ue-1"]}])
    second.submit(9, rrh="rrh-2")
    for caller, rrh, pointer in ((first, "rrh-1", "/tasks/1/ue"), (second, "rrh-2", "/tasks/0/ue")):
        response = caller.send("POST", f"/rrhs/{rrh}/tasks", {"tasks": [task(1), task(2)]})
        assert problem(response, 403, "forbidden")["errors"][0]["pointer"] == pointer
    first.submit(1)
    admin.submit(2)
    assert admin.get()["pending"] == 3
    config = {"network": network(), "served_ues": [{"rrh": "rrh-3", "ues": []}]}
    problem(admin.send("PUT", body=config), 422, "invalid_input")
