"""The relaxed model of the paper's section VI: no interference, and no link or fronthaul limit.

Every task then sends at full power over a shortest path, and tasks compete for CPU alone.
"""

from dataclasses import dataclass

import numpy as np

from bbu_solver.model import latency
from bbu_solver.model.alone import fastest_upload_s, needed_cpu_hz
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.routes import candidate_routes
from bbu_solver.model.tolerances import RELAXED_LIMIT
from bbu_solver.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The relaxed model, as arrays of shape (K, N) for each task on each node."""

    time_s: Floats
    """T' is the time left for upload and execution, or minus infinity where a task cannot go."""
    execution_budget_s: Floats
    """T̃ is the time that the fastest upload leaves for execution (eqs. 27 to 29)."""
    node_share: Floats
    """The minimum share of the node that the task needs, or infinity where it cannot get that."""


def relax(problem: Problem, options: Options, upload_s: Floats | None = None) -> Relaxation:
    """Return the relaxed model. `upload_s` may tighten the channel's minimum upload times."""
    network, tasks = problem.network, problem.tasks
    if upload_s is None:
        upload_s = fastest_upload_s(problem, options)
    propagation_s = candidate_routes(network).least_propagation_s(len(network.cpu_hz))
    propagation_s[network.cpu_hz == 0] = np.inf

    deadline_s = tasks.deadline_s * RELAXED_LIMIT - options.control_delay_s
    time_s = latency.time_left_s(deadline_s[:, None], propagation_s)
    if tasks.allowed_nodes is not None:
        time_s[~tasks.allowed_nodes] = -np.inf
    for k, promise in problem.promises.items():
        time_s[k, np.arange(len(network.cpu_hz)) != promise.path[-1]] = -np.inf

    budget_s = time_s - upload_s[:, None] / RELAXED_LIMIT
    need_hz = needed_cpu_hz(tasks.cycles[:, None], budget_s) / RELAXED_LIMIT
    share = np.where(need_hz <= network.task_cpu_hz, need_hz, np.inf) / network.cpu_hz
    return Relaxation(time_s, budget_s, share)
