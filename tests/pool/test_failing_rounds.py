"""No option and no single task stops a pool, and a round that fails all the same is seen."""

import pytest

from bbu_controller import deciding
from bbu_controller.errors import UnsupportedError
from bbu_controller.schemas import Scenario, parse
from bbu_controller.store.errors import UnavailableError
from bbu_solver.methods import CAPABILITIES
from tests.pool.local import Local


@pytest.mark.parametrize("method", ["jto-ccp", "asm", "dto"])
@pytest.mark.parametrize(
    ("name", "value"), [("objective", "energy"), ("effort", "thorough"), ("task_value_w", 0)]
)
def test_options_that_the_method_cannot_honour_are_refused_at_once(database, method, name, value):
    with pytest.raises(UnsupportedError) as refusal:
        Local(database).put(options={"method": method, name: value})
    assert [fault.pointer for fault in refusal.value.faults] == [f"/options/{name}"]


def test_the_papers_methods_ignore_weights_and_leave_surplus_tasks_pending(database, monkeypatch):
    monkeypatch.setitem(CAPABILITIES, "dto", CAPABILITIES["dto"]._replace(max_tasks=2))
    pool = Local(database).put(options={"method": "dto"})
    pool.submit(1, weight=2)
    pool.submit(2, 3)
    decision = pool.offload()
    assert [grant["task"] for grant in decision["accepted"]] == ["task-1", "task-2"]
    assert "weight is ignored" in decision["warnings"][-1]
    replay = deciding.decide(parse(pool.reader.decision("pool", "1", "scenario"), Scenario))
    assert replay.model_dump()["accepted"] == decision["accepted"]
    assert [grant["task"] for grant in pool.offload(now_ms=20)["accepted"]] == ["task-3"]


def test_more_uploads_than_a_new_method_takes_are_kept_by_the_engine(database, monkeypatch):
    monkeypatch.setitem(CAPABILITIES, "dto", CAPABILITIES["dto"]._replace(max_tasks=2))
    pool = Local(database).put()
    pool.submit(1, 2, 3)
    pool.offload()
    pool.put(options={"method": "dto"})
    pool.submit(4)
    decision = pool.offload(now_ms=0.1)
    assert (decision["method"], len(decision["updated"]), decision["accepted"]) == ("jto", 3, [])
    assert "dto takes at most 2 tasks" in decision["warnings"][-1]
    assert [status.id for status in pool.listed("pending")] == ["task-4"]


def failing_if(condition):
    decide = deciding.decide

    def failing(scenario):
        if condition({task.id for task in scenario.tasks}):
            raise RuntimeError("a fault of the solver")
        return decide(scenario)

    return failing


def test_tasks_on_which_the_solver_fails_are_rejected_and_the_rest_served(database, monkeypatch):
    monkeypatch.setattr(deciding, "decide", failing_if(lambda ids: ids & {"task-2", "task-5"}))
    pool = Local(database).put()
    pool.submit(1, 2, 3, 4, 5)
    decision = pool.offload()
    assert [grant["task"] for grant in decision["accepted"]] == ["task-1", "task-3", "task-4"]
    assert [r["reason"] for r in decision["rejected"]] == ["solver_error"] * 2
    assert pool.listed("pending") == []


def test_a_solver_that_cannot_load_shows_in_the_status(database, monkeypatch):
    def fail():
        raise UnavailableError("The solver could not be loaded.")

    pool = Local(database).put(clock="wall", round_interval_ms=1)
    monkeypatch.setattr(pool.do.readiness, "wait", fail)
    with pytest.raises(UnavailableError):
        pool.do.offload_if_due("pool")
    assert pool.reader.pool("pool")[1].round_error == "The solver could not be loaded."


def test_a_failing_automatic_round_shows_until_one_succeeds(database, monkeypatch):
    pool = Local(database).put(clock="wall", round_interval_ms=1)
    pool.submit(1)
    with monkeypatch.context() as patch:
        patch.setattr(deciding, "decide", failing_if(lambda ids: True))
        for _ in range(2):
            with pytest.raises(RuntimeError):
                pool.do.offload_if_due("pool")
    assert b'bbu_failed_rounds_total{pool="pool"} 2.0' in pool.do.metrics.exposition()
    pool.restart()
    pool.submit(2)
    status = pool.reader.pool("pool")[1]
    assert (status.pending, status.round_error) == (2, "An internal error; see the log.")
    pool.do.offload_if_due("pool")
    assert pool.reader.pool("pool")[1].round_error is None
