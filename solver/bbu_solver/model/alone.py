"""What each task could achieve with the whole network to itself.

A task that misses its deadline alone misses it in every decision, so methods, bounds and
rejections all start from here.
"""

from dataclasses import dataclass

import numpy as np

from bbu_solver.model import rate
from bbu_solver.model.problem import Problem
from bbu_solver.model.routes import Routes
from bbu_solver.model.tolerances import ADMISSION_MARGIN, ROUNDING
from bbu_solver.support.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Alone:
    """Per task, at full power and with all the CPU that a node can give it."""

    rate_bps: Floats
    """The most that the channel and the fronthaul carry."""
    upload_s: Floats
    latency_s: Floats
    """(K, R) On each route; infinite where the task may not or cannot run."""
    min_deadline_s: Floats
    """The least deadline with which a route would be usable."""
    usable: Bools
    """(K, R) Whether the task may take the route, and would meet its deadline there."""
    might_fit: Bools
    """(K,) The tasks that fit with the margin on the other side, so that bounds miss none."""
    fits: Bools
    """(K,) The tasks for which some route is usable."""


def alone(problem: Problem, routes: Routes) -> Alone:
    """The routes must include the paths of the uploads in flight."""
    network, tasks = problem.network, problem.tasks
    rate_bps = np.minimum(_channel_bps(problem), network.fronthaul_bps[tasks.rrh])
    with np.errstate(divide="ignore", over="ignore"):
        upload_s = tasks.bits / rate_bps
        latency_s = np.maximum(upload_s[:, None], np.outer(tasks.bits, 1 / routes.width_bps))
        latency_s += np.outer(tasks.cycles, 1 / network.task_cpu_hz[routes.node])
    latency_s += routes.propagation_s
    if tasks.allowed_nodes is not None:
        latency_s[~tasks.allowed_nodes[:, routes.node]] = np.inf
    min_deadline_s = latency_s.min(axis=1, initial=np.inf) * (1 + ADMISSION_MARGIN)
    usable = latency_s * (1 + ADMISSION_MARGIN / 2) <= tasks.deadline_s[:, None]

    # An upload in flight keeps its path, and may have been granted right up to its limits.
    for k, promise in problem.promises.items():
        route = routes.paths.index(promise.path)
        usable[k] = False
        usable[k, route] = latency_s[k, route] <= tasks.deadline_s[k] * (1 + ROUNDING)
    might_fit = min_deadline_s <= tasks.deadline_s * (1 + 2 * ADMISSION_MARGIN)
    return Alone(
        rate_bps,
        upload_s,
        latency_s,
        min_deadline_s,
        usable,
        might_fit,
        np.asarray(usable.any(axis=1)),
    )


def fastest_upload_s(problem: Problem) -> Floats:
    """(K,) With only the channel as a limit (eq. 27). Infinite for a task that is not heard."""
    with np.errstate(divide="ignore", over="ignore"):
        return problem.tasks.bits / _channel_bps(problem)


def needed_cpu_hz(cycles: Floats | float, budget_s: Floats) -> Floats:
    """L/T̃, the least CPU that executes within the budget T̃. Infinite where no time is left."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(budget_s > 0, cycles / budget_s, np.inf)


def _channel_bps(problem: Problem) -> Floats:
    snr = problem.gain.diagonal() * problem.tasks.max_power_w / problem.network.noise_w
    return rate.carried_bps(problem.network, snr)
