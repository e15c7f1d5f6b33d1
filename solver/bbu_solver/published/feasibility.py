"""Algorithm 2's two loops: lessen the total lateness, then reject the latest task."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bbu_solver.arrays import Bools, Floats, Ints
from bbu_solver.published.ccp import shorten_uploads
from bbu_solver.published.iteration import MAX_ROUNDS, has_settled
from bbu_solver.published.plan import Plan
from bbu_solver.published.setting import Setting

Step = Callable[[Plan], Plan]


def find_feasible(plan: Plan, *steps: Step) -> Iterator[Plan]:
    """Yield the first plan and the plan after each round of the steps, until none is late."""
    clock = plan.setting.clock
    yield plan
    while plan.lateness_s.any():
        for _ in range(MAX_ROUNDS):
            before_s = plan.lateness_s.sum()
            for step in steps:
                if plan.lateness_s.any() and not clock.is_up():
                    plan = step(plan)
            yield plan
            if not plan.lateness_s.any() or clock.interrupted:
                return
            if has_settled(before_s, plan.lateness_s.sum()):
                break
        worst = plan.node[np.argmax(plan.lateness_s)]
        plan = plan.only(
            all_but_latest(plan.setting, plan.task, plan.lateness_s, plan.node == worst)
        )
    yield plan


def speed_up(plan: Plan) -> Plan:
    """Problem 19, for the plan's placement and CPU shares."""
    power_w = shorten_uploads(
        plan.uplink, plan.power_w, plan.upload_budget_s, plan.reserved_s, plan.setting.clock
    )
    return replace(plan, power_w=power_w)


def all_but_latest(setting: Setting, task: Ints, lateness_s: Floats, rivals: Bools) -> Bools:
    """Which tasks stay when the one with the largest α goes.

    An upload in flight goes only when no new task is left. A new task goes for it: the latest, or
    else one of `rivals`, which share a resource with it, or else its strongest interferer.
    """
    interference = setting.problem.gain[task[np.argmax(lateness_s)], task]
    is_new = setting.promised_bps[task] == 0
    kept: Bools = np.arange(len(task)) != np.lexsort((interference, rivals, lateness_s, is_new))[-1]
    return kept
