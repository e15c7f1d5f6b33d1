"""The life of a pool, over HTTP."""

import json
import subprocess
import sys
import time

import pytest

from tests.api.client import Remote, problem
from tests.live import wait_until
from tests.pool.examples import channel, network, task
from tests.shared import SHARED, needs_shared


@pytest.fixture
def pool(server):
    return Remote(server).create()


@needs_shared
def test_the_independent_judge_finds_no_fault_in_munich_decided_through_a_pool(server, tmp_path):
    pool = Remote(server)
    (tmp_path / "scenario").write_text(json.dumps(pool.load("munich-30")))
    (tmp_path / "decision").write_text(json.dumps(decision := pool.post("/offload")))
    judge = [sys.executable, SHARED / "tools/judge.py", "scenario", "decision"]
    judged = subprocess.run(judge, cwd=tmp_path, capture_output=True, text=True)
    assert judged.returncode == 0, judged.stdout
    assert len(decision["accepted"]) > 20


def test_a_pool_is_created_replaced_and_deleted(server):
    pool = Remote(server)
    problem(pool.send("GET"), 404, "not_found")
    assert pool.send("PUT", body={"network": network()}).status_code == 201
    assert pool.send("PUT", body={"network": network(edge_hz=7e9)}).status_code == 200
    assert pool.get()["network"] == network(edge_hz=7e9)
    problem(pool.send("PUT", body={"network": network(), "clock": "simulated"}), 409, "conflict")
    pool.submit(1)
    assert pool.send("DELETE").status_code == 204
    problem(pool.send("DELETE"), 404, "not_found")
    assert pool.create().every("/tasks") == []


def test_a_task_goes_from_pending_through_running_to_done(pool):
    pool.submit(1)
    assert pool.get("/tasks/task-1")["state"] == "pending"
    decision = pool.post("/offload", now_ms=5)
    assert (decision["now_ms"], decision["effective_ms"]) == (5, 5)
    status = pool.get("/tasks/task-1")
    assert (status["state"], status["grant"]) == ("running", decision["accepted"][0])
    assert status["ends_ms"] == pytest.approx(45, abs=0.1)
    assert pool.get(f"/decisions/{status['decision']}") == decision
    assert (pool.get()["pending"], pool.get()["running"]) == (0, 1)
    pool.post("/rrhs/rrh-1/csi", csi=[], now_ms=45.001)
    assert pool.get("/tasks/task-1")["state"] == "done"
    assert pool.get()["running"] == 0


def test_on_the_wall_clock_a_task_ends_with_no_further_request(server):
    pool = Remote(server).create(clock="wall")
    before_ms = 1e3 * time.time()
    pool.submit(1)
    decision = pool.post("/offload")
    assert before_ms <= decision["now_ms"] <= 1e3 * time.time()
    wait_until(lambda: pool.every("/tasks", state="done"))
    refusal = problem(pool.send("POST", "/offload", {"now_ms": 1}), 422, "invalid_input")
    assert refusal["errors"][0]["pointer"] == "/now_ms"


def test_completing_and_cancelling_can_be_repeated_but_not_mixed(pool):
    pool.submit(1, 2)
    problem(pool.send("POST", "/tasks/task-1/complete"), 409, "conflict")
    pool.post("/offload")
    for _ in range(2):
        assert pool.post("/tasks/task-1/complete", now_ms=3)["state"] == "done"
        assert pool.call("DELETE", "/tasks/task-2")["state"] == "cancelled"
        pool.post("/offload", now_ms=4)
    problem(pool.send("DELETE", "/tasks/task-1"), 409, "conflict")
    problem(pool.send("POST", "/tasks/task-2/complete"), 409, "conflict")
    problem(pool.send("DELETE", "/tasks/task-3"), 404, "not_found")


def test_the_same_task_again_is_harmless_and_another_under_its_id_is_refused_whole(pool):
    pool.submit(1)
    pool.post("/offload", now_ms=100)
    pool.post("/offload", now_ms=200)
    pool.post("/rrhs/rrh-1/tasks", tasks=[task(1)], now_ms=0)
    assert pool.get("/tasks/task-1")["state"] == "done"
    batch = {"tasks": [task(2), task(1, bits=7)], "now_ms": 300}
    refusal = problem(pool.send("POST", "/rrhs/rrh-1/tasks", batch), 409, "conflict")
    assert [error["pointer"] for error in refusal["errors"]] == ["/tasks/1/id"]
    problem(pool.send("POST", "/rrhs/rrh-2/tasks", {"tasks": [task(1)]}), 409, "conflict")
    assert (len(pool.every("/tasks")), pool.get()["now_ms"]) == (1, 200)


