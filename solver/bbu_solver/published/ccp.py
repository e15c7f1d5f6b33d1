"""Transmit power by the convex-concave procedure: problems 19, 21, 24 and 25."""

from collections.abc import Callable, Iterator

import numpy as np

from bbu_solver.published.convergence import MARGIN, MAX_ITERATIONS, has_converged
from bbu_solver.published.restriction import Restriction
from bbu_solver.published.uplink import Uplink
from bbu_solver.support.arrays import Floats
from bbu_solver.support.clock import Clock

STEP_LENGTHS = (1.0, 0.9, 0.5, 0.1)
"""The backtracking step lengths, for an inexact solution that violates a true constraint."""


def shorten_uploads(
    uplink: Uplink, power_w: Floats, budget_s: Floats, enough_s: Floats, clock: Clock
) -> Floats:
    """Return the powers after one step on problem 12, which makes no task later (C1-b).

    The step reduces the total upload time, counting no upload as shorter than `enough_s`.
    """
    now_s = uplink.upload_s(power_w)
    limit_s = np.where(now_s > budget_s, now_s * (1 + MARGIN), budget_s)

    def is_better(trial_w: Floats) -> bool:
        trial_s = uplink.upload_s(trial_w)
        gain_s = np.maximum(now_s, enough_s) - np.maximum(trial_s, enough_s)
        return bool((trial_s <= limit_s).all() and gain_s.sum() > 0)

    restriction = Restriction.around(uplink, power_w, budget_s)
    ratio = restriction.least_upload_time(now_s, enough_s, clock.remaining_s)
    return _step(uplink, power_w, ratio, is_better)


def lower_power(
    uplink: Uplink, power_w: Floats, budget_s: Floats, clock: Clock
) -> Iterator[Floats]:
    """Yield the iterates of Algorithm 4, which lowers power with every upload within its budget."""

    def is_better(trial_w: Floats) -> bool:
        return bool((uplink.upload_s(trial_w) <= budget_s).all() and trial_w.sum() < power_w.sum())

    yield power_w
    for _ in range(MAX_ITERATIONS):
        if not len(power_w) or clock.is_up():
            return
        restriction = Restriction.around(uplink, power_w, budget_s)
        ratio = restriction.least_power(power_w, clock.remaining_s)
        before_w, power_w = power_w.sum(), _step(uplink, power_w, ratio, is_better)
        yield power_w
        if has_converged(before_w, power_w.sum()):
            return


def _step(
    uplink: Uplink, power_w: Floats, ratio: Floats | None, is_better: Callable[[Floats], bool]
) -> Floats:
    """Move towards the solver's point as far as the true rates allow, whatever its status."""
    if ratio is not None:
        for length in STEP_LENGTHS:
            trial_w = np.minimum(power_w * (1 + length * (ratio - 1)), uplink.max_power_w)
            if (trial_w > 0).all() and uplink.is_within_capacity(trial_w) and is_better(trial_w):
                return trial_w
    return power_w
