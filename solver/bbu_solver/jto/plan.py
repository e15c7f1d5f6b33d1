"""A set of tasks with a route for each, and what the convex step found for it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from bbu_solver.arrays import Floats, Records
from bbu_solver.jto.compiler import constant
from bbu_solver.jto.instance import Instance

REJECTED = constant(-1)
"""The route of a task that is not in the plan."""

PRICE_CEILING = 1e4
"""What it costs, in ln(objective), to overload a resource by its whole capacity."""

GRANT = np.dtype(
    [
        ("route", "i8"),
        ("split", "f8"),  # z = ln(upload time / execution time)
        ("log_power", "f8"),  # q
        ("sinr_price", "f8"),  # the multiplier of the task's SINR constraint
        ("power_price", "f8"),  # and of its power limit
    ],
    align=True,
)


@dataclass(eq=False, slots=True)
class Plan:
    """Prices are elasticities: the fall in ln(objective) per unit of ln(limit)."""

    grants: Records
    prices: Floats
    """Per resource."""
    size: int = 0
    weight: float = 0.0
    objective: float = 0.0
    merit: float = -math.inf
    """ln(objective), plus each price times what its limit is exceeded by: about the ln of the exact
    optimum if the plan fits, and otherwise mostly `PRICE_CEILING` times the overload."""
    overload: float = 0.0
    """The sum of the shares by which limits are exceeded."""
    lower_bound: float = 0.0
    """On the objective of this set and placement. It is tight after an exact solve."""

    @classmethod
    def empty(cls, instance: Instance) -> Self:
        grants = np.zeros(len(instance.tasks), GRANT)
        grants["route"] = REJECTED
        return cls(grants, np.zeros(len(instance.capacity)))

    @property
    def feasible(self) -> bool:
        return self.overload == 0

    def draft(self) -> "Plan":
        """A copy to change and then solve, warm."""
        grants = np.frombuffer(bytearray(self.grants.tobytes()), GRANT)  # Faster than `copy`.
        return Plan(grants, self.prices.copy(), self.size)