def test_a_simulated_clock_never_goes_back(pool):
    pool.post("/nodes/edge/capacity", cpu_hz=1e9, now_ms=10)
    problem(pool.send("POST", "/offload", {"now_ms": 9}), 409, "clock_went_back")
    assert pool.post("/offload")["now_ms"] == 10


def test_a_dry_run_changes_nothing(pool):
    pool.submit(1, 2)
    before = pool.get()
    rehearsal = pool.post("/offload", dry_run=True, now_ms=3)
    assert pool.get() == before
    assert pool.post("/offload", now_ms=3)["accepted"] == rehearsal["accepted"] != []


def test_an_idempotency_key_gives_the_same_decision_and_no_second_round(pool):
    key = {"Idempotency-Key": "round-1"}
    pool.submit(1)
    first = pool.call("POST", "/offload", {"now_ms": 1}, key)
    pool.submit(2)
    pool.post("/nodes/edge/capacity", cpu_hz=1e9, now_ms=2)
    assert pool.call("POST", "/offload", {"now_ms": 1}, key) == first
    problem(pool.send("POST", "/offload", {"now_ms": 2}, key), 409, "conflict")
    assert pool.get("/tasks/task-2")["state"] == "pending"


def test_a_rounds_options_replace_only_those_that_it_names(server):
    pool = Remote(server).create(options={"sinr_margin_db": 3, "compute_weight": 2})
    pool.post("/offload", options={"compute_weight": 5})
    options = pool.get("/decisions/1/scenario")["options"]
    assert (options["sinr_margin_db"], options["compute_weight"]) == (3, 5)
    assert pool.get()["options"]["compute_weight"] == 2


def test_every_decision_replays_with_its_running_tasks(server):
    pool = Remote(server).create(options={"control_delay_ms": 1, "sinr_margin_db": 1})
    decisions = []
    for n in range(6):
        pool.submit(2 * n, 2 * n + 1, cycles=5e6)
        decisions.append(pool.post("/offload", now_ms=7 * n))
    assert all(decision["updated"] for decision in decisions[1:])
    for decision in decisions:
        scenario = pool.get(f"/decisions/{decision['id']}/scenario")
        replay = server.http.post("/v1/solve", json=scenario).json()
        for part in ("accepted", "updated", "rejected", "broken"):
            assert replay[part] == decision[part]
        checked = {"scenario": scenario, "decision": decision}
        assert server.http.post("/v1/verify", json=checked).json()["valid"]


def test_lists_are_paged(server, pool):
    pool.submit(*range(7))
    pool.call("DELETE", "/tasks/task-3")
    for _ in range(5):
        pool.post("/offload")
    assert [t["id"] for t in pool.every("/tasks", limit=2)] == [f"task-{n}" for n in range(7)]
    assert [t["id"] for t in pool.every("/tasks", state="cancelled", limit=1)] == ["task-3"]
    assert [d["id"] for d in pool.every("/decisions", limit=2)] == list("54321")
    later = Remote(server).create()
    listing = Remote(server)
    listing.url = "/v1/pools"
    assert [p["id"] for p in listing.every("", limit=3)][-2:] == [pool.name, later.name]
    problem(pool.send("GET", "/tasks", cursor="x"), 422, "invalid_input")


@pytest.mark.parametrize(
    ("path", "body", "pointer"),
    [
        ("csi", {"csi": [channel(1), channel(2) | {"re": [1e-4]}]}, "/csi/1/re"),
        ("csi", {"csi": [channel(1), channel(1)]}, "/csi/1/ue"),
        ("csi", {"csi": [channel(1) | {"rrh": "rrh-2"}]}, "/csi/0/rrh"),
        ("tasks", {"tasks": [task(2), task(3, rrh="rrh-2")]}, "/tasks/1/rrh"),
        ("tasks", {"tasks": [task(2), task(2)]}, "/tasks/1/id"),
        ("tasks", {"tasks": [task(2), task(3, bits=True)]}, "/tasks/1/bits"),
        ("tasks", {"tasks": [task(2, allowed_nodes=["egde"])]}, "/tasks/0/allowed_nodes/0"),
    ],
)
def test_a_faulty_report_names_its_fault_and_stores_nothing(pool, path, body, pointer):
    response = pool.send("POST", f"/rrhs/rrh-1/{path}", body | {"now_ms": 5})
    assert [e["pointer"] for e in problem(response, 422, "invalid_input")["errors"]] == [pointer]
    pool.post("/rrhs/rrh-1/tasks", tasks=[task(1)])
    decision = pool.post("/offload")
    assert (decision["now_ms"], decision["summary"]["requested"]) == (0, 1)
    assert decision["rejected"][0]["reason"] == "no_csi"


