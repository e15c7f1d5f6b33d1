"""The relaxed model of the paper's section VI: no interference, and no link or fronthaul limit.

Every task then sends at full power over a shortest path, and tasks compete for CPU alone.
"""

import numpy as np

from bbu_solver import radio
from bbu_solver.arrays import Floats
from bbu_solver.options import Options
from bbu_solver.problem import Problem
from bbu_solver.routes import candidate_routes
from bbu_solver.verify import ROUNDING

GENEROUS = 1 + 2 * ROUNDING
"""Limits are stretched by this, so that whatever the verifier lets pass fits here too."""


def fastest_upload_s(problem: Problem, sinr_margin: float = 1.0) -> Floats:
    """(K,) Alone and at full power (eq. 27). Infinite for a task that is not heard."""
    network, tasks = problem.network, problem.tasks
    snr = problem.gain.diagonal() * tasks.max_power_w / (network.noise_w * sinr_margin)
    with np.errstate(divide="ignore", over="ignore"):
        return tasks.bits / radio.rate_bps(snr, network.bandwidth_hz)


def execution_budget_s(problem: Problem, options: Options) -> Floats:
    """(K, N) T̃: the time left to execute. Minus infinity where a task cannot be sent."""
    network, tasks = problem.network, problem.tasks
    routes = candidate_routes(network)
    propagation_s = np.full(len(network.cpu_hz), np.inf)
    np.minimum.at(propagation_s, routes.node, routes.propagation_s)

    upload_s = fastest_upload_s(problem, options.sinr_margin) / GENEROUS
    left_s = tasks.deadline_s * GENEROUS - options.control_delay_s - upload_s
    usable = np.tile(network.cpu_hz > 0, (len(tasks), 1))
    if tasks.allowed_nodes is not None:
        usable &= tasks.allowed_nodes
    for k, promise in problem.promises.items():
        usable[k] &= np.arange(len(network.cpu_hz)) == promise.path[-1]
    return np.where(usable, left_s[:, None] - propagation_s, -np.inf)


def needed_cpu_hz(cycles: Floats | float, budget_s: Floats) -> Floats:
    """L/T̃, the least CPU that ends in time. Infinite where no time is left."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(budget_s > 0, cycles / budget_s, np.inf)
