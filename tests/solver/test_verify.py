from dataclasses import replace

import numpy as np
import pytest

from bbu_solver import Allocation, InvalidProblemError, Options, Problem, Promise, verify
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
