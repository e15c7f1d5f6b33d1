"""What stays fixed while one of the paper's methods runs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bbu_solver.arrays import Bools, Floats
from bbu_solver.clock import Clock
from bbu_solver.options import Options
from bbu_solver.problem import Problem
from bbu_solver.relaxed import fastest_upload_s, needed_cpu_hz
from bbu_solver.routes import Routes, candidate_routes, routes_along


@dataclass(frozen=True, eq=False)
class Setting:
    problem: Problem
    options: Options
    clock: Clock
    routes: Routes
    usable: Bools
    """(K, R) Whether a task may take a route, and alone would be on time over it."""
    promised_bps: Floats
    """(K,) The rate of an upload in flight, and 0 for a new task."""

    @classmethod
    def of(cls, problem: Problem, options: Options, clock: Clock) -> Self:
        network, tasks, routes = problem.network, problem.tasks, _routes(problem)
        budget_s = (tasks.deadline_s - fastest_upload_s(problem))[:, None] - routes.propagation_s
        usable = needed_cpu_hz(tasks.cycles[:, None], budget_s) <= network.cpu_hz[routes.node]
        usable &= (network.fronthaul_bps[tasks.rrh] > 0)[:, None]
        if tasks.allowed_nodes is not None:
            usable &= tasks.allowed_nodes[:, routes.node]
        promised_bps = np.zeros(len(tasks))
        for k, promise in problem.promises.items():
            usable[k] &= [path == promise.path for path in routes.paths]
            promised_bps[k] = promise.rate_bps
        return cls(problem, options, clock, routes, usable, promised_bps)


def _routes(problem: Problem) -> Routes:
    """The usual candidates, nearest first, and then the paths of uploads in flight."""
    routes = candidate_routes(problem.network)
    promised = sorted({promise.path for promise in problem.promises.values()} - set(routes.paths))
    return routes_along(problem.network, [*routes.paths, *promised]) if promised else routes
