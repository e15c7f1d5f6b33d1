"""The best rate and latency of each task alone, with no interference and no contention.

A task that misses its deadline alone misses it in every decision, so methods, bounds and
rejections all start from here.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bbu_solver.model.checks import replaced
from bbu_solver.model.lone_uplink import BestUplink, LoneUplink
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.routes import Routes
from bbu_solver.model.tolerances import ADMISSION_MARGIN, RESERVE, ROUNDING
from bbu_solver.support.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Alone:
    """The figures of each task alone, at full power and with all the CPU that a node allows."""

    uplink: BestUplink
    rate_bps: Floats
    """(K,) The highest rate that each task's channel and fronthaul support, in bit/s."""
    upload_s: Floats
    latency_s: Floats
    """(K, R) The least latency on each route, which is infinite where the task cannot run."""
    min_deadline_s: Floats
    """(K,) The shortest deadline with which each task would have a usable route."""
    usable: Bools
    """(K, R) The mask of the routes that each task may take and on which it meets its deadline."""
    might_fit: Bools
    """(K,) The mask of tasks that fit with the admission margin relaxed, so bounds miss none."""
    fits: Bools
    """(K,) The mask of the tasks that have a usable route."""


def alone(problem: Problem, routes: Routes, uplink: BestUplink) -> Alone:
    """Return each task's figures alone, in a problem that has its allowances applied.

    `routes` must hold the paths of the uploads in flight.
    """
    network, tasks = problem.network, problem.tasks
    rate_bps = np.minimum(uplink.channel_bps, network.fronthaul_bps[uplink.assignment.rrh])
    with np.errstate(divide="ignore", over="ignore"):
        upload_s = tasks.bits / rate_bps
        latency_s = np.maximum(upload_s[:, None], tasks.bits[:, None] / routes.width_bps)
        latency_s += tasks.cycles[:, None] / network.task_cpu_hz[routes.node]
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
        uplink,
        rate_bps,
        upload_s,
        latency_s,
        min_deadline_s,
        usable,
        might_fit,
        np.asarray(usable.any(axis=1)),
    )


class LoneGrant(NamedTuple):
    """A task on its fastest route, and times that meet its deadline there if it is alone."""

    task: int
    route: int
    upload_s: float
    execution_s: float


def lone_grant(problem: Problem, routes: Routes, fit: Alone, eligible: Bools) -> LoneGrant | None:
    """Return a grant for the eligible task that is most worth serving alone, if any fits.

    That is an upload in flight, or else the heaviest task, and of those the one with most to spare.
    Its fastest upload and execution are slowed by one factor, until just before its deadline.
    """
    tasks, latency_s = problem.tasks, np.where(fit.usable, fit.latency_s, np.inf)
    least_s = latency_s.min(axis=1, initial=np.inf)
    task = np.flatnonzero(eligible & (least_s * (1 + ADMISSION_MARGIN / 2) <= tasks.deadline_s))
    if not len(task):
        return None
    is_new = ~np.isin(task, list(problem.promises))
    order = np.lexsort((least_s[task] / tasks.deadline_s[task], -tasks.weight[task], is_new))
    k = int(task[order[0]])
    r = int(latency_s[k].argmin())
    upload_s = max(fit.upload_s[k], tasks.bits[k] / routes.width_bps[r])
    execution_s = tasks.cycles[k] / problem.network.task_cpu_hz[routes.node[r]]
    time_s = tasks.deadline_s[k] * (1 - RESERVE) - routes.propagation_s[r]
    slowdown = time_s / (upload_s + execution_s)
    return LoneGrant(k, r, float(slowdown * upload_s), float(slowdown * execution_s))


def fastest_upload_s(given: Problem, options: Options) -> Floats:
    """Return each upload's least time, limited only by the channel (eq. 27); infinite at rate 0."""
    unlimited = replaced(
        given.network, fronthaul_bps=np.full_like(given.network.fronthaul_bps, np.inf)
    )
    with np.errstate(divide="ignore", over="ignore"):
        return (
            given.tasks.bits
            / LoneUplink(replaced(given, network=unlimited), options).best.channel_bps
        )


def needed_cpu_hz(cycles: Floats | float, budget_s: Floats) -> Floats:
    """Return L/T̃, the least CPU that executes within the time T̃, or infinity if T̃ ≤ 0."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(budget_s > 0, cycles / budget_s, np.inf)
