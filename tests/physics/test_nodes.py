"""Execution on nodes and UEs, with uploads that go as granted."""

import math

import numpy as np
import pytest

from bbu_controller.physics import AS_GRANTED, CycleError, CycleModel, Rules, World
from bbu_controller.schemas import Processor
from bbu_controller.schemas.progress import TaskProgress
from tests.physics.grants import decision, grant, network, steps, task

CATCH_UP = Rules()


def running(rules=AS_GRANTED, overrun=1, max_task_hz=None, due_ms=None, **schedules):
    """Each task arrives at 7 ms, declares 10 ms at 1 GHz, and is back 3 later: on its deadline."""
    world = World(network(max_task_hz=max_task_hz), None, rules, lambda t: overrun * t.cycles)
    tasks = [task(name, deadline_ms=(due_ms or {}).get(name, 17) + 3) for name in schedules]
    world.announce(tasks)
    grants = [grant(t, tx=4, propagation=6, cpu_schedule=schedules[t.id]) for t in tasks]
    world.apply(decision(grants), 0)
    return world


def ends_ms(world):
    world.run_until(99)
    return pytest.approx([run.executed_ms for run in world.collect()])


def joules(*spells):
    """Each spell is a duration in ms and a speed in GHz."""
    return pytest.approx(sum(1e-28 * (1e9 * ghz) ** 3 * ms / 1e3 for ms, ghz in spells))


@pytest.mark.parametrize("rules", [AS_GRANTED, CATCH_UP])
@pytest.mark.parametrize(
    ("schedule", "spells"), [(None, [(10, 1)]), (steps((8, 10, 2), (11, 17, 1)), [(2, 2), (6, 1)])]
)
def test_a_task_on_plan_runs_only_as_granted(rules, schedule, spells):
    world = running(rules, a=schedule)
    world.run_until(99)
    (run,) = world.collect()
    assert (run.outcome, run.latency_ms) == ("met", pytest.approx(20))
    assert world.compute_j == run.compute_j == joules(*spells)


@pytest.mark.parametrize(("early_ms", "end_ms"), [(1e-6, 12), (1e-3, None)])
def test_cycles_scheduled_before_the_data_arrives_are_lost(early_ms, end_ms):
    assert ends_ms(running(a=steps((7 - early_ms, 12 - early_ms, 2)))) == [end_ms]


def test_rounding_does_not_fail_a_schedule_that_ends_in_a_crawl():
    assert ends_ms(running(a=steps((7, 12 - 1e-8, 2), (12, 17, 1e-10)))) == [17]


@pytest.mark.parametrize(("from_ms", "end_ms"), [(12, 17), (11.9, None)])
def test_tasks_may_take_turns_at_a_whole_node_but_not_overlap(from_ms, end_ms):
    assert ends_ms(running(a=steps((7, 12, 2)), b=steps((from_ms, from_ms + 5, 2)))) == [12, end_ms]


@pytest.mark.parametrize("rules", [AS_GRANTED, CATCH_UP])
def test_no_task_runs_faster_than_max_task_hz(rules):
    world = running(rules, max_task_hz=5e8, a=steps((7, 17, 1)))
    assert ends_ms(world) == [None]
    assert world.compute_j == pytest.approx(1e-28 * 5e8**3 * 0.010, rel=1e-5)


@pytest.mark.parametrize("schedule", [None, steps((7, 17, 1))])
def test_the_old_schedule_holds_until_the_new_one_takes_effect(schedule):
    world = running(a=schedule)
    world.apply(decision(rescheduled={"a": steps((2, 5, 2))}), effective_ms=11)
    assert ends_ms(world) == [11 + 5]  # 4 million cycles, and then 6.


@pytest.mark.parametrize(("rules", "end_ms"), [(AS_GRANTED, None), (CATCH_UP, 17)])
def test_the_steps_of_a_late_decision_still_count_from_its_effective_time(rules, end_ms):
    world = running(rules, a=steps((16, 17, 1)))
    world.apply(decision(rescheduled={"a": steps((0, 10, 1))}), effective_ms=7, received_ms=9)
    assert ends_ms(world) == [end_ms]


