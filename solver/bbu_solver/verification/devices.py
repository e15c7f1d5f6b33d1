"""The verification of the tasks that run locally, on their own UEs."""

from typing import NamedTuple

import numpy as np

from bbu_solver.errors import InvalidProblemError
from bbu_solver.model.allocation import Allocation
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.verification.report import Violation


class LocalRuns(NamedTuple):
    """The totals and the violations of the tasks that run on their UEs."""

    weight: float
    power_w: float
    energy_j: float
    violations: list[Violation]


def run_locally(problem: Problem, allocation: Allocation, options: Options) -> LocalRuns:
    tasks, weight, power_w, energy_j, violations = problem.tasks, 0.0, 0.0, 0.0, []
    for k, cpu_hz in allocation.local.items():
        if k not in range(len(tasks)) or k in np.asarray(allocation.task):
            raise InvalidProblemError("local must name tasks of the problem that are not accepted")
        fault = _fault(problem, k, cpu_hz, options)
        if fault is not None:
            violations.append(Violation("local", k, f"Task {tasks.ids[k]} {fault}."))
        weight += float(tasks.weight[k])
        if 0 < cpu_hz < np.inf:
            power_w += float(tasks.local_energy_coefficient[k] * cpu_hz**3)
            energy_j += float(tasks.local_energy_coefficient[k] * cpu_hz**2 * tasks.cycles[k])
    return LocalRuns(weight, power_w, energy_j, violations)


def _fault(problem: Problem, k: int, cpu_hz: float, options: Options) -> str | None:
    tasks = problem.tasks
    if k in problem.promises:
        return "is being uploaded, so cannot run on its UE"
    if not 0 < cpu_hz <= tasks.local_cpu_hz[k] * (1 + ROUNDING):
        return f"runs at {cpu_hz:.9g} Hz on its UE, which has {tasks.local_cpu_hz[k]:.9g}"
    latency_s = float(tasks.cycles[k]) / cpu_hz + options.control_delay_s
    if latency_s > tasks.deadline_s[k] * (1 + ROUNDING):
        deadline = f"{1e3 * tasks.deadline_s[k]:.9g} ms"
        return f"takes {1e3 * latency_s:.9g} ms on its UE, and its deadline is {deadline}"
    return None
