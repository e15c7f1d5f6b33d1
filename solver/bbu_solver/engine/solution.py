"""A set of tasks with a route for each, before and after the convex step."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from bbu_solver.engine.instance import Instance
from bbu_solver.kernels.compiler import constant
from bbu_solver.support.arrays import Bools, Floats, Records, copy_records

REJECTED = constant(-1)
"""The route of a task that is not in the set."""

GRANT = np.dtype(
    [
        ("route", "i8"),
        ("log_ratio", "f8"),  # z = ln(upload time / execution time)
        ("log_power", "f8"),  # q
        ("sinr_price", "f8"),  # the multiplier of the task's SINR, the floor's included
        ("floor_price", "f8"),  # of the radio's floor alone
        ("rate_price", "f8"),  # of its rate cap
        ("power_price", "f8"),  # of its power limit
        ("cpu_price", "f8"),  # and of its own limit on CPU, if it has one
    ],
    align=True,
)


class Status(Enum):
    """What is known of a solution's limits."""

    FEASIBLE = "It meets every limit."
    OVERLOADED = "It is the optimum of a set that exceeds some limits, and its prices say which."
    UNSOLVED = "Its figures are only a warm start."
    ABANDONED = "It was given up: it cannot fit, cannot beat its rival, or ran out of time."


class Candidate(NamedTuple):
    """Routes that are yet to be solved. All other figures are only a warm start."""

    grants: Records
    """The GRANT of each task."""
    prices: Floats
    """The price of each resource."""

    @property
    def accepted(self) -> Bools:
        return np.asarray(self.grants["route"] != REJECTED)


class Solution(NamedTuple):
    """What the convex step found for a candidate.

    Prices are elasticities: the fall in ln(objective) per unit of ln(limit).
    """

    status: Status
    grants: Records
    prices: Floats
    size: int
    weight: float
    objective: float
    merit: float
    """ln(objective), plus each price times what its limit is exceeded by: about the ln of the exact
    optimum if the set fits, and otherwise mostly the penalty times the overload."""
    overload: float
    """The sum of the shares by which limits are exceeded. It is infinite where that is unknown."""
    lower_bound: float = 0.0
    """A bound on the objective of this set and placement, which is tight after an exact solve."""

    @property
    def feasible(self) -> bool:
        return self.status is Status.FEASIBLE

    @property
    def overloaded(self) -> bool:
        return self.status is Status.OVERLOADED

    @property
    def accepted(self) -> Bools:
        return np.asarray(self.grants["route"] != REJECTED)

    def candidate(self) -> Candidate:
        """Return a copy to change and then solve, warm."""
        return Candidate(copy_records(self.grants), self.prices.copy())

    def abandoned(self) -> "Solution":
        return self._replace(status=Status.ABANDONED, merit=math.inf, overload=math.inf)


def unsolved(instance: Instance, candidate: Candidate) -> Solution:
    """Return a candidate as a solution of which nothing is known."""
    size, weight = _size_and_weight(instance, candidate)
    return Solution(Status.UNSOLVED, *candidate, size, weight, math.nan, math.inf, math.inf)


def known_to_fit(instance: Instance, candidate: Candidate, objective: float) -> Solution:
    """Return a candidate that meets every limit as it stands, as a solution."""
    size, weight = _size_and_weight(instance, candidate)
    merit = math.log(objective) if size else -math.inf
    return Solution(Status.FEASIBLE, *candidate, size, weight, objective, merit, 0.0)


def nothing_accepted(instance: Instance) -> Solution:
    grants, prices = np.zeros(len(instance.tasks), GRANT), np.zeros(len(instance.capacity))
    grants["route"] = REJECTED
    return Solution(Status.FEASIBLE, grants, prices, 0, 0.0, 0.0, -math.inf, 0.0)


def weigh_the_same(weight: float, other: float) -> bool:
    """Return whether two sums of weights differ by no more than rounding."""
    return math.isclose(weight, other, rel_tol=1e-12)


def _size_and_weight(instance: Instance, candidate: Candidate) -> tuple[int, float]:
    accepted = candidate.accepted
    return int(np.count_nonzero(accepted)), float(instance.tasks["weight"] @ accepted)