def test_a_decision_never_overtakes_an_earlier_one():
    world = running(a=steps((16, 17, 1)))
    world.apply(decision(rescheduled={"a": steps((0, 1, 1))}), effective_ms=9)
    world.apply(decision(rescheduled={"a": steps((2, 7, 2))}), effective_ms=8)
    assert ends_ms(world) == [15]


def test_a_node_that_was_promised_twice_makes_a_task_late():
    world = running(a=None, b=None, c=None)
    world.run_until(99)
    verdicts = [(run.outcome, run.latency_ms) for run in world.collect()]
    assert verdicts == [("met", 20), ("met", 20), ("late", 30)]


def test_a_node_that_shrinks_slows_the_task_that_the_controller_named():
    world = running(a=None, b=None)
    world.resize(10, "bbu", 1.5e9, at_risk=["a"])
    assert ends_ms(world) == [20.5, 17]


def test_a_failed_node_does_nothing_until_it_returns():
    world = running(a=None)
    world.resize(10, "bbu", 0)
    world.resize(40, "bbu", 2e9)
    assert ends_ms(world) == [47]


def test_a_task_that_is_behind_gets_spare_capacity_only_until_it_has_caught_up():
    """Its data comes 2 ms into its step, and 1 GHz is spare."""
    world = running(CATCH_UP, a=steps((5, 15, 1)))
    assert ends_ms(world) == [15]
    assert world.compute_j == joules((2, 2), (6, 1))


@pytest.mark.parametrize(("reports_progress", "end_ms"), [(True, 17), (False, 15)])
def test_new_steps_cancel_a_backlog_only_if_the_controller_knew_of_it(reports_progress, end_ms):
    world = running(Rules(reports_progress=reports_progress), a=steps((5, 15, 1)))
    world.apply(decision(rescheduled={"a": steps((0, 10, 1))}), effective_ms=7)
    assert ends_ms(world) == [end_ms]


def test_overruns_get_what_the_steps_leave_by_earliest_deadline():
    """At 12 ms, a and b each lack 5 million cycles, and c's step leaves them 1 GHz."""
    half = steps((7, 12, 1))
    world = running(
        CATCH_UP, due_ms={"a": 40, "b": 30, "c": 40}, a=half, b=half, c=steps((12, 22, 1))
    )
    assert ends_ms(world) == [22, 17, 22]


def test_progress_tells_what_ran_and_how_each_task_ended_until_it_is_collected():
    """Each needs 12 million cycles. Only b has the time, once a is dropped."""
    world = running(CATCH_UP, 1.2, due_ms={"b": 30}, a=steps((7, 17, 1)), b=steps((7, 17, 1)))
    world.run_until(10)
    assert world.progress() == [TaskProgress(task=name, done_cycles=3e6) for name in "ab"]
    world.run_until(25)
    a, b = world.progress(origin_ms=1000)
    assert (a.missed, a.ended_ms, a.done_cycles) == (True, None, pytest.approx(1e7, rel=1e-4))
    assert (b.missed, b.ended_ms, b.done_cycles) == (None, pytest.approx(1018), 1.2e7)
    assert [run.outcome for run in world.collect()] == ["late", "met"]
    assert world.progress() == []


def test_a_run_on_the_ue_uses_no_radio_and_speeds_up_when_it_overruns():
    world = World(network(), None, true_cycles=lambda task: 1.4e7)
    world.announce([task(local=Processor(cpu_hz=2e9, energy_coefficient=1e-28))])
    world.apply(decision(local=["a", "of-another-run"]), 2)
    assert world.active_ues() == world.progress() == []
    assert ends_ms(world) == [2 + 10 + 2]
    assert world.compute_j == joules((10, 1), (2, 2))


def test_true_cycles_have_the_mean_and_the_spread_of_their_kind():
    model = CycleModel({"heavy": CycleError(1.5, 0.4)}, seed=1)
    ratios = np.array([model(task(str(n), kind="heavy")) for n in range(3000)]) / 1e7
    assert (ratios.mean(), np.log(ratios).std()) == pytest.approx((1.5, 0.4), rel=0.03)
    assert model(task("7", kind="heavy")) == pytest.approx(1e7 * ratios[7])
    assert math.isclose(model(task(kind="other")), 1e7)
