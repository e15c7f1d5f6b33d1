"""The outer loop: the choices that give a planner's convex step its gains, rate laws and goal.

    plan ← the uploads in flight                                               `in_flight`
    for the tasks that need the network, then for those that could run locally:    `devices`
        with sub-bands or a choice of RRH, for one assignment after another:   `assignment`
            plan ← search(plan)
            with MMSE, while it gains:  renew the gains, and search again      `combiners`
            with an MCS table:          round rates to MCSs, and change those  `link_adaptation`
            with either:                insert waiting tasks, and adapt the radio to them

Each choice is a variant of the `Setup`.
"""

import math
from typing import Annotated

from bbu_solver.engine import devices
from bbu_solver.engine.budgets import stage_budget
from bbu_solver.engine.planner import P, Planner, WeightBound
from bbu_solver.engine.radio import combiners, link_adaptation
from bbu_solver.engine.radio.assignment import reassign
from bbu_solver.engine.radio.link_adaptation import rounded_mcs
from bbu_solver.engine.radio.rate_laws import ABOVE, BELOW
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.tuning import Range

MAX_SEARCHES: Annotated[int, Range(1, 6)] = 3
"""The search is repeated at most so often with renewed combiners, each time at its full cost."""
MAX_FAILURES: Annotated[int, Range(1, 8)] = 4
"""So many single insertions may fail, each with the radio adapted to it."""

_THOROUGH_FAILURES = 30
_LARGE_BATCH = 0.1
"""A batch of insertions that adds this share to the accepted tasks is tried past the budget."""
_MIN_SEARCH_IMPROVEMENT = 0.05
"""Searches end sooner at one that admits nothing, and gains less than this."""
_MAX_RENEWALS, _MIN_IMPROVEMENT = 8, 0.01
"""Combiners and powers take at most so many turns, and stop at one that gains less than this."""


UPLOAD_SHARES = 0.35, 0.7, 0.35
MAX_POLISH = 3


def serve_offloaded(planner: Planner[P], plan: P, bound: WeightBound) -> P:
    """Pursue the plan's goal. With an MCS table, each accepted task ends up on an MCS."""
    clock, is_round = planner.meter.clock, plan.setup.problem.foresight is not None
    if not plan.setup.has_choice:
        return _serve(planner, plan, bound)

    def better(best: P, start: P | None) -> P:
        trial = start and _serve(planner, start, bound)
        return trial if trial and planner.is_better(trial, best) else best

    first_share, *later_shares = UPLOAD_SHARES
    if is_round:
        best = _serve(planner, reassign(planner, plan, first_share) or plan, bound)
    else:
        best = _serve(planner, plan, bound)
        best = best if clock.is_up() else better(best, reassign(planner, plan, first_share))
    for share in later_shares[: 1 if is_round else None]:
        if clock.is_up() or best.solution.weight >= bound(best.solution.weight):
            break
        best = better(best, reassign(planner, best, share))
    for _ in range(MAX_POLISH):
        if clock.is_up() or not planner.polishes(best):
            break
        before, best = best, better(best, reassign(planner, best))
        if best.merit > before.merit - _MIN_IMPROVEMENT:
            break
    return best


def _serve(planner: Planner[P], plan: P, bound: WeightBound) -> P:
    """Pursue the plan's goal under its assignment."""
    plan = planner.search(plan, bound)
    if plan.setup.has_renewable_gains and (
        plan.solution.size < len(plan.setup.mcs) or planner.polishes(plan)
    ):
        plan = _alternate(planner, plan, bound)
    if plan.setup.radio.mcs:
        return _choose_mcs(planner, plan, bound)
    return _insert_and_adapt(planner, plan, bound) if plan.setup.has_renewable_gains else plan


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


def _alternate(planner: Planner[P], plan: P, bound: WeightBound) -> P:
    """Renew the combiners and search again, for as long as the search gains."""
    plan = _recombine(planner, plan)
    for _ in range(MAX_SEARCHES):
        if planner.meter.clock.is_up():
            break
        start, plan = plan, planner.search(plan, bound)
        if not planner.is_better(plan, start):
            break
        has_more = plan.solution.weight > start.solution.weight
        is_settled = not has_more and plan.merit > start.merit - _MIN_SEARCH_IMPROVEMENT
        plan = _recombine(planner, plan)
        if is_settled:
            break
    return plan


