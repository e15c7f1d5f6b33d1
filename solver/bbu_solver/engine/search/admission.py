"""Admission adds tasks in batches and, where a batch does not fit, moves and then drops tasks."""

import math
from typing import Annotated

import numpy as np

from bbu_solver.engine.convex.accuracy import PENALTY
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.moves.rules import ADMIT, DROP, UNLIMITED, Rules
from bbu_solver.engine.search.placement import repair
from bbu_solver.engine.solution import REJECTED, Candidate, Solution
from bbu_solver.engine.tuning import Range
from bbu_solver.model.tolerances import ROUNDING

MAX_FAILURES: Annotated[int, Range(1, 6)] = 2
"""So many single tasks may fail to get in before a descent tries no more that are in doubt."""
DROP_SHARE: Annotated[float, Range(0.3, 1.3)] = 0.7
"""One batch of drops removes this share of an overload. Moves may then do the rest."""

LIKELY_FIT = 15.0
"""A task is likely to fit if it is estimated to add less than this to the merit. That is far above
any real cost, and far below the penalty of a real overload."""
_SURE_FIT = 0.3
"""A task that is estimated to add less than this is tried even after failures."""
_FIRST_BATCH, _BATCH_SHRINK = 32, 4
"""Batches double from this size, and are divided by this factor when one does not fit whole."""
_VALUE_TOLERANCE = 1.5
"""An estimate may be off by this factor when a task's cost is held against its value."""
_WEIGHTED_FAILURES = 4
"""Unequal weights multiply `MAX_FAILURES` by this, since one task may be worth several others."""


class Admission:
    """One descent's admissions. It remembers which tasks failed, and tries none of them twice."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._meter, value = evaluator, evaluator.meter, evaluator.task_value
        self._value = math.inf if value is None else _VALUE_TOLERANCE * value
        self._failed, self._batch = evaluator.new_tabu(), _FIRST_BATCH
        weights = evaluator.instance.tasks["weight"][evaluator.admissible]
        self._is_weighted = value is not None or weights.min() < weights.max()
        self._tries = MAX_FAILURES * (_WEIGHTED_FAILURES if self._is_weighted else 1)

    def fill(self, best: Solution, budget: float) -> Solution:
        """Admit tasks while some seem to fit. Past the budget, half of each batch must fit."""
        evaluator = self._evaluator
        while best.size < evaluator.admissible_count and not self._meter.clock.is_up():
            threshold = LIKELY_FIT if self._tries > 0 else _SURE_FIT
            rules = Rules(ADMIT, threshold, self._value, max_moves=self._batch)
            proposal = evaluator.propose(best, rules, self._failed)
            if not proposal.moves:
                break
            fuller = self._confirm(proposal.candidate, best, budget)
            added, best = (0, best) if fuller is None else (fuller.size - best.size, fuller)
            if added >= proposal.moves:
                self._batch = min(2 * self._batch, len(self._failed))
            else:
                self._batch = max(1, proposal.moves // _BATCH_SHRINK)
            if fuller is None and proposal.moves == 1:
                self._note_failure(proposal.first)
            if self._tries < 0 or (self._meter.work > budget and 2 * added < proposal.moves):
                break
        return best

    def force_insertions(self, best: Solution, max_weight: float, budget: float) -> Solution:
        """Force in tasks that do not seem to fit, the likeliest first, and repair the overload."""
        rules = Rules(ADMIT, task_value=self._value, max_moves=1)
        while best.weight < max_weight and self._tries > 0 and self._meter.allows(budget):
            proposal = self._evaluator.propose(best, rules, self._failed)
            if not proposal.moves:
                break
            fuller = self._confirm(proposal.candidate, best, budget, forced=proposal.first)
            if fuller is None:
                self._note_failure(proposal.first)
            else:
                best = self.fill(fuller, budget)
        return best

    def try_replacements(self, best: Solution, max_weight: float, budget: float) -> Solution:
        """With unequal weights, drop each task in turn, and see whether others then add more."""
        evaluator, tasks = self._evaluator, self._evaluator.instance.tasks
        if not self._is_weighted or evaluator.task_value is not None:
            return best
        for k in np.argsort(tasks["weight"] * tasks["deadline_s"] / tasks["cycles"]).tolist():
            if best.weight >= max_weight or not self._meter.allows(budget):
                break
            left_out = tasks["weight"][evaluator.admissible & ~best.accepted].sum()
            if tasks["required"][k] or not best.accepted[k] or left_out <= tasks["weight"][k]:
                continue
            candidate, others = best.candidate(), Admission(evaluator)
            candidate.grants["route"][k], others._failed[k], others._tries = REJECTED, True, 1
            if (trial := evaluator.solve(candidate)).feasible:
                trial = others.force_insertions(others.fill(trial, budget), max_weight, budget)
                best = trial if evaluator.is_better(trial, best) else best
        return best

    def _note_failure(self, task: int) -> None:
        self._failed[task] = True
        self._tries -= 1

    def _confirm(
        self, candidate: Candidate, best: Solution, budget: float, forced: int | None = None
    ) -> Solution | None:
        """Return what fits of the candidate, if that has more weight than `best` and is better."""
        evaluator = self._evaluator
        trial = make_fit(evaluator, evaluator.solve(candidate), best.weight, budget, forced)
        trial = prune(evaluator, trial)
        has_lost = trial.feasible and trial.weight < best.weight
        if has_lost and self._is_weighted and forced is not None:
            trial = Admission(evaluator).fill(trial, budget)  # A batch of drops may overshoot.
        return trial if trial.weight > best.weight and evaluator.is_better(trial, best) else None


def make_fit(
    evaluator: Evaluator, trial: Solution, to_beat: float, budget: float, forced: int | None = None
) -> Solution:
    """Move and drop tasks until `trial` fits, or could no longer weigh more than `to_beat`.

    The task `forced` is not dropped, though it may be exchanged.
    """
    meter, tabu = evaluator.meter, evaluator.new_tabu()
    lightest = float(evaluator.instance.tasks["weight"].min())
    if forced is not None:
        tabu[forced] = True
    while trial.overloaded:
        is_late = meter.work > budget
        trial = trial if is_late else repair(evaluator, trial, budget)
        max_drops = math.ceil(min((trial.weight - to_beat) / lightest, UNLIMITED) - ROUNDING) - 1
        if trial.feasible or max_drops < 1 or meter.clock.is_up():
            break
        # Past the budget no moves follow, so one batch of drops should be enough.
        enough = (2 if is_late else 1) * DROP_SHARE * PENALTY * trial.overload
        proposal = evaluator.propose(trial, Rules(DROP, max_moves=max_drops, enough=enough), tabu)
        if not proposal.moves:
            break
        trial = evaluator.solve(proposal.candidate)
    return trial


def prune(evaluator: Evaluator, best: Solution) -> Solution:
    """Drop the tasks that cost more than they are worth, where tasks have a value."""
    if evaluator.task_value is None or not best.feasible:
        return best
    value = float(-evaluator.task_value / _VALUE_TOLERANCE)
    tabu, batch, failures = evaluator.new_tabu(), UNLIMITED, 0
    while best.size and failures <= MAX_FAILURES and not evaluator.meter.clock.is_up():
        proposal = evaluator.propose(best, Rules(DROP, task_value=value, max_moves=batch), tabu)
        if not proposal.moves:
            break
        trial = evaluator.solve(proposal.candidate)
        if evaluator.is_better(trial, best):
            best = trial
        elif proposal.moves > 1:
            batch = proposal.moves // 2
        else:
            batch, tabu[proposal.first], failures = 1, True, failures + 1
    return best
