"""Progress reports and the reliability target, over HTTP."""

from prometheus_client.parser import text_string_to_metric_families

from tests.api.client import Remote, problem
from tests.pool.examples import network

OPTIONS = {"schedule": True, "reliability": 0.99}
ODD_KIND = 'ü "quoted" \\n {x="1"} 🙂'
ENDED = {"task": "task-1", "done_cycles": 2e6, "ended_ms": 19, "missed": False}


def started(server, **fields):
    pool = Remote(server).create(options=OPTIONS, network=network(edge_hz=0))
    pool.submit(1, **fields)
    pool.post("/offload")
    return pool


def samples(pool, name):
    families = text_string_to_metric_families(pool.server.http.get("/metrics").text)
    found = [sample for family in families if family.name == name for sample in family.samples]
    return [sample for sample in found if sample.labels["pool"] == pool.name]


def test_progress_with_a_round_counts_once_when_retried_and_not_in_a_dry_run(server):
    pool, key = started(server), {"Idempotency-Key": "round-2"}
    body = {"now_ms": 20, "progress": [ENDED]}
    assert pool.post("/offload", **body, dry_run=True)["rescheduled"] == []
    assert (pool.get()["reliability"]["kept"], pool.get("/tasks/task-1")["state"]) == (0, "running")

    assert pool.call("POST", "/offload", body, key) == pool.call("POST", "/offload", body, key)
    other = body | {"progress": [{"task": "task-1", "missed": True}]}
    problem(pool.send("POST", "/offload", other, key), 409, "conflict")
    record = pool.get()["reliability"]
    assert (record["kept"], record["missed"], record["kinds"][0]["tasks"]) == (1, 0, 1)


def test_metrics_show_a_kind_of_any_label_and_follow_the_target(server):
    pool = started(server, kind=ODD_KIND)
    pool.post("/nodes/bbu/progress", now_ms=20, progress=[ENDED])
    assert pool.get()["reliability"]["kinds"][0]["kind"] == ODD_KIND
    assert {s.labels["kind"] for s in samples(pool, "bbu_learned_cycles_ratio")} == {ODD_KIND}
    pool.create(options=OPTIONS | {"reliability": 0.9})
    assert [sample.value for sample in samples(pool, "bbu_reliability_target")] == [0.9]


def test_automatic_rounds_steer_a_task_by_its_progress_and_tell_its_node(server):
    config = {"clock": "wall", "round_interval_ms": 20, "network": network(edge_hz=0)}
    pool = Remote(server).create(options=OPTIONS, **config)
    with pool.events(node="bbu") as events:
        pool.submit(1, cycles=1e9, deadline_ms=6e4)
        assert next(events)[2]["accepted"][0]["task"] == "task-1"
        ran = {"task": "task-1", "done_cycles": 3e9, "missed": False}
        now_ms = pool.post("/nodes/bbu/progress", progress=[ran])["now_ms"]
        assert any(decision["rescheduled"] for _, _, decision in events)
    pool.post("/nodes/bbu/progress", progress=[ran | {"ended_ms": now_ms}])
    assert (pool.get("/tasks/task-1")["state"], pool.get()["reliability"]["kept"]) == ("done", 1)
    pool.call("DELETE")
