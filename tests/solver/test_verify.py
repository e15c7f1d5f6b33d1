from dataclasses import replace

import numpy as np
import pytest

from bbu_solver import (
    Allocation,
    CpuSchedule,
    InvalidProblemError,
    Options,
    Problem,
    Promise,
    verify,
)
from tests.solver import drops

QUIET = drops.quiet(drops.network(), 2)
# Each hears 1e-10 W from the other, and so has an SINR of exactly 1 at 1.2 mW.
PROBLEM = Problem(QUIET.network, QUIET.tasks, QUIET.gain + 1e-7 / 1.2 * (1 - np.eye(2)))
GOOD = Allocation(np.arange(2), np.full(2, 1.2e-3), np.full(2, 1e8), ((0,), (0, 1, 2)))


def test_the_figures_are_those_worked_out_by_hand():
    report = verify(PROBLEM, GOOD, Options(compute_weight=2))
    assert report.valid
    assert report.sinr == pytest.approx([1, 1])
    assert report.tx_s == pytest.approx([0.005, 0.005])
    assert report.propagation_s == pytest.approx([0, 0.006])
    assert report.execution_s == pytest.approx([0.01, 0.01])
    assert report.link_load_bps == pytest.approx([2e7, 2e7, 0])
    assert report.objective == pytest.approx(2.4e-3 + 2 * 1.3e-4)
    assert report.energy_j == pytest.approx(2.4e-3 * 0.005 + 1.3e-4 * 0.01)


@pytest.mark.parametrize(
    ("change", "faults"),
    [
        ({"cpu_hz": np.array([1e8, 3e7])}, [("deadline", 1)]),
        ({"cpu_hz": np.array([3.1e8, 1e8])}, [("node", 0)]),
        ({"cpu_hz": np.array([np.nan, 1e8])}, [("cpu", 0), ("deadline", 0)]),
        ({"power_w": np.array([0.51, 0.5])}, [("power", 0)]),
        ({"power_w": np.array([-1, 1e-4])}, [("power", 0), ("deadline", 0)]),
        ({"power_w": np.array([2e-2, 1.2e-3])}, [("deadline", 1)]),
        ({"paths": ((0,), (0, 2))}, [("link", 2)]),
        ({"paths": ((1,), (0, 1, 0))}, [("path", 0), ("path", 1)]),
        ({"paths": ((), (0, 7))}, [("path", 0), ("path", 1)]),
    ],
)
def test_each_fault_is_named(change, faults):
    assert [
        (v.kind, v.index) for v in verify(PROBLEM, replace(GOOD, **change)).violations
    ] == faults


@pytest.mark.parametrize(
    ("problem", "options", "kind"),
    [
        (drops.with_network(PROBLEM, fronthaul_bps=np.array([3e7, 0])), Options(), "fronthaul"),
        (replace(PROBLEM, promises={1: Promise((0, 2), 1e6)}), Options(), "path"),
        (drops.subset(PROBLEM, [0, 1], allowed_nodes=[[1, 0, 0]] * 2), Options(), "path"),
        (PROBLEM, Options(control_delay_s=0.02), "deadline"),
        (PROBLEM, Options(sinr_margin_db=8.5), "deadline"),
    ],
)
def test_limits_of_the_problem_and_the_options_count(problem, options, kind):
    assert [v.kind for v in verify(problem, GOOD, options).violations] == [kind]


def test_a_task_granted_twice_is_refused():
    with pytest.raises(InvalidProblemError, match="at most once"):
        verify(PROBLEM, replace(GOOD, task=np.array([1, 1])))


def test_a_granted_rate_counts_up_to_what_the_sinr_carries():
    report = verify(PROBLEM, replace(GOOD, rate_bps=np.array([1e7, 3e7])))
    assert report.rate_bps == pytest.approx([1e7, 2e7])
    assert report.tx_s == pytest.approx([0.01, 0.005])
    assert [(v.kind, v.index) for v in report.violations] == [("rate", 1)]


def scheduled(*tasks):
    """Both on the BBU, whose 300 MHz their data reaches at 5 ms. Steps are (ms, ms, MHz)."""
    schedules = tuple(
        CpuSchedule(*(np.reshape(steps, (-1, 3)) * [1e-3, 1e-3, 1e6]).T) for steps in tasks
    )
    return replace(GOOD, paths=((0,), (0,)), cpu_schedules=schedules)


def test_schedules_share_a_node_in_time():
    allocation = scheduled([(5, 9, 250)], [(5, 9, 50), (9, 13, 200)])
    report = verify(PROBLEM, allocation, Options(objective="energy"))
    assert report.valid
    assert report.node_load_hz == pytest.approx([3e8, 0, 0])
    assert report.execution_s == pytest.approx([0.004, 0.008])
    compute_j = 1e-28 * 0.004 * (2.5e8**3 + 5e7**3 + 2e8**3)
    assert report.objective == pytest.approx(2.4e-3 * 0.005 + compute_j)


@pytest.mark.parametrize(
    ("second", "faults"),
    [
        ([(8.999, 13, 250)], [("node", 0)]),
        ([(4.99, 24.99, 50)], [("cpu", 1)]),
        ([(9, 13, 249)], [("cpu", 1)]),
        ([(36.1, 40.1, 250)], [("deadline", 1)]),
        ([(9, 13, 250), (13, 50, 0)], []),
        ([(9, 13, 125), (9, 13, 125)], [("cpu", 1), ("deadline", 1)]),
        ([(9, 13, 300), (13, 14, -1)], [("cpu", 1), ("deadline", 1)]),
        ([(9, np.nan, 250)], [("cpu", 1), ("deadline", 1)]),
        ([], [("cpu", 1), ("deadline", 1)]),
    ],
)
def test_each_instant_of_a_schedule_is_checked(second, faults):
    report = verify(PROBLEM, scheduled([(5, 9, 250)], second))
    assert [(v.kind, v.index) for v in report.violations] == faults


@pytest.mark.parametrize("columns", [(0.0, 1.0, 1e8), ([0.0], [1.0, 2.0], [1e8])])
def test_a_schedule_needs_three_lists_of_one_length(columns):
    schedules = (CpuSchedule(*columns),) * len(GOOD)
    with pytest.raises(InvalidProblemError, match="one start, end and speed per step"):
        verify(PROBLEM, replace(GOOD, cpu_schedules=schedules))
