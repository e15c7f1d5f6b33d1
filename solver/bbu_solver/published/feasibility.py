"""Algorithm 2's two loops: reduce the total lateness, then reject the task that is latest."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bbu_solver.published.ccp import shorten_uploads
from bbu_solver.published.convergence import MAX_ITERATIONS, has_converged
from bbu_solver.published.iterate import Iterate
from bbu_solver.published.setting import Setting
from bbu_solver.support.arrays import Bools, Floats, Ints

Step = Callable[[Iterate], Iterate]


def find_feasible(iterate: Iterate, *steps: Step) -> Iterator[Iterate]:
    """Yield the first iterate and the iterate after each round of the steps, until none is late."""
    clock = iterate.setting.clock
    yield iterate
    while iterate.lateness_s.any():
        for _ in range(MAX_ITERATIONS):
            before_s = iterate.lateness_s.sum()
            for step in steps:
                if iterate.lateness_s.any() and not clock.is_up():
                    iterate = step(iterate)
            yield iterate
            if not iterate.lateness_s.any() or clock.interrupted:
                return
            if has_converged(before_s, iterate.lateness_s.sum()):
                break
        worst = iterate.node[np.argmax(iterate.lateness_s)]
        iterate = iterate.only(
            all_but_latest(iterate.setting, iterate.task, iterate.lateness_s, iterate.node == worst)
        )
    yield iterate


def speed_up(iterate: Iterate) -> Iterate:
    """Shorten the uploads by one step on problem 19, for the iterate's placement and CPU shares."""
    budget_s, clock = iterate.upload_budget_s, iterate.setting.clock
    power_w = shorten_uploads(iterate.uplink, iterate.power_w, budget_s, iterate.reserved_s, clock)
    return replace(iterate, power_w=power_w)


def all_but_latest(setting: Setting, task: Ints, lateness_s: Floats, rivals: Bools) -> Bools:
    """Return the mask of the tasks that remain when the one with the largest α is rejected.

    An upload in flight is dropped only when no new task is left. A new task goes in its place: the
    latest, or else one of `rivals`, which share a resource with it, or its strongest interferer.
    """
    interference = setting.problem.gain[task[np.argmax(lateness_s)], task]
    is_new = setting.granted_bps[task] == 0
    dropped = int(np.lexsort((interference, rivals, lateness_s, is_new))[-1])
    remaining: Bools = np.arange(len(task)) != dropped
    return remaining
