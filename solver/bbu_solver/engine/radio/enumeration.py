"""The search of a problem so small that all its sets and assignments can be gone through.

Best response moves one upload at a time, and so misses assignments that two must change for. Here
each set that could beat the best plan gets its cheapest assignments from `branch_and_bound`, for a
few guesses at its rates. The convex step then finds the true rates and the cost of each.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Annotated, Generic

import numpy as np

from bbu_solver.engine.grants import demands_of
from bbu_solver.engine.instance import least_rates
from bbu_solver.engine.planner import P, Planner, WeightBound
from bbu_solver.engine.radio import assignment, combiners
from bbu_solver.engine.radio.adaptation import Adaptation
from bbu_solver.engine.radio.branch_and_bound import CHOICE, Shortlist, find_cheapest
from bbu_solver.engine.radio.channels import directions
from bbu_solver.engine.radio.interference import silent_band
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import REJECTED, unsolved, weigh_the_same
from bbu_solver.engine.tuning import Range
from bbu_solver.model import rate
from bbu_solver.model.tolerances import ADMISSION_MARGIN, ROUNDING
from bbu_solver.model.uplink import Assignment
from bbu_solver.support.arrays import Floats, Ints, Records

SHORTLIST: Annotated[int, Range(1, 8)] = 3
"""So many assignments are solved for each guess at a set's rates."""
MAX_WORK: Annotated[float, Range(5_000, 200_000)] = 40_000.0
"""The search ends once it has spent this."""

_THOROUGH_SHORTLIST, _THOROUGH_WORK = 12, 3_000_000.0
"""`thorough` has these in their place, which take seconds at most."""
_MAX_TASKS, _MAX_CHOICES, _MAX_ASSIGNMENTS = 6, 2_000, 2e6
"""A small problem has at most so many tasks, choices for each, and combinations of those."""
_RATE_GUESSES = 1.0, 0.5, 1.5, 0.0
"""Rates are guessed on a logarithmic scale, on which the least are 0 and those of a plan are 1."""
_PROMISING = 0.3
"""An assignment gets its MCSs and gains refined if it costs at most this much more before."""
_MAX_NATS = 200.0
"""No SINR carries more nats per symbol than this, and that of more could overflow."""
_TRIAL_WORK = 500.0
"""Setting up the solve of an assignment counts for this much."""
_WORK_PER_COEFFICIENT = 0.1
"""A power update counts for this much per sub-band and antenna."""


def search(planner: Planner[P], best: P, bound: WeightBound) -> P:
    """Improve on the best plan, if the problem is small."""
    setup = best.setup
    (tasks,) = (setup.alone.fits & setup.goal.eligible).nonzero()
    subbands, rrhs = setup.radio.subbands, len(setup.problem.network.rrh_ids)
    choices = subbands * (subbands + 1) // 2 * (rrhs if setup.options.choose_rrh else 1)
    is_small = len(tasks) <= _MAX_TASKS and choices <= _MAX_CHOICES
    if not is_small or choices ** len(tasks) > _MAX_ASSIGNMENTS or setup.fixed:
        return best
    enumeration, max_weight = _Enumeration(planner, best), bound(best.solution.weight)
    for weight, task in _sets(setup, tasks):
        if weight <= max_weight * (1 + ROUNDING) and enumeration.has_time:
            enumeration.try_set(task, weight)
    return enumeration.best


def _sets(setup: Setup, tasks: Ints) -> list[tuple[float, Ints]]:
    """Return each set of these tasks that has the required ones, the heaviest first."""
    goal = setup.goal
    sets = [
        np.array(chosen, np.int64)
        for size in range(1, len(tasks) + 1)
        for chosen in combinations(tasks.tolist(), size)
        if goal.required[list(chosen)].sum() == goal.required.sum()
    ]
    return sorted([(float(goal.weight[task].sum()), task) for task in sets], key=lambda s: -s[0])


