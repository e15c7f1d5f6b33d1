"""Foresight: prices against the queueing formula, and what they do to a decision."""

from dataclasses import replace

import numpy as np
import pytest
from numba import njit

from bbu_solver import Executing, Foresight, Options, solve
from bbu_solver.engine.schedule.congestion import Arrivals, QueueModel, price_nodes
from bbu_solver.engine.schedule.node.types import NODE
from bbu_solver.engine.setup import Setup
from tests.solver import drops

SCHEDULE = Options(schedule=True)
NEAR_AND_FAR = {
    "cpu_hz": [1e9, 1e9],
    "energy_coefficient": 1e-28,
    "link_ends": [(0, 1)],
    "link_capacity_bps": 1e9,
    "link_delay_s": 0.01,
}


def steady(per_round, cycles, deadline_s, rounds=30):
    age_s = np.repeat(0.01 * np.arange(rounds), per_round)
    return Foresight(next_round_s=0.01, age_s=age_s, cycles=cycles, bits=1e4, deadline_s=deadline_s)


@pytest.mark.parametrize("load", [0.2, 0.6, 0.9])
def test_a_lone_nodes_price_is_the_chance_of_overflow(load):
    """One task came in the only round so far, and a fifth of its deadline goes on its upload."""
    size_s, window_s, room = 0.01, 0.05, 0.4
    instance = Setup.of(drops.quiet(drops.one_node()), SCHEDULE).instance
    columns = np.array([[0.0], [size_s * 1e9], [0.0], [window_s / 0.8], [1.0]])
    arrivals, node = Arrivals(*columns, np.ones((1, 1), bool)), np.array([(1e9, 1e9, 1e-28)], NODE)
    model = QueueModel(size_s / load, 80.0, room, memory_in_deadlines=1e9)
    (queue,), value_j, _ = njit(price_nodes.py_func)(instance, node, arrivals, 0.0, model)
    chance = np.exp(-2 * (1 - load) * room * window_s / (load * size_s))
    assert value_j == pytest.approx(80 * 1e-28 * 1e7**3 / window_s**2)
    assert queue["price"] * size_s * 1e9 == pytest.approx(value_j * chance)


def test_a_patient_task_leaves_the_near_node_to_the_urgent_ones_that_keep_coming():
    problem = drops.quiet(drops.network(**NEAR_AND_FAR), cycles=2e7, deadline_s=0.1)
    assert solve(problem, SCHEDULE).allocation.node == [0]
    busy = replace(problem, foresight=steady(2, 3e6, 0.015))
    assert solve(busy, SCHEDULE).allocation.node == [1]


@pytest.mark.parametrize("foresight", [steady(1, 1e5, 0.015), steady(60, 3e6, 0.015, rounds=1)])
def test_a_light_load_or_a_single_batch_changes_nothing(foresight):
    problem = drops.quiet(drops.network(**NEAR_AND_FAR), cycles=2e7, deadline_s=0.1)
    plain, foreseen = (
        solve(problem, SCHEDULE),
        solve(replace(problem, foresight=foresight), SCHEDULE),
    )
    assert foreseen.allocation.paths == plain.allocation.paths
    assert foreseen.report.objective == pytest.approx(plain.report.objective, rel=1e-5)


def test_a_busy_node_works_ahead_until_the_next_round():
    problem = replace(
        drops.quiet(drops.one_node(), 0),
        executing=Executing(node=[0], cycles=2e7, due_s=0.1),
        foresight=steady(3, 3e6, 0.015),
    )
    speeds = solve(problem, SCHEDULE).allocation.rescheduled[0].cpu_hz
    assert speeds[0] > 2 * 2e8 > 2 * speeds[-1]


def test_under_overload_a_large_task_gives_way_to_the_small_ones_to_come():
    problem = drops.quiet(drops.one_node(), cycles=9e7, deadline_s=0.1)
    assert len(solve(problem, SCHEDULE).allocation) == 1
    (rejection,) = solve(replace(problem, foresight=steady(4, 3e6, 0.015)), SCHEDULE).rejections
    assert rejection.reason == "too_costly"
    assert "later tasks" in rejection.detail


def test_only_a_task_that_could_make_the_next_round_is_deferred():
    """Twins that each need an SINR above 1, so only one can send: the one that cannot wait."""
    quiet = drops.quiet(drops.one_node(), 3, bits=1.2e6, deadline_s=[0.05, 0.015, 0.015])
    problem = replace(quiet, gain=np.full((3, 3), 1e-7), foresight=Foresight(next_round_s=0.01))
    result = solve(problem, SCHEDULE)
    assert result.allocation.task.tolist() in ([1], [2])
    assert [r.reason for r in result.rejections] == ["deferred", "contention"]


def test_no_room_is_kept_on_a_node_that_the_coming_tasks_may_not_use():
    problem = drops.quiet(drops.network(**NEAR_AND_FAR), cycles=2e7, deadline_s=0.1)
    coming = {"next_round_s": 0.01, "cycles": 3e6, "bits": 1e4, "deadline_s": 0.035}
    coming["age_s"] = np.repeat(0.01 * np.arange(30), 3)
    for their_node in (0, 1):
        foresight = Foresight(**coming, allowed_nodes=dict.fromkeys(range(90), (their_node,)))
        assert solve(replace(problem, foresight=foresight), SCHEDULE).allocation.node != their_node


def test_a_task_that_costs_more_than_its_value_is_not_deferred():
    problem = replace(drops.quiet(drops.one_node()), foresight=Foresight(next_round_s=0.01))
    (rejection,) = solve(problem, replace(SCHEDULE, task_value_w=1e-12)).rejections
    assert rejection.reason == "too_costly"


@pytest.mark.parametrize("wanted_s", [0.01, 0.0])
def test_an_upload_ends_when_its_ue_is_wanted_or_as_soon_as_is_sensible(wanted_s):
    problem = drops.quiet(drops.one_node(), 2, deadline_s=1.0)
    foresight = Foresight(next_round_s=0.01, ue_wanted_s={1: wanted_s})
    result = solve(replace(problem, foresight=foresight), SCHEDULE)
    fastest_s = 1e5 / (drops.BANDWIDTH_HZ * np.log2(1 + 0.5 * 1e-7 / drops.NOISE_W))
    assert result.report.tx_s[0] > 0.5
    assert 0.7 < result.report.tx_s[1] / max(wanted_s, 2 * fastest_s) <= 1
    assert result.objective_lower_bound < result.report.objective


@pytest.mark.parametrize(("wanted_s", "cpu_hz"), [(2.0, 1e6), (0.01, 1e8), (0.0, 1e9)])
def test_a_run_on_a_ue_ends_when_the_ue_is_wanted(wanted_s, cpu_hz):
    device = {"local_cpu_hz": 1e9, "local_energy_coefficient": 1e-27}
    problem = drops.quiet(drops.one_node(0), deadline_s=1.0, **device)
    foresight = Foresight(next_round_s=0.01, ue_wanted_s={0: wanted_s})
    result = solve(replace(problem, foresight=foresight), SCHEDULE)
    assert result.allocation.local == {0: pytest.approx(cpu_hz)}
    assert result.objective_lower_bound == pytest.approx(1e-27 * 1e6**3, rel=1e-5, abs=0)
