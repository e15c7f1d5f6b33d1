"""Tasks that run on their UEs. Those with no channel can run nowhere else."""

import pytest

from bbu_controller.deciding import check
from bbu_controller.schemas import Decision, Scenario, parse
from tests.pool.examples import PROCESSOR, channel, task
from tests.pool.local import Local


def own(number, **fields):
    """Return a task of the first UE."""
    return task(number, ue="ue-1", local=PROCESSOR, **fields)


def named(entries):
    return [entry["task"] for entry in entries]


def busy_until_40_ms(database, **options):
    pool = Local(database).put(options=options)
    pool.tasks([own(1)])
    assert named(pool.offload()["local"]) == ["task-1"]
    return pool


def test_a_local_task_runs_until_its_last_cycle_even_over_a_restart(database):
    pool = busy_until_40_ms(database, control_delay_ms=4)
    pool.restart()
    pool.capacity("bbu", 0, now_ms=39)
    status = pool.status("task-1")
    assert (status.state, status.grant, status.at_risk) == ("running", None, None)
    assert (status.local.cpu_hz, status.ends_ms) == pytest.approx((1e6 / 0.036, 40))
    assert pool.reader.pool("pool")[1].running == 1
    pool.tasks([], now_ms=40.001)
    assert pool.status("task-1").state == "done"
    decision, scenario = (pool.reader.decision("pool", "1", p) for p in ("decision", "scenario"))
    assert check(parse(scenario, Scenario), parse(decision, Decision)).valid


def test_a_busy_processor_is_not_booked_twice(database):
    pool = busy_until_40_ms(database)
    pool.restart()
    pool.tasks([own(2), own(3)])
    (rejection,) = pool.offload(now_ms=10)["rejected"]
    assert rejection["detail"].endswith("processor is busy for another 30 ms.")
    pool.csi([channel(1)])
    assert named(pool.offload(now_ms=11)["accepted"]) == ["task-3"]


@pytest.mark.parametrize(("end", "state"), [("complete", "done"), ("cancel", "cancelled")])
def test_ending_a_local_task_frees_the_processor(database, end, state):
    pool = busy_until_40_ms(database)
    assert getattr(pool, end)("task-1").state == state
    pool.tasks([own(2)])
    assert named(pool.offload(now_ms=1)["local"]) == ["task-2"]


@pytest.mark.parametrize(("deadline_ms", "state"), [(36, "running"), (34, "rejected")])
def test_with_schedules_a_task_waits_for_the_processor_if_it_can(database, deadline_ms, state):
    pool = busy_until_40_ms(database, schedule=True)
    pool.tasks([own(2, deadline_ms=deadline_ms)])  # It needs 5 ms, and can start 30 ms from now.
    assert bool(pool.offload(now_ms=10)["deferred"]) == (state == "running")
    for now_ms in (20, 30, 40):
        pool.offload(now_ms=now_ms)
    assert pool.status("task-2").state == state


def test_the_acceptance_ratio_counts_local_tasks_beside_those_that_expired_in_line(database):
    pool = Local(database).put()
    pool.tasks([own(1), own(2, created_ms=0, deadline_ms=1)])
    summary = pool.offload(now_ms=5)["summary"]
    assert (summary["accepted"], summary["local"], summary["acceptance_ratio"]) == (0, 1, 0.5)


def test_the_papers_methods_offload_a_task_that_has_a_processor(database):
    pool = Local(database).put(options={"method": "dto"})
    pool.submit(1, local=PROCESSOR)
    decision = pool.offload()
    assert named(decision["accepted"]) == ["task-1"]
    assert decision["warnings"][0].startswith("/options/method")
    assert named(pool.offload(now_ms=1)["updated"]) == ["task-1"]
