"""The search under one assignment of sub-bands and RRHs, in turn with combiners and MCSs."""

from dataclasses import dataclass
from typing import Annotated, Generic

import numpy as np

from bbu_solver.engine.budgets import stage_budget
from bbu_solver.engine.planner import P, Planner, WeightBound
from bbu_solver.engine.radio import combiners, link_adaptation
from bbu_solver.engine.radio.link_adaptation import rounded_mcs
from bbu_solver.engine.radio.rate_laws import ABOVE, BELOW
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.tuning import Range

MAX_SEARCHES: Annotated[int, Range(1, 6)] = 3
"""The search is repeated at most so often with renewed combiners, each time at its full cost."""
MAX_FAILURES: Annotated[int, Range(1, 8)] = 4
"""So many single insertions may fail, each with the radio adapted to it."""

_THOROUGH_FAILURES, _THOROUGH_STAGES = 30, 100
"""`thorough` allows so many failures, and gives a stage this many times its budget."""
_LARGE_BATCH = 0.1
"""A batch of insertions that adds this share to the accepted tasks is tried past the budget."""
_MIN_SEARCH_IMPROVEMENT = 0.05
"""Searches end sooner at one that admits nothing, and gains less than this."""
_MAX_RENEWALS, _MIN_IMPROVEMENT = 8, 0.01
"""Combiners and powers alternate at most so often, and stop once that gains less than this."""
_MAX_OVERLOAD_LEFT = 0.5
"""They also stop at a renewal that leaves more than this share of an overload."""


