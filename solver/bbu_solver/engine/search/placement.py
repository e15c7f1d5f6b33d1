"""Placement lowers the merit by moving tasks, or by exchanging them for rejected ones.

The number of accepted tasks never changes here.
"""

from typing import Annotated

from bbu_solver.engine.convex.accuracy import PENALTY
from bbu_solver.engine.evaluator import Evaluator, Proposal
from bbu_solver.engine.moves.rules import RELOCATE, UNLIMITED, Rules
from bbu_solver.engine.solution import Solution
from bbu_solver.engine.tuning import Range
from bbu_solver.support.arrays import Ints

MIN_IMPROVEMENT: Annotated[float, Range(5e-4, 1e-2)] = 2e-3
"""A move must seem to gain this much to be worth a solve."""
MAX_FAILURES: Annotated[int, Range(1, 6)] = 3
"""So many single moves may fail before a stage ends."""
REPAIR_BATCHES: Annotated[int, Range(2, 16)] = 8
"""At most so many batches of moves try to remove an overload."""

_BATCH_SHRINK = 3
"""A batch of moves that fails is followed by one smaller by this factor."""
_OVERTIME_IMPROVEMENT, _OVERTIME_BATCHES = 0.015, 10
"""A batch that gains this much earns another past the budget, but only so often."""
_REPAIR_MOVE_SHARE, _REPAIR_BATCH_SHARE = 0.01, 0.2
"""Each move of a repair, and each batch, must seem to remove these shares of the overload."""
_REPAIR_CUTOFF = 15.0
"""The solve of such a batch gives up once its merit is this much worse than before."""
_EJECTIONS = 2
"""One pass tries so many ejections."""
_EJECTING = Rules(RELOCATE, -0.02, partner_searches=0, eject=True)
"""An ejection is for a task that would gain 2% if there were room."""
_EXCHANGE_ERROR, _MIN_EXCHANGE_ERROR = 0.4, 0.01
"""The estimate of an exchange may be off by the first share of a mean task's radio cost. An error
below the second share of the objective is not worth a solve."""


class _Batches:
    """Batches of moves double after a success and shrink after a failure, as a trust region does.

    A move that fails on its own is tabu from then on.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._tabu, self._size, self._failures = evaluator.new_tabu(), UNLIMITED, 0

    @property
    def are_over(self) -> bool:
        return self._failures == MAX_FAILURES or self._evaluator.meter.clock.is_up()

    def propose(self, solution: Solution, min_improvement: float) -> Proposal:
        rules = Rules(RELOCATE, -min_improvement, max_moves=self._size)
        return self._evaluator.propose(solution, rules, self._tabu)

    def note_success(self, proposal: Proposal) -> None:
        self._size = 2 * proposal.moves

    def note_failure(self, proposal: Proposal) -> None:
        self._size = max(proposal.moves // _BATCH_SHRINK, 1)
        if proposal.moves == 1:
            self._tabu[proposal.first, proposal.candidate.grants["route"][proposal.first]] = True
            self._failures += 1


def repair(evaluator: Evaluator, best: Solution, budget: float) -> Solution:
    """Try to make an overloaded solution fit."""
    batches = _Batches(evaluator)
    for _ in range(REPAIR_BATCHES):
        if not best.overloaded or batches.are_over:
            break
        penalty = PENALTY * best.overload
        proposal = batches.propose(best, _REPAIR_MOVE_SHARE * penalty)
        if not proposal.moves or -proposal.change < _REPAIR_BATCH_SHARE * penalty:
            break
        trial = evaluator.solve(proposal.candidate, cutoff=best.merit + _REPAIR_CUTOFF)
        if trial.overload < best.overload:
            batches.note_success(proposal)
            best = trial
        else:
            batches.note_failure(proposal)
        if evaluator.meter.work > budget:
            break
    return best


def improve(evaluator: Evaluator, best: Solution, budget: float) -> Solution:
    """Lower the objective of a feasible solution."""
    batches, gain, overtime_left = _Batches(evaluator), _OVERTIME_IMPROVEMENT, _OVERTIME_BATCHES
    while best.size and not batches.are_over:
        if evaluator.meter.work > budget:
            if gain < _OVERTIME_IMPROVEMENT or not overtime_left:
                break
            overtime_left -= 1
        proposal = batches.propose(best, MIN_IMPROVEMENT)
        if not proposal.moves:
            break
        trial = evaluator.solve(proposal.candidate, cutoff=best.merit)
        if evaluator.is_better(trial, best):
            batches.note_success(proposal)
            best, gain = trial, best.merit - trial.merit
            if gain < MIN_IMPROVEMENT:
                break
        else:
            batches.note_failure(proposal)
            gain = -0.1 * proposal.change  # A smaller batch may still gain a part of the estimate.
    return best


def crowded_out(evaluator: Evaluator, best: Solution) -> Ints:
    """Return the tasks that would gain much on another route if it had room, the most first."""
    return evaluator.rank(best, _EJECTING).tasks


def try_ejections(evaluator: Evaluator, best: Solution, budget: float) -> Solution:
    """Move a task to where it would gain much but has no room, and smaller ones out of its way."""
    if not best.size or not evaluator.meter.allows(budget):
        return best
    for task in crowded_out(evaluator, best)[:_EJECTIONS].tolist():
        proposal = evaluator.propose(best, _EJECTING._replace(only_task=task))
        gains = proposal.moves and proposal.change < -MIN_IMPROVEMENT
        if gains and not evaluator.meter.clock.is_up():
            trial = evaluator.solve(proposal.candidate, cutoff=best.merit)
            best = trial if evaluator.is_better(trial, best) else best
    return best


def try_exchanges(evaluator: Evaluator, best: Solution, budget: float) -> Solution:
    """Solve the exchanges whose estimated loss is within the error of the radio's estimate."""
    if best.size in (0, evaluator.admissible_count) or not evaluator.meter.allows(budget):
        return best
    accepted, failures = best.accepted, 0
    error = _EXCHANGE_ERROR * float(best.grants["sinr_price"][accepted].mean())
    if error < _MIN_EXCHANGE_ERROR:
        return best
    ranked = evaluator.rank(best, Rules(RELOCATE, error)).tasks
    for task in ranked[~accepted[ranked]].tolist():
        if failures > MAX_FAILURES or not evaluator.meter.allows(budget):
            break
        if (proposal := evaluator.propose(best, Rules(RELOCATE, error, only_task=task))).moves:
            trial = evaluator.solve(proposal.candidate, cutoff=best.merit)
            if evaluator.is_better(trial, best):
                best = trial
            else:
                failures += 1
    return best
