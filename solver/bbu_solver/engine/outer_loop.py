"""The outer loop: the choices that give a planner's convex step its gains, rate laws and goal.

    plan ← the uploads in flight                                               `in_flight`
    for the tasks that need the network, then for those that could run locally:    `devices`
        plan ← search(plan), in turn with its combiners and MCSs               `adaptation`
        with sub-bands or a choice of RRH:
            while tasks wait:   make room for them on the radio, and search again  `assignment`
            while it gains:     choose again for the accepted rates, with no search
            with few choices:   try the cheapest of them all                   `enumeration`

Each choice is a variant of the `Setup`.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain, cycle
from typing import Annotated

from bbu_solver.engine import devices
from bbu_solver.engine.planner import P, Planner, WeightBound
from bbu_solver.engine.radio import enumeration
from bbu_solver.engine.radio.adaptation import Adaptation
from bbu_solver.engine.radio.assignment import reassign
from bbu_solver.engine.tuning import Range

SHORT_UPLOAD: Annotated[float, Range(0.15, 0.5)] = 0.35
"""A waiting task is first expected to upload for this share of the time that it has at most."""
LONG_UPLOAD: Annotated[float, Range(0.5, 0.95)] = 0.8
"""Every other try expects this share, which takes less of the radio and more of a node."""
MAX_FAILURES: Annotated[int, Range(1, 4)] = 2
"""Room is made for the waiting tasks until so many tries in a row have admitted none."""
MAX_POLISHES: Annotated[int, Range(1, 6)] = 3
"""The accepted tasks choose again at most so often, or once where a later round is foreseen."""

_THOROUGH_FAILURES = 4
"""With `thorough`, each of the four kinds of try may fail."""
_MIN_IMPROVEMENT = 0.01
"""Polishing ends at an iteration that gains less than this."""


def serve_offloaded(
    planner: Planner[P],
    plan: P,
    bound: WeightBound,
    with_fewer_choices: Callable[[], P] | None = None,
) -> P:
    """Pursue the plan's goal. With an MCS table, each accepted task ends up on an MCS.

    `with_fewer_choices` gives a plan for the same goal. The result is at least as good.
    """
    if not plan.setup.has_choice:
        return Adaptation(planner, bound).serve(plan)
    admission = Adaptation(planner, bound, only_admits=True)
    if plan.setup.problem.foresight:
        return _polish(planner, _admit_in_a_round(admission, plan), 1)
    best = _admit(admission, plan, with_fewer_choices or partial(admission.serve, plan))
    best = enumeration.search(planner, _polish(planner, best, MAX_POLISHES), bound)
    return Adaptation(planner, bound).tighten(best)


def offload_for_savings(planner: Planner[P], plan: P) -> P:
    """Offload the tasks that could run locally, where that saves more than it costs."""
    goal, savings = plan.setup.goal, devices.savings_goal(plan.setup, plan.solution.accepted)
    if savings is None:
        return plan
    start = planner.optimise(plan, plan.setup.with_goal(savings))
    if not start.solution.feasible:
        return plan
    plan = serve_offloaded(planner, start, lambda _: math.inf)
    eligible = goal.eligible | plan.solution.accepted
    return plan.under(plan.setup.with_goal(goal._replace(eligible=eligible)))


def _admit(admission: Adaptation[P], start: P, usual: Callable[[], P]) -> P:
    """Make room for the waiting tasks, in turn with all tasks afresh and beside the accepted.

    The `usual` plan, which makes no room, comes first if the antennas could separate all UEs.
    Otherwise it is likely the worse one, so a time limit should cut that short.
    """
    planner, setup = admission.planner, start.setup
    if setup.alone.fits.sum() <= setup.uplink.channels.antennas.sum():
        other = usual()
        best = _with_more_room(admission, other, start, SHORT_UPLOAD)
    else:
        best = admission.serve(reassign(planner, start, SHORT_UPLOAD) or start)
        other = best if _is_final(admission, best) else usual()
        best = other if planner.is_better(other, best) else best
    max_failures = _THOROUGH_FAILURES if setup.options.effort == "thorough" else MAX_FAILURES
    failures = int(best.solution.weight <= other.solution.weight)
    beside = cycle([(False, SHORT_UPLOAD), (False, LONG_UPLOAD)])
    tries = chain([(False, LONG_UPLOAD), (True, LONG_UPLOAD)], beside)
    while failures < max_failures:
        (is_afresh, upload_share), weight = next(tries), best.solution.weight
        best = _with_more_room(admission, best, start if is_afresh else best, upload_share)
        failures = 0 if best.solution.weight > weight else failures + 1
    return best


def _admit_in_a_round(admission: Adaptation[P], start: P) -> P:
    """Search once, and twice more for tasks that the nodes have time for. A round must be short."""
    planner = admission.planner
    best = admission.serve(reassign(planner, start, SHORT_UPLOAD) or start)
    for is_afresh in (True, False):
        if planner.meter.clock.is_up() or planner.lacks_cpu(best):
            break
        best = _with_more_room(admission, best, start if is_afresh else best, LONG_UPLOAD)
    return best


def _with_more_room(admission: Adaptation[P], best: P, start: P, upload_share: float) -> P:
    """Search from `start` under an assignment for its waiting tasks too, and return the better."""
    if _is_final(admission, best):
        return best
    reassigned = reassign(admission.planner, start, upload_share)
    trial = admission.serve(reassigned) if reassigned else best
    return trial if admission.planner.is_better(trial, best) else best


def _is_final(admission: Adaptation[P], plan: P) -> bool:
    """Return whether time is up, or no plan can accept more."""
    weight = plan.solution.weight
    return admission.planner.meter.clock.is_up() or weight >= admission.bound(weight)


def _polish(planner: Planner[P], best: P, iterations: int) -> P:
    """Let the accepted tasks choose again, and fit the MCSs, gains and routes to that."""
    adaptation = Adaptation(planner, lambda _: math.inf)
    for iteration in range(iterations if best.solution.size else 0):
        if planner.meter.clock.is_up() or not planner.polishes(best):
            break
        before, moved = best, reassign(planner, adaptation.on_the_curve(best))
        if moved and planner.is_better(trial := adaptation.refine(moved), best):
            best = trial
        elif not iteration:
            best = adaptation.refine(best)
        if iteration < iterations - 1:
            best = adaptation.relocate(best)
        if best.merit > before.merit - _MIN_IMPROVEMENT:
            break
    return best