@dataclass(frozen=True)
class Adaptation(Generic[P]):
    """An adaptation runs a planner, and fits the combiners and MCSs to the plans that it makes."""

    planner: Planner[P]
    bound: WeightBound
    only_admits: bool = False
    """If true, no solve is spent on the cost alone, since the assignment may yet change."""

    def serve(self, plan: P) -> P:
        """Pursue the plan's goal. With an MCS table, each accepted task ends up on an MCS."""
        plan = self.planner.search(plan, self.bound)
        if plan.setup.has_renewable_gains and (_has_waiting(plan) or self._polishes(plan)):
            plan = self._alternate(plan)
        if plan.setup.radio.mcs:
            return self._choose_mcs(plan)
        return self._insert_and_adapt(plan) if plan.setup.has_renewable_gains else plan

    def refine(self, plan: P) -> P:
        """Fit the gains and the MCSs to a plan's set and placement, which may be overloaded."""
        if plan.setup.radio.mcs:
            budget = self.planner.meter.work + _stage(plan.setup)
            plan = link_adaptation.descend(self.planner, plan, budget)
        return self._recombine(plan)

    def on_the_curve(self, plan: P) -> P:
        """Return the plan at the rates that it would take if its MCSs did not hold it to theirs.

        This is a relaxation. Its rates show which sub-bands would be worth another MCS.
        """
        if not plan.setup.radio.mcs:
            return plan
        above = combiners.renewed(plan.setup, plan.solution, np.full_like(plan.setup.mcs, ABOVE))
        relaxed = self.planner.optimise(plan, above)
        return relaxed if relaxed.solution.feasible else plan

    def relocate(self, plan: P) -> P:
        """Move a plan's tasks to other routes. An exchange would bring in one with no MCS yet."""
        if not (plan.solution.feasible or plan.solution.overloaded):
            return plan
        moved = self.planner.relocate(plan, self.planner.meter.work + _stage(plan.setup) / 2)
        return moved if (moved.solution.accepted == plan.solution.accepted).all() else plan

    def tighten(self, plan: P) -> P:
        """Give up `combiners.REFERENCE_MARGIN`, which costs power where sub-bands differ."""
        validity, planner = plan.setup.gains.validity, self.planner
        if validity is None or plan.setup.radio.mcs or not plan.solution.feasible:
            return plan
        if np.isinf(validity["sinr"][plan.solution.accepted]).all() or planner.meter.clock.is_up():
            return plan
        tight = combiners.renewed(plan.setup, plan.solution, margin=combiners.TIGHT_MARGIN)
        trial = planner.optimise(plan, tight)
        return trial if planner.is_better(trial, plan) else plan

    def _polishes(self, plan: P) -> bool:
        return not self.only_admits and self.planner.polishes(plan)

    def _alternate(self, plan: P) -> P:
        """Renew the combiners and search again, for as long as the search gains."""
        planner, plan = self.planner, self._recombine(plan)
        for _ in range(MAX_SEARCHES):
            if planner.meter.clock.is_up():
                break
            start, plan = plan, planner.search(plan, self.bound)
            if not planner.is_better(plan, start):
                break
            has_more = plan.solution.weight > start.solution.weight
            has_saved = plan.merit <= start.merit - _MIN_SEARCH_IMPROVEMENT and not self.only_admits
            plan = self._recombine(plan)
            if not (has_more or has_saved):
                break
        return plan

    def _recombine(self, plan: P) -> P:
        """Renew the combiners and the powers in turn, for this set and placement."""
        for _ in range(_MAX_RENEWALS if plan.solution.size else 0):
            if self.planner.meter.clock.is_up():
                break
            trial = self.planner.optimise(plan, combiners.renewed(plan.setup, plan.solution))
            if not (trial.solution.feasible or trial.solution.overload < plan.solution.overload):
                break
            is_settled = plan.solution.feasible and plan.merit - trial.merit < _MIN_IMPROVEMENT
            has_stalled = trial.solution.overload > _MAX_OVERLOAD_LEFT * plan.solution.overload
            plan = trial
            if is_settled or has_stalled or (plan.solution.feasible and not self._polishes(plan)):
                break
        return plan

    def _choose_mcs(self, plan: P) -> P:
        """Put each accepted task on an MCS. Waiting ones are tried on the curve above the table."""
        planner, meter, work = self.planner, self.planner.meter, _stage(plan.setup)
        setup = plan.setup.with_radio(mcs=rounded_mcs(plan, ABOVE))
        plan = plan.under(setup)
        if _has_waiting(plan) or self._polishes(plan):
            solved = planner.optimise(plan, setup)
            plan = solved if solved.solution.feasible else plan
        if self._polishes(plan):
            plan = link_adaptation.descend(planner, plan, meter.work + work)
        plan = self._insert_and_adapt(plan)
        if self._polishes(plan):
            moved = planner.relocate(plan, meter.work + work / 2)
            # An exchange of tasks would bring in one that has no MCS yet.
            if (moved.solution.accepted == plan.solution.accepted).all():
                plan = link_adaptation.descend(planner, moved, meter.work + work / 2)
            plan = self._recombine(plan) if plan.setup.has_renewable_gains else plan
        if not _has_waiting(plan):
            return plan
        return plan.under(plan.setup.with_radio(mcs=rounded_mcs(plan, BELOW)))

    def _insert_and_adapt(self, best: P) -> P:
        """Try the waiting tasks that fit only with other combiners or MCSs, in halving batches."""
        setup, planner, meter = best.setup, self.planner, self.planner.meter
        if not _has_waiting(best):
            return best
        tabu, batch, failures = ~setup.instance.usable, len(setup.mcs), 0
        budget, max_weight = meter.work + 2 * _stage(setup), self.bound(best.solution.weight)
        max_failures = _THOROUGH_FAILURES if setup.options.effort == "thorough" else MAX_FAILURES
        while best.solution.weight < max_weight and failures < max_failures:
            is_large = batch > max(_LARGE_BATCH * best.solution.size, 1)
            budget = max(budget, meter.work + _stage(setup) / 2) if is_large else budget
            if not meter.allows(budget):
                break
            insertion = planner.insert(best, tabu, batch)
            if insertion is None:
                if batch == 1:
                    break
                batch = 1
            elif planner.is_better(trial := self._adapt(insertion.plan, budget), best):
                best = trial
            else:
                batch = max(insertion.tasks // 2, 1)
                if insertion.tasks == 1:
                    tabu[insertion.first], failures = True, failures + 1
        return best

    def _adapt(self, trial: P, budget: float) -> P:
        """Adapt the radio to new tasks. While they overload anything, move tasks and repeat."""
        planner = self.planner
        for may_move in (True, False):
            if not (trial.solution.feasible or trial.solution.overloaded):
                break
            trial = planner.optimise(trial, _renewed(trial))
            if trial.setup.has_renewable_gains and trial.solution.overloaded:
                trial = self._recombine(trial)
            if trial.setup.radio.mcs and (trial.solution.overloaded or self._polishes(trial)):
                trial = link_adaptation.descend(planner, trial, budget)
            if not (may_move and trial.solution.overloaded):
                break
            moved = planner.relocate(trial, budget)
            if moved.solution.overload >= trial.solution.overload:
                break
            trial = moved
        return trial


def _stage(setup: Setup) -> float:
    """Return the work that one stage of adapting the radio may spend."""
    work = stage_budget(len(setup.mcs))
    return _THOROUGH_STAGES * work if setup.options.effort == "thorough" else work


def _has_waiting(plan: P) -> bool:
    return plan.solution.size < len(plan.setup.mcs)


def _renewed(plan: P) -> Setup:
    """Return the plan's setup with the combiners and MCSs that suit its powers and rates."""
    setup, mcs = plan.setup, rounded_mcs(plan, ABOVE) if plan.setup.radio.mcs else None
    if setup.has_renewable_gains:
        return combiners.renewed(setup, plan.solution, mcs)
    return setup.with_radio(mcs=mcs)
