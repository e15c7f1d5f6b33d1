"""The data that stay fixed while one of the paper's methods runs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bbu_solver.model.alone import Alone, alone
from bbu_solver.model.lone_uplink import LoneUplink
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.routes import Routes, routes_for
from bbu_solver.support.arrays import Floats
from bbu_solver.support.clock import Clock


@dataclass(frozen=True, eq=False)
class Setting:
    """The inputs of a solve, which stay the same over all of its iterations."""

    problem: Problem
    options: Options
    clock: Clock
    routes: Routes
    alone: Alone
    granted_bps: Floats
    """Each task's granted rate if it is an upload in flight, and 0 if it is new, of shape (K,)."""

    @classmethod
    def of(cls, problem: Problem, options: Options, clock: Clock) -> Self:
        routes, granted_bps = routes_for(problem), np.zeros(len(problem.tasks))
        for k, promise in problem.promises.items():
            granted_bps[k] = promise.rate_bps
        uplink = LoneUplink(problem, Options()).best  # The problem has the allowances applied.
        return cls(problem, options, clock, routes, alone(problem, routes, uplink), granted_bps)