class _Enumeration(Generic[P]):
    """An enumeration holds the best plan so far, and the work that it may still spend."""

    def __init__(self, planner: Planner[P], best: P) -> None:
        is_thorough = best.setup.options.effort == "thorough"
        self.best, self._planner = best, planner
        self._adaptation = Adaptation(planner, lambda _: math.inf)
        self._budget = planner.meter.work + (_THOROUGH_WORK if is_thorough else MAX_WORK)
        self._shortlist = _THOROUGH_SHORTLIST if is_thorough else SHORTLIST
        least = least_rates(best.setup.unconstrained).min(axis=1, initial=np.inf)
        self._least_nats = least * (1 + ADMISSION_MARGIN / 4)

    @property
    def has_time(self) -> bool:
        return self._planner.meter.allows(self._budget)

    def try_set(self, task: Ints, weight: float) -> None:
        """Try these tasks, unless they could not beat the best plan even at their least rates."""
        setup, solution, cutoff = self.best.setup, self.best.solution, math.inf
        if np.array_equal(solution.accepted.nonzero()[0], task):
            self._try_assignments(self.best, task)
            return
        if setup.goal.task_value is None:
            if weigh_the_same(weight, solution.weight):
                # In joules, the least rates need not be the cheapest.
                cutoff = math.inf if setup.instance.energy else solution.objective
            elif weight < solution.weight:
                return
        for choices in self._cheapest(task, self._least_nats[task], 1, cutoff):
            plan = self._without_interference(task, _assignment(setup, task, choices))
            if plan.solution.size == len(task) and self._planner.is_better(plan, self.best):
                self._try_assignments(plan, task)

    def _without_interference(self, task: Ints, chosen: Assignment) -> P:
        """Return the plan that places as many of these tasks as it can, on a radio at its best."""
        planner, setup = self._planner, self.best.setup
        planner.meter.work += _TRIAL_WORK
        eligible = np.isin(np.arange(len(setup.mcs)), task)
        relaxed = setup.relaxed(chosen).with_goal(setup.goal._replace(eligible=eligible))
        candidate = self.best.solution.candidate()
        candidate.grants["route"][~eligible] = REJECTED
        start = planner.adopt(self.best, relaxed, unsolved(relaxed.instance, candidate))
        start = planner.optimise(start, relaxed)
        return planner.search(start, lambda _: math.inf) if start.solution.feasible else start

    def _try_assignments(self, plan: P, task: Ints) -> None:
        """Solve the set and placement of this plan under the cheapest assignments."""
        least, tried = self._least_nats[task], set()
        fields = ["rrh", "first", "end", *(["sinr"] if plan.setup.radio.mcs else [])]
        for guess in _RATE_GUESSES:
            nats = least * (demands_of(plan.setup.instance, plan.solution).rate / least) ** guess
            for choices in self._cheapest(task, nats, self._shortlist, math.inf):
                if self.has_time and (key := tuple(choices[fields].tolist())) not in tried:
                    trial = self._solve(plan, task, nats, choices)
                    if trial.solution.feasible:
                        tried.add(key)
                    if self._planner.is_better(trial, self.best):
                        self.best = plan = trial

    def _solve(self, plan: P, task: Ints, nats: Floats, choices: Records) -> P:
        planner, best, power_w = self._planner, self.best, np.zeros(len(plan.setup.mcs))
        planner.meter.work += _TRIAL_WORK
        power_w[task], chosen = choices["power_w"], _assignment(best.setup, task, choices)
        setup = best.setup.with_paths(plan.setup.routes.paths)
        variant = assignment.variant_for(setup, chosen, power_w, task, nats, combiners.TIGHT_MARGIN)
        trial = assignment.solved(planner, plan, variant, power_w)
        if not (trial.solution.feasible or trial.solution.overloaded):
            return trial
        is_heavier = trial.solution.weight > best.solution.weight
        if not (is_heavier or trial.solution.overloaded or trial.merit < best.merit + _PROMISING):
            return trial
        return self._adaptation.tighten(self._adaptation.relocate(self._adaptation.refine(trial)))

    def _cheapest(self, task: Ints, nats: Floats, count: int, cutoff: float) -> Iterator[Records]:
        """Yield at most so many rows of CHOICE records for these tasks, the cheapest first."""
        setup, meter = self.best.setup, self._planner.meter
        channels, subbands = setup.uplink.channels, np.arange(setup.radio.subbands)
        uploads = assignment.uploads_at(setup, task, nats)[task]
        vectors = directions(channels, subbands).take(task, 1)
        band = silent_band(uploads, vectors, channels.offsets, is_mmse=channels.is_mmse)
        found = Shortlist(np.empty((count, len(task)), CHOICE), np.full(count, cutoff))
        gain = np.add.reduceat(np.abs(vectors) ** 2, channels.offsets[:-1], axis=2)
        choices, spare = _choices(setup, task, nats, gain), assignment.fronthaul_capacity(setup)
        step_work = _WORK_PER_COEFFICIENT * vectors.shape[0] * vectors.shape[2]
        max_steps = int((self._budget - meter.work) / step_work)
        meter.work += step_work * find_cheapest(band, choices, spare, found, max_steps)
        yield from found.choices[found.costs < cutoff]


