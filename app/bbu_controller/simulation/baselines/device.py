"""One round of the local-only baseline: each task runs on its own device, at full speed.

The pool leaves a busy processor out of the round, and defers a task that can wait for it.
"""

import numpy as np

import bbu_solver
from bbu_controller.schemas import Scenario
from bbu_solver import Allocation, Problem, Rejection


def plan(
    scenario: Scenario, problem: Problem, options: bbu_solver.Options
) -> tuple[Allocation, list[Rejection]]:
    """Return an allocation with no uploads, and the rejections. This is a `Planner`."""
    speeds_hz, rejections = {}, []
    for k, task in enumerate(scenario.tasks):
        left_s = float(problem.tasks.deadline_s[k]) - options.control_delay_s
        if left_s <= 0:
            rejections.append(Rejection(k, "expired", "Its deadline has passed."))
        elif task.local and task.local.cpu_hz * left_s >= task.cycles:
            speeds_hz[k] = task.local.cpu_hz
        else:
            detail = f"Its device cannot run it in {1e3 * left_s:.4g} ms."
            rejections.append(Rejection(k, "no_room", detail))
    task_indices, nothing = np.empty(0, np.int64), np.empty(0)
    allocation = Allocation(task_indices, nothing, nothing, (), cpu_schedules=(), local=speeds_hz)
    return allocation, rejections
