import pytest

from bbu_controller.emulators.job import Job
from bbu_controller.emulators.nfv import capacities_hz
from bbu_controller.emulators.servers import Servers
from bbu_controller.emulators.tally import Tally
from bbu_controller.schemas import Node
from tests.emulators.grants import decision, grant, steps, task

NODE = Node(id="bbu", cpu_hz=2e9, energy_coefficient=1e-28)


def running(*names, node=NODE, **schedules):
    """Each job arrives at 7 ms, needs 10 ms at 1 GHz, and is back 3 later: on its deadline."""
    tally = Tally()
    servers = Servers([node], tally)
    for each in map(task, [*names, *schedules]):
        job = Job(each, "bbu", one_way_ms=3, created_ms=0, cycles_left=each.cycles, arrives_ms=7)
        servers.admit(job, grant(each, cpu_schedule=schedules.get(each.id)), 0)
    return servers, tally


def verdicts(servers, tally):
    servers.run_until(99)
    servers.collect()
    return tally.met, tally.late


def test_a_job_runs_at_its_grant():
    servers, tally = running("a")
    assert servers.run_until(19.9) == pytest.approx(1e-28 * 1e9**3 * 0.010)
    assert servers.collect() == []
    servers.run_until(20)
    assert servers.collect() == ["a"]
    assert (tally.met, tally.latency_sum_ms) == (1, pytest.approx(20))


def test_a_job_runs_only_in_its_steps():
    servers, tally = running(a=steps((8, 10, 2), (11, 17, 1)))
    assert servers.run_until(11) == pytest.approx(1e-28 * 2e9**3 * 0.002)
    assert servers.run_until(20) == pytest.approx(1e-28 * 1e9**3 * 0.006)
    assert servers.collect() == ["a"]
    assert tally.latency_sum_ms == pytest.approx(20)


@pytest.mark.parametrize(("early_ms", "expected"), [(1e-6, (1, 0)), (1e-3, (0, 1))])
def test_cycles_scheduled_before_the_data_arrives_are_lost(early_ms, expected):
    servers, tally = running(a=steps((7 - early_ms, 12 - early_ms, 2)))
    assert verdicts(servers, tally) == expected
    assert tally.given_up == tally.late


@pytest.mark.parametrize(("from_ms", "expected"), [(12, (2, 0)), (11.9, (1, 1))])
def test_jobs_may_take_turns_at_a_whole_node_but_not_overlap(from_ms, expected):
    both = running(a=steps((7, 12, 2)), b=steps((from_ms, from_ms + 5, 2)))
    assert verdicts(*both) == expected


@pytest.mark.parametrize("schedule", [None, steps((7, 17, 1))])
def test_no_job_runs_faster_than_max_task_hz(schedule):
    servers, tally = running(a=schedule, node=NODE.model_copy(update={"max_task_hz": 5e8}))
    assert servers.run_until(17) == pytest.approx(1e-28 * 5e8**3 * 0.010)
    assert verdicts(servers, tally) == (0, 1)


@pytest.mark.parametrize("schedule", [None, steps((7, 17, 1))])
def test_the_old_schedule_holds_until_the_new_one_takes_effect(schedule):
    servers, tally = running(a=schedule)
    servers.run_until(9)
    servers.revise(decision(rescheduled={"a": steps((2, 5, 2))}), effective_ms=11)
    assert verdicts(servers, tally) == (1, 0)
    assert tally.latency_sum_ms == pytest.approx(11 + 5 + 3)  # 4 million cycles, and then 6.


def test_a_job_that_lost_cycles_waits_for_new_steps():
    servers, tally = running(a=steps((7, 12, 2)))
    servers.resize(10, "bbu", 1e9, [])
    servers.run_until(14)
    assert servers.collect() == []
    servers.revise(decision(rescheduled={"a": steps((0, 2, 1))}), effective_ms=14)
    assert verdicts(servers, tally) == (1, 0)


def test_a_node_that_was_promised_twice_makes_a_job_late():
    servers, tally = running("a", "b", "c")
    servers.run_until(99)
    servers.collect()
    assert (tally.met, tally.late, tally.worst_overrun_ms) == (2, 1, pytest.approx(10))


def test_a_node_that_shrinks_slows_the_job_that_the_controller_named():
    servers, _ = running("a", "b")
    servers.resize(10, "bbu", 1.5e9, at_risk=["a"])
    servers.run_until(20)
    assert servers.collect() == ["b"]


def test_a_failed_node_does_nothing_until_it_returns():
    servers, tally = running("a")
    servers.resize(10, "bbu", 0, [])
    servers.resize(40, "bbu", 2e9, [])
    servers.run_until(99)
    servers.collect()
    assert tally.worst_overrun_ms == pytest.approx(30)


def test_nodes_shrink_fail_and_return_as_the_seed_says():
    nodes = [NODE, NODE.model_copy(update={"id": "edge"})]
    history, again, other = (
        [capacities_hz(nodes, seed, period)["edge"] for period in range(200)] for seed in (1, 1, 2)
    )
    assert history == again != other
    assert any(0 < cpu_hz < 2e9 for cpu_hz in history)
    assert 2e9 in history[history.index(0) :]
