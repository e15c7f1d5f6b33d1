"""What each task could achieve with the whole network to itself."""

from dataclasses import dataclass

import numpy as np

from bbu_solver import radio
from bbu_solver.arrays import Bools, Floats
from bbu_solver.problem import Problem
from bbu_solver.routes import Routes

HEADROOM = 1e-6
"""A task fits only with this share of its deadline to spare, since no grant sits on a limit."""


@dataclass(frozen=True, eq=False)
class Alone:
    """Per task, at full power and with all of a node's CPU."""

    rate_bps: Floats
    """The most that the channel and the fronthaul carry."""
    upload_s: Floats
    latency_s: Floats
    """(K, R) On each route; infinite where the task may not or cannot run."""
    min_deadline_s: Floats
    usable: Bools
    """(K, R) Whether the deadline would be met."""


def alone(problem: Problem, routes: Routes) -> Alone:
    network, tasks = problem.network, problem.tasks
    snr = problem.gain.diagonal() * tasks.max_power_w / network.noise_w
    rate_bps = radio.rate_bps(snr, network.bandwidth_hz)
    rate_bps = np.minimum(rate_bps, network.fronthaul_bps[tasks.rrh])
    with np.errstate(divide="ignore", over="ignore"):
        upload_s = tasks.bits / rate_bps
        latency_s = np.maximum(upload_s[:, None], np.outer(tasks.bits, 1 / routes.width_bps))
        latency_s += np.outer(tasks.cycles, 1 / network.cpu_hz[routes.node])
    latency_s += routes.propagation_s
    if tasks.allowed_nodes is not None:
        latency_s[~tasks.allowed_nodes[:, routes.node]] = np.inf
    min_deadline_s = latency_s.min(axis=1, initial=np.inf) * (1 + HEADROOM)
    usable = latency_s * (1 + HEADROOM / 2) <= tasks.deadline_s[:, None]
    return Alone(rate_bps, upload_s, latency_s, min_deadline_s, usable)
