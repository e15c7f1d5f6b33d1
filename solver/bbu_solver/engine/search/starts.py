"""Starting points from `decomposition`: the first solution, restarts, and the time-limit fallback.

A restart places the tasks anew in a random order. That reaches placements which no short chain of
moves does, at the cost of a few solves.
"""

from functools import cached_property
from typing import Annotated

import numpy as np

from bbu_solver.engine.decomposition.candidates import (
    decomposed,
    largest_first,
    least_cpu_hz,
    packed,
    sparing_required,
)
from bbu_solver.engine.decomposition.passes import Passes
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.search.admission import make_fit, prune
from bbu_solver.engine.search.placement import improve, try_ejections
from bbu_solver.engine.solution import Candidate, Solution, weigh_the_same
from bbu_solver.engine.tuning import Range
from bbu_solver.model.tolerances import ADMISSION_MARGIN
from bbu_solver.support.arrays import Ints

PASSES: Annotated[int, Range(8, 40)] = 20
"""The decomposition of all tasks makes so many passes."""

_ALL_FIT = Passes(max_count=12, steepness=3.0, first_price=1.0, max_cost=1e6)
"""The accepted tasks are known to fit, so none stays out for its cost."""
_FALLBACKS = [
    Passes(n, min_count=n, first_price=0.3, first_ratio=1.0, max_cost=0.3) for n in (2, 7)
]
"""The fallbacks run in turn until all tasks fit. A low `max_cost` leaves less overload to pack."""
_REQUIRED_SHARES = 1.0, 0.7, 0.0
"""Uploads in flight go this share of the way to such a candidate: the first at which all fit."""
_SAME_SIZE_FACTOR = 1.2
"""Tasks are of one size if their least CPUs are within this factor of each other."""
_FEW_TASKS, _FEW_ALIKE = 12, 64
"""Up to so many tasks, or so many of one size, admission places as well and is faster."""
_MAX_REPAIRS = 4
"""A candidate that loses more tasks than this in packing is solved without them."""
_SAME_MERIT = 0.01
"""A restart that ends this near to the best merit shows that there is little to find."""


class Starts:
    """Each method takes a feasible solution, and returns it or a better one."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, hz = evaluator, least_cpu_hz(evaluator)
        self.sizes_differ = bool(hz.max() > _SAME_SIZE_FACTOR * hz.min())
        """If they do not, any task can take another's place, and no packing can be wrong."""

    @cached_property
    def _order(self) -> Ints:
        return largest_first(self._evaluator)

    def time_limit_fallback(self, best: Solution) -> Solution:
        """Admit with no solve, for when time is up while tasks are still left out."""
        evaluator = self._evaluator
        for passes in _FALLBACKS:
            candidate = decomposed(evaluator, best, self._order, evaluator.likely_objective, passes)
            for share in _REQUIRED_SHARES:
                safer = sparing_required(evaluator.instance, candidate, best, share)
                if (trial := packed(evaluator.instance, safer, self._order)).feasible:
                    break
            best = trial if evaluator.is_better(trial, best) else best
            if best.size == evaluator.admissible_count:
                break
        return best

    def first(self, best: Solution, stage: float) -> Solution:
        """Solve the decomposition's candidate, unless the tasks are few."""
        evaluator = self._evaluator
        if evaluator.admissible_count <= (_FEW_TASKS if self.sizes_differ else _FEW_ALIKE):
            return best
        unit, budget = evaluator.likely_objective, evaluator.meter.work + stage
        candidate = decomposed(evaluator, best, self._order, unit, Passes(PASSES))
        trial = self._fitted(candidate, best.weight, budget)
        return trial if trial and evaluator.is_better(trial, best) else best

    def restart(
        self, best: Solution, stage: float, count: int, budget: float, *, may_settle: bool = False
    ) -> Solution:
        """Restart at most `count` times, by turns with the accepted tasks and with all.

        With `may_settle`, a restart that ends where the best solution is will be the last.
        """
        evaluator, rng = self._evaluator, np.random.default_rng(count)
        for turn in range(count):
            if not (best.size and evaluator.meter.allows(budget)):
                break
            order, passes = self._order, Passes(PASSES)
            if turn % 2 == 0 or best.size == evaluator.admissible_count:
                order, passes = order[best.accepted[order]], _ALL_FIT
            order, unit = rng.permutation(order), evaluator.unit_of(best)
            candidate = decomposed(evaluator, best, order, unit, passes)
            to_beat, end = best.weight * (1 - ADMISSION_MARGIN), evaluator.meter.work + stage
            trial = self._fitted(candidate, to_beat, end)
            if trial is None or trial.weight < to_beat:
                continue
            trial = try_ejections(evaluator, improve(evaluator, trial, end), end)
            is_same = weigh_the_same(trial.weight, best.weight)
            is_same &= abs(trial.merit - best.merit) < _SAME_MERIT
            best = trial if evaluator.is_better(trial, best) else best
            if is_same and may_settle:
                break
        return best

    def _fitted(self, candidate: Candidate, to_beat: float, budget: float) -> Solution | None:
        """Return what fits of the candidate, or None once it cannot weigh more than `to_beat`."""
        evaluator, chosen = self._evaluator, candidate.accepted
        tasks, size = evaluator.instance.tasks, np.count_nonzero(chosen)
        lacks_required = (tasks["required"] & ~chosen).any()
        if evaluator.meter.clock.is_up() or tasks["weight"] @ chosen <= to_beat or lacks_required:
            return None
        sure = packed(evaluator.instance, candidate, self._order)
        if sure.feasible and sure.size < size - _MAX_REPAIRS:
            candidate = sure.candidate()
        trial = make_fit(evaluator, evaluator.solve(candidate), to_beat, budget)
        return prune(evaluator, trial) if trial.feasible else None
