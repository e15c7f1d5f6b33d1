"""Placement: lower the merit by moving tasks, or by exchanging them for rejected ones.

The market proposes, and the convex step confirms. The number of tasks never changes here.
"""

from bbu_solver.jto.market.moves import PLACE
from bbu_solver.jto.plan import PRICE_CEILING, REJECTED, Plan
from bbu_solver.jto.workbench import EVERY, Workbench

LEAST_GAIN = 2e-3
"""In ln(objective), for a move to be worth a try."""
WORTH_OVERTIME, OVERTIME_ROUNDS = 0.03, 6
"""A round that gains this much earns another past the budget, but only so often."""
RELIEF_ROUNDS = 8
FAILURES = 2
"""Single moves that may fail before a stage ends."""
EJECTIONS = 2
DOUBT, DOUBTS = 0.4, 4
"""An exchange is tried if it seems to lose less than this share of a task's radio cost, until so
many have failed."""


def relieve(bench: Workbench, plan: Plan, budget: float) -> Plan:
    """Try to make an overloaded plan fit."""
    barred, most, failures = bench.new_bars(), EVERY, 0
    for _ in range(RELIEF_ROUNDS):
        if plan.feasible or failures == FAILURES or bench.clock.is_up():
            break
        penalty = PRICE_CEILING * plan.overload
        proposal = bench.propose(plan, PLACE, -0.01 * penalty, most=most, barred=barred)
        if not proposal.moves or -proposal.change < 0.1 * penalty:
            break
        trial = bench.solve(proposal.plan, cutoff=plan.merit + 5)
        if trial.overload < plan.overload:
            plan, most = trial, 2 * proposal.moves
        else:
            most = max(proposal.moves // 3, 1)
            if proposal.moves == 1:
                barred[proposal.first, trial.grants["route"][proposal.first]] = True
                failures += 1
        if bench.work > budget:
            break
    return plan


def improve(bench: Workbench, plan: Plan, budget: float) -> Plan:
    """Make batches of moves while they help, in smaller batches after a failure."""
    barred, most, failures, promise = bench.new_bars(), EVERY, 0, WORTH_OVERTIME
    overtime = OVERTIME_ROUNDS
    while plan.size and failures < FAILURES and not bench.clock.is_up():
        overtime -= bench.work > budget
        if bench.work > budget and (promise < WORTH_OVERTIME or overtime < 0):
            break
        proposal = bench.propose(plan, PLACE, -LEAST_GAIN, most=most, barred=barred)
        if not proposal.moves:
            break
        trial = bench.solve(proposal.plan, cutoff=plan.merit)
        if bench.is_better(trial, plan):
            plan, most, promise = trial, 2 * proposal.moves, plan.merit - trial.merit
            if promise < LEAST_GAIN:
                break
        else:
            most, promise = max(proposal.moves // 3, 1), -proposal.change / 10
            if proposal.moves == 1:
                barred[proposal.first, trial.grants["route"][proposal.first]] = True
                failures += 1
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
