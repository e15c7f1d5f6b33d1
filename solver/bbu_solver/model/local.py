"""Local execution: a task runs on its own UE, and uses no radio or network resource."""

from dataclasses import dataclass

import numpy as np

from bbu_solver.model import cost
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.tolerances import RESERVE, ROUNDING
from bbu_solver.support.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class OnDevice:
    """The feasibility, speed and cost of running each task locally."""

    any_fits: bool
    fits: Bools
    """(K,) The mask of the tasks that can run locally within their deadlines."""
    cpu_hz: Floats
    """(K,) The lowest, and so cheapest, speed that meets the deadline, raised for `ue_wanted_s`."""
    cost: Floats
    """(K,) The objective term of each local run, which is infinite if the task does not fit."""
    least_cost: Floats
    """(K,) The objective term of each local run at the lowest speed that meets the deadline."""


def on_device(problem: Problem, options: Options) -> OnDevice:
    tasks = problem.tasks
    if not np.count_nonzero(tasks.local_cpu_hz):
        never = np.full(len(tasks), np.inf)
        return OnDevice(False, np.zeros(len(tasks), bool), tasks.local_cpu_hz, never, never)
    time_s = tasks.deadline_s - options.control_delay_s
    fits = tasks.cycles <= tasks.local_cpu_hz * time_s * (1 + ROUNDING / 2)
    fits[list(problem.promises)] = False
    run_s = np.tile(time_s * (1 - RESERVE), (2, 1))  # As it will be, and at its longest.
    if options.schedule and problem.foresight:
        for k, wanted_s in problem.foresight.ue_wanted_s.items():
            run_s[0, k] = min(run_s[0, k], wanted_s)
    with np.errstate(divide="ignore"):
        cpu_hz = np.where(fits, np.minimum(tasks.cycles / run_s, tasks.local_cpu_hz), 1)
    coefficient = options.compute_weight * tasks.local_energy_coefficient
    costs = cost.compute_cost(coefficient, cpu_hz, tasks.cycles, options.counts_energy)
    return OnDevice(bool(fits.any()), fits, cpu_hz[0], *np.where(fits, costs, np.inf))