def test_an_unknown_part_of_a_pool_is_named_with_the_nearest_known(pool):
    refusal = problem(pool.send("POST", "/nodes/egde/capacity", {"cpu_hz": 0}), 404, "not_found")
    assert '"edge"' in refusal["detail"]
    problem(pool.send("POST", "/rrhs/rrh-9/csi", {"csi": []}), 404, "not_found")
    problem(pool.send("GET", "/events", rrh="rrh-9"), 404, "not_found")
    problem(pool.send("GET", "/decisions/1"), 404, "not_found")


def test_ids_are_text(server):
    pool = Remote(server, "Zürich'; DROP TABLE pools; -- <b>").create()
    pool.submit(1, id="cell/7 ?#%")
    pool.post("/offload")
    assert pool.post("/tasks/cell%2F7%20%3F%23%25/complete")["id"] == "cell/7 ?#%"
    assert pool.get()["id"] == pool.name
    assert "DROP TABLE" in server.http.get("/metrics").text


def test_automatic_rounds_decide_without_being_asked_and_only_when_there_is_work(server):
    pool = Remote(server).create(clock="wall", round_interval_ms=5)
    for n in (1, 2):
        with pool.events() as events:
            pool.submit(n)
            _, name, decision = next(events)
        assert (name, decision["accepted"][0]["task"]) == (str(n), f"task-{n}")
        wait_until(lambda: pool.get()["running"] == 0)
    pool.call("DELETE")
    refusal = pool.send(
        "PUT", body={"network": network(), "clock": "simulated", "round_interval_ms": 5}
    )
    assert problem(refusal, 422, "invalid_input")["errors"][0]["pointer"] == "/round_interval_ms"


def test_a_decision_verifies_although_it_rules_on_tasks_that_its_scenario_lacks(server, pool):
    pool.submit(1, bits=10, cycles=1e7, allowed_nodes=["edge"])
    pool.post("/offload")
    pool.post("/nodes/edge/capacity", cpu_hz=0, now_ms=20)
    pool.submit(2)
    pool.post("/rrhs/rrh-1/tasks", tasks=[task(2, id="late", created_ms=0, deadline_ms=5)])
    decision, scenario = pool.post("/offload"), pool.get("/decisions/2/scenario")
    assert (decision["broken"], decision["rejected"][0]["task"]) == (["task-1"], "late")
    assert [t["id"] for t in scenario["tasks"]] == ["task-2"]
    checked = {"scenario": scenario, "decision": decision}
    assert server.http.post("/v1/verify", json=checked).json()["valid"]
    decision["broken"] = [f"drained-{n}" for n in range(20_000)]
    assert server.http.post("/v1/verify", json=checked).json()["valid"]


def test_the_entries_of_a_scenario_can_be_reported_with_their_rrh(pool):
    pool.post("/rrhs/rrh-2/csi", csi=[channel(1) | {"rrh": "rrh-2"}])
    pool.post("/rrhs/rrh-2/tasks", tasks=[task(1, rrh="rrh-2")])
    pool.post("/rrhs/rrh-2/tasks", tasks=[task(1)])
    assert [grant["rrh"] for grant in pool.post("/offload")["accepted"]] == ["rrh-2"]


def test_a_repeated_key_is_judged_by_the_round_that_it_asks_for(server):
    pool, key = Remote(server).create(options={"sinr_margin_db": 3}), {"Idempotency-Key": "k"}
    first = pool.call("POST", "/offload", {"options": {"time_limit_ms": None}}, key)
    for body in (None, {"options": {}, "dry_run": False}, {"options": {"time_limit_ms": None}}):
        assert pool.call("POST", "/offload", body, key) == first
    problem(pool.send("POST", "/offload", {"options": {"sinr_margin_db": 0}}, key), 409, "conflict")


def test_a_task_created_in_seconds_expires_on_the_wall_clock_with_a_warning(server):
    pool = Remote(server).create(clock="wall")
    pool.submit(1, created_ms=time.time())
    decision = pool.post("/offload")
    assert decision["rejected"][0]["reason"] == "expired"
    assert "in seconds" in decision["warnings"][0]
