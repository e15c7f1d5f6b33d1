"""Placement: lower the merit by moving tasks, or by exchanging them for rejected ones.

The market proposes, and the convex step confirms. The number of tasks never changes here.
"""

from bbu_solver.jto.market.moves import PLACE
from bbu_solver.jto.plan import PRICE_CEILING, REJECTED, Plan
from bbu_solver.jto.workbench import EVERY, Proposal, Workbench

LEAST_GAIN = 2e-3
"""In ln(objective), for a move to be worth a try."""
WORTH_OVERTIME, OVERTIME_ROUNDS = 0.015, 10
"""A round that gains this much earns another past the budget, but only so often."""
RELIEF_ROUNDS = 8
FAILURES = 3
"""Single moves that may fail before a stage ends."""
EJECTIONS = 2
DOUBT, DOUBTS = 0.4, 4
"""An exchange is tried if it seems to lose less than this share of a task's radio cost, until so
many have failed."""


class _Batches:
    """Sweeps whose batches of moves grow after a success, and shrink after a failure."""

    def __init__(self, bench: Workbench) -> None:
        self._bench, self._barred, self._most, self._failures = bench, bench.new_bars(), EVERY, 0

    @property
    def are_over(self) -> bool:
        return self._failures == FAILURES or self._bench.clock.is_up()

    def propose(self, plan: Plan, gain: float) -> Proposal:
        proposal = self._bench.propose(plan, PLACE, -gain, most=self._most, barred=self._barred)
        self._most = 2 * proposal.moves
        return proposal

    def learn_from_failure(self, proposal: Proposal) -> None:
        self._most = max(proposal.moves // 3, 1)
        if proposal.moves == 1:
            self._barred[proposal.first, proposal.plan.grants["route"][proposal.first]] = True
            self._failures += 1


def relieve(bench: Workbench, plan: Plan, budget: float) -> Plan:
    """Try to make an overloaded plan fit."""
    batches = _Batches(bench)
    for _ in range(RELIEF_ROUNDS):
        if plan.feasible or batches.are_over:
            break
        penalty = PRICE_CEILING * plan.overload
        proposal = batches.propose(plan, 0.01 * penalty)
        if not proposal.moves or -proposal.change < 0.1 * penalty:
            break
        trial = bench.solve(proposal.plan, cutoff=plan.merit + 15)
        if trial.overload < plan.overload:
            plan = trial
        else:
            batches.learn_from_failure(proposal)
        if bench.work > budget:
            break
    return plan


def improve(bench: Workbench, plan: Plan, budget: float) -> Plan:
    """Lower the objective of a valid plan."""
    batches, gain, overtime = _Batches(bench), WORTH_OVERTIME, OVERTIME_ROUNDS
    while plan.size and not batches.are_over:
        overtime -= bench.work > budget
        if bench.work > budget and (gain < WORTH_OVERTIME or overtime < 0):
            break
        proposal = batches.propose(plan, LEAST_GAIN)
        if not proposal.moves:
            break
        trial = bench.solve(proposal.plan, cutoff=plan.merit)
        if bench.is_better(trial, plan):
            plan, gain = trial, plan.merit - trial.merit
            if gain < LEAST_GAIN:
                break
        else:
            batches.learn_from_failure(proposal)
            gain = -proposal.change / 10
    return plan


def try_exchanges(bench: Workbench, plan: Plan, budget: float) -> Plan:
    """Solve the exchanges that the market only just doubts: it is least sure of the radio."""
    accepted = plan.grants["route"] != REJECTED
    if not plan.size or bench.work > budget or not (bench.candidates & ~accepted).any():
        return plan
    doubt = DOUBT * float(plan.grants["sinr_price"][accepted].mean())
    if doubt < 5 * LEAST_GAIN:
        return plan
    bench.propose(plan, PLACE, doubt, most=0)
    movers, failures = bench.movers(plan), 0
    for task in movers[~accepted[movers]].tolist():
        if failures == DOUBTS or bench.work > budget or bench.clock.is_up():
            break
        proposal = bench.propose(plan, PLACE, doubt, only=task)
        if proposal.moves:
            trial = bench.solve(proposal.plan, cutoff=plan.merit)
            if bench.is_better(trial, plan):
                plan = trial
            else:
                failures += 1
    return plan


def try_ejections(bench: Workbench, plan: Plan, budget: float) -> Plan:
    """Move a task to where it would gain much but has no room, and smaller ones out of its way."""
    if not plan.size or bench.work > budget or bench.clock.is_up():
        return plan
    gain = 10 * LEAST_GAIN
    bench.propose(plan, PLACE, -gain, most=0, breadth=0, eject=True)
    for task in bench.movers(plan)[:EJECTIONS].tolist():
        proposal = bench.propose(plan, PLACE, -gain, breadth=0, only=task, eject=True)
        if proposal.moves and proposal.change < -LEAST_GAIN and not bench.clock.is_up():
            trial = bench.solve(proposal.plan, cutoff=plan.merit)
            if bench.is_better(trial, plan):
                plan = trial
    return plan
