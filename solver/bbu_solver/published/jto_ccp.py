"""Joint task offloading as published: Algorithms 2 and 5."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bbu_solver.published.ccp import lower_power
from bbu_solver.published.convergence import MAX_ITERATIONS, has_converged
from bbu_solver.published.feasibility import find_feasible, speed_up
from bbu_solver.published.iterate import Iterate
from bbu_solver.published.placement import first_placement, place_for_latency, place_for_power
from bbu_solver.published.setting import Setting
from bbu_solver.published.start import first_powers


def first_iterate(setting: Setting) -> Iterate:
    task, power_w = first_powers(setting)
    return first_placement(setting, task, power_w, reserved_s=np.zeros(len(task)))


def admit(setting: Setting) -> Iterator[Iterate]:
    """Yield the iterates of Algorithm 2. By Theorem 1 their total lateness never rises."""
    return find_feasible(first_iterate(setting), place_for_latency, speed_up)


def optimise(iterate: Iterate) -> Iterator[Iterate]:
    """Yield the iterates of Algorithm 5. By Theorem 2 their objective never rises."""
    clock = iterate.setting.clock
    yield iterate
    for _ in range(MAX_ITERATIONS):
        if clock.is_up():
            return
        before_w, iterate = iterate.objective_w, place_for_power(iterate)
        for power_w in lower_power(iterate.uplink, iterate.power_w, iterate.upload_budget_s, clock):
            iterate = replace(iterate, power_w=power_w)
            yield iterate
        if has_converged(before_w, iterate.objective_w):
            return