def _choices(setup: Setup, task: Ints, nats: Floats, gain: Floats) -> Records:
    """Return each task's CHOICE records, by the power that their mean gains would need.

    `gain` has the axes sub-band, task and RRH. The effective SINR is at most that of the mean gain.
    """
    radio, (subbands, _, rrhs) = setup.radio, gain.shape
    first, end = np.triu_indices(subbands + 1, 1)
    fraction, nats = (end - first) / subbands, nats[:, None]
    if radio.mcs:
        mcs = rate.lowest_mcs(radio, nats / fraction)
        sinr, max_nats = radio.mcs_sinr[mcs], rate.mcs_nats(radio)[-1]
    else:
        max_nats = min(rate.nats_at(radio.max_sinr), _MAX_NATS)
        sinr = rate.needed_sinr(np.minimum(nats / fraction, max_nats), radio.min_sinr)
    is_carried = nats <= fraction * max_nats * (1 + ROUNDING)
    total = np.concatenate([np.zeros_like(gain[:1]), gain.cumsum(axis=0)]).transpose(1, 2, 0)
    choices = np.empty((len(task), rrhs, len(first)), CHOICE)
    choices["rrh"], choices["first"], choices["end"] = np.arange(rrhs)[:, None], first, end
    choices["sinr"] = np.where(is_carried, sinr * setup.uplink.allowance, np.inf)[:, None]
    choices["density_per_watt"] = 1 / (fraction * setup.problem.network.noise_w)
    per_watt = choices["density_per_watt"] * (total[..., end] - total[..., first]) / (end - first)
    with np.errstate(divide="ignore", over="ignore"):
        power_w = choices["sinr"] / per_watt
    is_open = (choices["rrh"] == setup.rrh[task, None, None]) | setup.options.choose_rrh
    is_open &= power_w <= setup.instance.tasks["max_power_w"][task, None, None]
    choices["power_w"] = np.where(is_open, power_w, np.inf)
    rows = choices.reshape(len(task), -1)
    return np.take_along_axis(rows, rows["power_w"].argsort(axis=1, kind="stable"), 1)


def _assignment(setup: Setup, task: Ints, choices: Records) -> Assignment:
    """Return the setup's assignment, with these tasks on these choices."""
    rrh, first, width = (column.copy() for column in setup.gains.assignment)
    rrh[task], first[task] = choices["rrh"], choices["first"]
    width[task] = choices["end"] - choices["first"]
    return Assignment(rrh, first, width)
