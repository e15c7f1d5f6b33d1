"""A service with low limits, and what it tells Prometheus."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from bbu_controller import cases
from tests.api.client import Remote, problem
from tests.live import Server
from tests.pool.examples import network, task


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    limits = {"solver_threads": 1, "max_queued_solves": 1, "max_solve_ms": 700}
    limits |= {"max_pools": 1, "max_open_tasks": 3, "keep_decisions": 2}
    with Server(tmp_path_factory.mktemp("small"), **limits) as server:
        yield server


@pytest.fixture
def pool(small):
    yield (created := Remote(small).create())
    created.call("DELETE")


def metric(server, name, **labels):
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def test_too_many_pools_or_open_tasks_are_refused_until_there_is_room(small, pool):
    response = Remote(small).send("PUT", body={"network": network()})
    assert "BBU_MAX_POOLS" in problem(response, 429, "limit_reached")["detail"]
    pool.submit(1, 2)
    response = pool.send("POST", "/rrhs/rrh-1/tasks", {"tasks": [task(3), task(4)]})
    assert "BBU_MAX_OPEN_TASKS" in problem(response, 429, "limit_reached")["detail"]
    assert pool.get()["pending"] == 2
    pool.call("DELETE", "/tasks/task-1")
    pool.submit(3, 4)


def test_long_solves_are_cut_short_and_a_full_queue_refuses_but_holds_up_no_round(small, pool):
    options = {"effort": "thorough", "time_limit_ms": 1e9}
    scenario = cases.load("grid-300").model_dump() | {"options": options}
    with ThreadPoolExecutor(6) as threads:
        answers = threads.map(lambda _: small.http.post("/v1/solve", json=scenario), range(6))
        assert pool.post("/offload")["id"] == "1"
        answers = sorted(answers, key=lambda answer: answer.status_code)
    assert answers[0].json()["summary"]["stopped"] == "time_limit"
    assert "BBU_MAX_QUEUED_SOLVES" in problem(answers[-1], 429, "limit_reached")["detail"]


def test_a_reader_who_returns_too_late_is_told_of_the_gap(pool):
    for _ in range(5):
        pool.post("/offload")
    with pool.events(after=1) as events:
        assert next(events) == ("gap", None, {"after": "1", "resumes": "4"})
        assert next(events)[1] == "4"


def test_metrics_count_what_the_rounds_decided(small, pool):
    solves = metric(small, "bbu_solve_seconds_count", method="jto")
    pool.submit(1, 2, allowed_nodes=["edge"])
    pool.post("/rrhs/rrh-1/tasks", tasks=[task(3)])
    pool.post("/offload", dry_run=True)
    used_hz = sum(grant["cpu_hz"] for grant in pool.post("/offload")["accepted"])
    assert metric(small, "bbu_solve_seconds_count", method="jto") == solves + 2
    assert metric(small, "bbu_rounds_total") == 1
    assert metric(small, "bbu_tasks_total", pool=pool.name, outcome="accepted") == 2
    assert metric(small, "bbu_rejections_total", reason="no_csi") == 1
    assert metric(small, "bbu_resource_used", kind="node", id="edge") == pytest.approx(used_hz)
    assert metric(small, "bbu_request_seconds_count", operation="offload", status="200") >= 2
