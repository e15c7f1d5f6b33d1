"""The choice of RRH for new tasks and uploads in flight, and rejections that name another RRH."""

from dataclasses import replace

import numpy as np
import pytest

from bbu_solver import Options, Problem, Radio, Receiver, solve
from tests.solver import band_drops, drops

NR_LIKE = Radio(receiver="mmse", subbands=4, mcs=band_drops.STEPS)
RADIOS = pytest.mark.parametrize("radio", [None, NR_LIKE], ids=["ideal", "subbands"])
MODES = pytest.mark.parametrize("mode", ["shares", "schedule", "round"])


def heard(gains, radio, fronthaul_bps=(6e8, 6e8), **changes):
    """Return equal tasks at RRH 0, with these gains by RRH and UE, and orthogonal channels."""
    net = drops.one_node(1e10, radio=radio, fronthaul_bps=fronthaul_bps)
    channels = np.sqrt(gains)[:, :, None] * np.eye(len(gains[0]))
    tasks = drops.quiet(drops.one_node(), len(gains[0]), **changes).tasks
    return Problem(net, tasks, receiver=Receiver(channels))


def decide(problem, mode, choose_rrh=True):
    if mode == "round":
        foresight = drops.more_like(problem, 1, round_s=100)
        problem = replace(problem, foresight=foresight, executing=drops.light_work())
    return solve(problem, Options(schedule=mode != "shares", choose_rrh=choose_rrh))


@RADIOS
@MODES
def test_an_upload_in_flight_follows_its_ue_to_another_rrh(radio, mode):
    problem = heard([[1e-8], [1e-14]], radio)
    first = decide(problem, mode)
    assert first.allocation.rrh.tolist() == [0]
    moved = heard([[1e-14], [1e-8]], radio).receiver
    problem = replace(band_drops.later(problem, first, 0.3), receiver=moved, gain=None)
    result = decide(problem, mode)
    assert result.allocation.rrh.tolist() == [1]
    assert result.report.fronthaul_load_bps.tolist() == [0, result.report.rate_bps[0]]
    (rejection,) = decide(problem, mode, choose_rrh=False).rejections
    assert "RRH 1 could serve it, with the option choose_rrh" in rejection.detail


@RADIOS
@MODES
@pytest.mark.parametrize("count", [2, 10])
def test_new_tasks_spill_over_from_a_full_fronthaul(radio, mode, count):
    """Each needs over 2.5 Mbit/s, so each fronthaul carries half of them."""
    problem = heard([[1e-8] * count, [1e-9] * count], radio, [1.35e6 * count] * 2)
    own = decide(problem, mode, choose_rrh=False)
    assert len(own.allocation) == count // 2
    assert np.bincount(decide(problem, mode).allocation.rrh).tolist() == [count // 2] * 2
    assert all("RRH 1 could serve it" in rejection.detail for rejection in own.rejections)


@RADIOS
@MODES
def test_an_upload_in_flight_makes_way_for_a_task_that_only_its_rrh_hears(radio, mode):
    problem = heard([[1e-8, 0], [1e-9, 0]], radio, [4e6, 4e6])
    first = decide(problem, mode, choose_rrh=False)
    arrived = heard([[1e-8, 1e-8], [1e-9, 0]], radio).receiver
    problem = replace(band_drops.later(problem, first, 0.1), receiver=arrived, gain=None)
    assert decide(problem, mode, choose_rrh=False).allocation.task.tolist() == [0]
    assert decide(problem, mode).allocation.rrh.tolist() == [1, 0]


@RADIOS
@pytest.mark.parametrize(
    ("gains", "fronthaul_bps", "reason", "names_another"),
    [
        ([0, 1e-8], [6e8, 6e8], "no_csi", True),
        ([1e-14, 1e-8], [6e8, 6e8], "radio", True),
        ([1e-8, 1e-9], [1e6, 6e8], "radio", True),
        ([1e-14, 1e-8], [6e8, 1e6], "radio", False),
        ([1e-14, 1e-13], [6e8, 6e8], "radio", False),
        ([0, 0], [6e8, 6e8], "no_csi", False),
    ],
)
def test_a_rejection_names_another_rrh_exactly_if_that_would_serve_the_task(
    radio, gains, fronthaul_bps, reason, names_another
):
    problem = heard(np.array(gains)[:, None], radio, fronthaul_bps)
    (rejection,) = solve(problem).rejections
    assert (rejection.reason, "RRH 1 could" in rejection.detail) == (reason, names_another)
    assert len(solve(problem, Options(choose_rrh=True)).allocation) == names_another
