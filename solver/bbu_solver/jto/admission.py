"""Admission: add tasks in batches, and where a batch does not fit, move and then drop tasks."""

import math

import numpy as np

from bbu_solver.jto.headroom import radio_room
from bbu_solver.jto.market.moves import ADMIT, SHED
from bbu_solver.jto.placement import relieve
from bbu_solver.jto.plan import PRICE_CEILING, Plan
from bbu_solver.jto.workbench import EVERY, Workbench

FITS = 30.0
"""The market believes that a task fits if it adds less than this to the merit."""
FIRST_BATCH = 128
"""Batches double from this size, so that a large problem soon has a valid decision."""
SHED_SHARE = 0.7
"""Of the overload, to be removed in one batch of drops. Moves may then do the rest."""
OPTIMISM = 1.5
"""How far the market may be off when it weighs a task's cost against its value."""
MISSES = 3


class Admission:
    """Remembers, from one call to the next, what did not fit."""

    def __init__(self, bench: Workbench, *, crowded: bool = False) -> None:
        self._bench = bench
        self._value = math.inf if bench.task_value is None else OPTIMISM * bench.task_value
        self._failed = np.zeros(len(bench.candidates), bool)
        self._full: Plan | None = None
        """The last plan in which nothing more seemed to fit."""
        self._batch = FIRST_BATCH
        self._crowded = crowded
        """Whether the market has been too hopeful, as it is once interference is the limit."""

    def fill(self, plan: Plan, budget: float) -> Plan:
        """Admit tasks while some seem to fit; past the budget, only while they do."""
        bench, misses = self._bench, 0
        while (
            plan is not self._full
            and plan.size < bench.count
            and misses < MISSES
            and not bench.clock.is_up()
        ):
            barred = bench.new_bars()
            barred[self._failed] = True
            if self._crowded:
                barred[radio_room(bench.instance, plan) < 1] = True
            proposal = bench.propose(
                plan, ADMIT, FITS, value=self._value, most=self._batch, barred=barred
            )
            if not proposal.moves:
                self._full = plan
                break
            trial = self._confirm(proposal.plan, plan, budget)
            if trial.size >= plan.size + proposal.moves:
                self._batch = min(2 * self._batch, len(barred))
            else:
                self._batch, self._crowded = max(1, proposal.moves // 4), True
            if trial is plan and proposal.moves == 1:
                self._failed[proposal.first] = True
                misses += 1
            slowing = (
                trial.size < plan.size + max(proposal.moves / 2, 1)
                and trial.size <= 1.02 * plan.size
            )
            plan = trial
            if slowing and bench.work > budget:
                break
        return plan

    def long_shot(self, plan: Plan, budget: float) -> Plan | None:
        """Force in the likeliest task that has not failed yet. None if there is no such task."""
        bench, barred = self._bench, self._bench.new_bars()
        barred[self._failed] = True
        proposal = bench.propose(plan, ADMIT, value=self._value, most=1, barred=barred)
        if not proposal.moves:
            return None
        if self._crowded:
            proposal = bench.propose(plan, ADMIT, only=self._least_doubtful(plan))
        trial = self._confirm(proposal.plan, plan, budget, proposal.first)
        self._failed[proposal.first] = trial is plan
        return trial

    def _least_doubtful(self, plan: Plan) -> int:
        """By the last sweep, and by how far short of SINR each task would fall."""
        instance, movers = self._bench.instance, self._bench.movers(plan)
        doubt = np.maximum(self._bench.moves["change"][movers], FITS)
        doubt += 0.1 * PRICE_CEILING * np.maximum(1 - radio_room(instance, plan)[movers], 0)
        return int(movers[np.argmin(doubt / instance.tasks["weight"][movers])])

    def _confirm(self, draft: Plan, plan: Plan, budget: float, newcomer: int | None = None) -> Plan:
        """What fits of the draft if that is a gain, and otherwise `plan`."""
        bench = self._bench
        trial = prune(bench, make_fit(bench, bench.solve(draft), plan, budget, newcomer))
        return trial if trial.weight > plan.weight and bench.is_better(trial, plan) else plan


def make_fit(
    bench: Workbench, trial: Plan, incumbent: Plan, budget: float, keep: int | None = None
) -> Plan:
    """Move and drop tasks until a solved plan fits, or could no longer outweigh the incumbent.

    When time is up and the plan is far larger than the incumbent, drop generously to save it.
    """
    lightest, barred = float(bench.instance.tasks["weight"].min()), bench.new_bars()
    if keep is not None:
        barred[keep] = True
    while 0 < trial.overload < math.inf:
        trial = relieve(bench, trial, budget)
        hurried = bench.clock.is_up()
        most = math.ceil(min((trial.weight - incumbent.weight) / lightest, EVERY) - 1e-9) - 1
        if trial.feasible or most < 1 or (hurried and trial.size < 1.5 * incumbent.size):
            break
        enough = (2.0 if hurried else SHED_SHARE) * PRICE_CEILING * trial.overload
        proposal = bench.propose(trial, SHED, most=most, enough=enough, barred=barred)
        if not proposal.moves:
            break
        trial = bench.solve(proposal.plan)
    return trial


def prune(bench: Workbench, plan: Plan) -> Plan:
    """Drop the tasks that cost more than they are worth, where tasks have a value."""
    if bench.task_value is None or not plan.feasible:
        return plan
    barred, most, misses = bench.new_bars(), EVERY, 0
    value = -bench.task_value / OPTIMISM
    while plan.size and misses < MISSES and not bench.clock.is_up():
        # Each drop makes the other tasks cheaper, which the market does not see: go by halves.
        proposal = bench.propose(plan, SHED, value=value, most=most, enough=0.5, barred=barred)
        if not proposal.moves:
            break
        trial = bench.solve(proposal.plan)
        if bench.is_better(trial, plan):
            plan = trial
        else:
            most = max(1, proposal.moves // 2)
            barred[proposal.first] = proposal.moves == 1
            misses += proposal.moves == 1
    return plan
