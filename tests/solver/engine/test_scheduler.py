"""The steps of the search with schedules, each on its own: insertion, making room, and timing."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from bbu_solver import Executing, Options
from bbu_solver.engine.convex.accuracy import FINE
from bbu_solver.engine.meter import Meter
from bbu_solver.engine.schedule import search, timing
from bbu_solver.engine.schedule.planner import SchedulePlanner
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import REJECTED
from bbu_solver.support.clock import Clock
from tests.solver import drops
from tests.solver import schedule_reference as reference

CHEAP_AND_DEAR = {
    "cpu_hz": [1e9, 1e9],
    "energy_coefficient": [1e-28, 4e-28],
    "link_ends": [(0, 1)],
    "link_capacity_bps": 1e9,
    "link_delay_s": 0.0,
}


def begun(problem, **options):
    setup = Setup.of(problem, Options(schedule=True, **options))
    planner = SchedulePlanner(setup, Meter(Clock(None)))
    return planner, planner.start(setup)


def nodes_of(load, tasks):
    return load.jobs["node"][:tasks].tolist()


def test_insertion_prices_a_lone_task_at_its_constant_share():
    planner, empty = begun(drops.quiet(drops.network(**CHEAP_AND_DEAR), cycles=1e7))
    working = planner.begin(empty, [0])
    (option,) = planner.insert_greedily(working, [0])
    execution_s = 0.04 - working.load.jobs["upload_s"][0]
    assert nodes_of(working.load, 1) == [0]
    assert option["node_energy_j"] == pytest.approx(1e-28 * 1e7**3 / execution_s**2, rel=1e-6)
    assert option["energy_j"] == pytest.approx(planner.confirm(working).energy_j, rel=0.02)


def test_insertion_passes_over_a_node_that_has_no_time_and_leaves_its_plan_alone():
    problem = drops.quiet(drops.network(**CHEAP_AND_DEAR), 3, cycles=2.5e7)
    planner, empty = begun(problem)
    working = planner.begin(empty, [0, 1, 2])
    options = planner.insert_greedily(working, [0, 1, 2])
    assert nodes_of(working.load, 3) == [0, 1, -1]
    assert options["route"][2] == REJECTED
    assert nodes_of(empty.load, 3) == [-1, -1, -1]


def test_insertion_shortens_an_upload_where_only_that_lets_it_fit():
    """With free computing the upload would take nearly all of its 40 ms, but 25 ms are taken."""
    problem = drops.quiet(drops.one_node(), cycles=1e7)
    problem = replace(
        problem, executing=Executing(node=[0], cycles=1.5e7, due_s=0.04, release_s=0.02)
    )
    planner, empty = begun(problem, compute_weight=0)
    working = planner.begin(empty, [0])
    (option,) = planner.insert_greedily(working, [0])
    assert 0 < option["slack_share"] < 1
    assert working.load.jobs["upload_s"][0] < 0.015
    assert planner.confirm(working).solution.feasible


def test_insertion_leaves_out_a_task_that_costs_more_than_its_value():
    planner, empty = begun(drops.quiet(drops.one_node(), 2, cycles=[1e5, 2e7]), task_value_w=1e-6)
    working = planner.begin(empty, [0, 1])
    assert REJECTED not in planner.insert_greedily(working, [0, 1])["route"]
    assert nodes_of(working.load, 2) == [0, -1]


@pytest.mark.parametrize(
    ("may_move", "weight", "nodes"), [(True, 1, [1, 0]), (False, 2, [-1, 0]), (False, 0.5, [0, -1])]
)
def test_making_room_moves_a_task_or_else_drops_a_lighter_one(may_move, weight, nodes):
    allowed, net = [[True, may_move], [True, False]], drops.network(**CHEAP_AND_DEAR)
    problem = drops.quiet(net, 2, cycles=2.5e7, weight=[1, weight], allowed_nodes=allowed)
    planner, empty = begun(problem)
    working = planner.begin(empty, [0, 1])
    planner.insert_greedily(working, [0, 1])
    assert nodes_of(working.load, 2) == [0, -1]
    assert nodes_of(search.make_room(planner, working, 1, [0, 1]).load, 2) == nodes


def test_admission_halves_its_batch_until_the_radio_carries_it():
    """K twins can each have an SINR below 1/(K − 1). Each needs just over 1/4, so four fit."""
    quiet = drops.quiet(drops.one_node(1e12), 9, bits=0.04 * drops.BANDWIDTH_HZ * math.log2(1.26))
    planner, empty = begun(replace(quiet, gain=np.full((9, 9), 1e-7)))
    best = search.admit(planner, empty, list(range(9)), math.inf)
    assert best.solution.accepted.tolist() == [True] * 4 + [False] * 5


def test_rearranging_moves_a_task_off_a_dear_node():
    planner, empty = begun(drops.quiet(drops.network(**CHEAP_AND_DEAR), cycles=1e7))
    dear = search.admit(planner, empty, [0], math.inf, tabu=np.array([[True, False]]))
    cheap = search.rearrange(planner, dear, math.inf)
    assert nodes_of(dear.load, 1) + nodes_of(cheap.load, 1) == [1, 0]
    assert cheap.energy_j < 0.3 * dear.energy_j


def test_retiming_reaches_the_upload_times_of_a_direct_search():
    """Three tasks fill most of one node, so each one's release changes what the others cost."""
    cycles, due_s, gain = np.array([1.2e7, 1.5e7, 1.8e7]), np.array([0.03, 0.04, 0.05]), 1e-10

    def energy_j(upload_ms):
        upload_s = upload_ms / 1e3
        sinr = 2 ** (1e5 / upload_s / drops.BANDWIDTH_HZ) - 1
        if reference.most_stretch(cycles / 1e7, 100 * upload_s, 100 * due_s, 1.0) < 1:
            return 1.0
        node_j = 1e-3 * reference.least_cost(cycles / 1e7, 100 * upload_s, 100 * due_s, 1.0, 0.0)
        return node_j + (sinr * drops.NOISE_W / gain) @ upload_s

    planner, empty = begun(drops.quiet(drops.one_node(), 3, gain, cycles=cycles, deadline_s=due_s))
    start = search.admit(planner, empty, [0, 1, 2], math.inf)
    best = timing.retime(planner, start, 40, FINE)
    found_ms = 1e3 * best.load.jobs["upload_s"]
    assert best.energy_j < start.energy_j
    assert best.energy_j == pytest.approx(energy_j(found_ms), rel=1e-4)
    nearby = minimize(energy_j, found_ms, method="Nelder-Mead", options={"maxfev": 40})
    assert nearby.fun > best.energy_j * (1 - 1e-3)


def test_single_insertions_pass_over_more_tasks_than_python_has_stack_frames():
    count = sys.getrecursionlimit() + 10
    problem = drops.quiet(drops.one_node(), count, cycles=1e7)
    fills_the_node = Executing(node=[0], cycles=0.999 * problem.network.cpu_hz[0], due_s=1.0)
    planner, empty = begun(replace(problem, executing=fills_the_node))
    tabu = np.zeros_like(empty.setup.instance.usable)
    assert len(planner.waiting_tasks(empty)) == count
    assert planner.insert(empty, tabu, 1) is None
    assert tabu.all()