def _recombine(planner: Planner[P], plan: P) -> P:
    """Renew the combiners and the powers in turn, for this set and placement."""
    for _ in range(_MAX_RENEWALS if plan.solution.size else 0):
        if planner.meter.clock.is_up():
            break
        trial = planner.optimise(plan, combiners.renewed(plan.setup, plan.solution))
        if not (trial.solution.feasible or trial.solution.overload < plan.solution.overload):
            break
        is_settled = plan.solution.feasible and plan.merit - trial.merit < _MIN_IMPROVEMENT
        is_hopeless = trial.solution.overload > 0.5 * plan.solution.overload
        plan = trial
        if is_settled or is_hopeless or (plan.solution.feasible and not planner.polishes(plan)):
            break
    return plan


def _choose_mcs(planner: Planner[P], plan: P, bound: WeightBound) -> P:
    """Put each accepted task on an MCS. Waiting tasks are tried on the curve above the table."""
    meter, stage = planner.meter, _stage(plan.setup)
    setup = plan.setup.with_radio(mcs=rounded_mcs(plan, ABOVE))
    plan = plan.under(setup)
    if plan.solution.size < len(setup.mcs) or planner.polishes(plan):
        solved = planner.optimise(plan, setup)
        plan = solved if solved.solution.feasible else plan
    if planner.polishes(plan):
        plan = link_adaptation.descend(planner, plan, meter.work + stage)
    plan = _insert_and_adapt(planner, plan, bound)
    if planner.polishes(plan):
        moved = planner.relocate(plan, meter.work + stage / 2)
        # An exchange of tasks would bring in one that has no MCS yet.
        if (moved.solution.accepted == plan.solution.accepted).all():
            plan = link_adaptation.descend(planner, moved, meter.work + stage / 2)
        plan = _recombine(planner, plan) if plan.setup.has_renewable_gains else plan
    if plan.solution.size == len(plan.setup.mcs):
        return plan
    return plan.under(plan.setup.with_radio(mcs=rounded_mcs(plan, BELOW)))


def _insert_and_adapt(planner: Planner[P], best: P, bound: WeightBound) -> P:
    """Try the waiting tasks that fit only with other combiners or MCSs, in halving batches."""
    setup, meter = best.setup, planner.meter
    if best.solution.size == len(setup.mcs):
        return best
    tabu, batch, failures = ~setup.instance.usable, len(setup.mcs), 0
    budget, max_weight = meter.work + 2 * _stage(setup), bound(best.solution.weight)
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
        elif planner.is_better(trial := _adapt(planner, insertion.plan, budget), best):
            best = trial
        else:
            batch = max(insertion.tasks // 2, 1)
            if insertion.tasks == 1:
                tabu[insertion.first], failures = True, failures + 1
    return best


def _adapt(planner: Planner[P], trial: P, budget: float) -> P:
    """Adapt the radio to new tasks. While they overload something, move tasks and adapt again."""
    for may_move in (True, False):
        if not (trial.solution.feasible or trial.solution.overloaded):
            break
        trial = planner.optimise(trial, _renewed(trial))
        if trial.setup.has_renewable_gains and trial.solution.overloaded:
            trial = _recombine(planner, trial)
        if trial.setup.radio.mcs and (trial.solution.overloaded or planner.polishes(trial)):
            trial = link_adaptation.descend(planner, trial, budget)
        if not (may_move and trial.solution.overloaded):
            break
        moved = planner.relocate(trial, budget)
        if moved.solution.overload >= trial.solution.overload:
            break
        trial = moved
    return trial


def _renewed(plan: P) -> Setup:
    """Return the plan's setup with the combiners and MCSs that suit its powers and rates."""
    setup, mcs = plan.setup, rounded_mcs(plan, ABOVE) if plan.setup.radio.mcs else None
    if setup.has_renewable_gains:
        return combiners.renewed(setup, plan.solution, mcs)
    return setup.with_radio(mcs=mcs)


def _stage(setup: Setup) -> float:
    stage = stage_budget(len(setup.mcs))
    return 100 * stage if setup.options.effort == "thorough" else stage
