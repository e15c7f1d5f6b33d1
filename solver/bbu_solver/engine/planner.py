"""The interface between the outer loop and the two ways to give out CPU.

`shares.SharePlanner` gives each task one constant share, and `schedule.planner.SchedulePlanner`
gives it CPU over time. The outer loop knows only what is declared here.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from bbu_solver.engine.meter import Meter
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import Solution
from bbu_solver.explain import Obstacle
from bbu_solver.model.allocation import Allocation
from bbu_solver.result import Prices
from bbu_solver.support.arrays import Bools

WeightBound = Callable[[float], float]
"""A function from a weight that has been reached to a weight that no solution exceeds."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A solution, with the outer choices under which it holds."""

    setup: Setup
    solution: Solution

    @property
    def merit(self) -> float:
        """The logarithm of the plan's cost, if it is feasible."""
        return self.solution.merit

    def under(self, setup: Setup) -> Self:
        """Return the same solution under a variant that leaves it valid."""
        return replace(self, setup=setup)


P = TypeVar("P", bound=Plan)


class Insertion(NamedTuple, Generic[P]):
    """A plan with more tasks, which may be overloaded."""

    plan: P
    tasks: int
    """The number of tasks that were tried."""
    first: int
    """The most promising of those tasks."""


class Outcome(NamedTuple):
    """An allocation that has yet to be verified, and what is known about it."""

    allocation: Allocation
    prices: Prices | None
    obstacles: dict[int, Obstacle]
    accepted_upper_bound: float
    objective_lower_bound: float
    setup: Setup


class Planner(Protocol[P]):
    """A planner chooses tasks, routes, powers and CPU, for fixed combiners and rate laws."""

    meter: Meter

    def start(self, setup: Setup) -> P:
        """Return the feasible plan that accepts no task."""

    def adopt(self, plan: P, setup: Setup, solution: Solution) -> P:
        """Return the plan with this solution's routes and upload times, just as they are."""

    def optimise(self, plan: P, setup: Setup, *, must_gain: bool = False) -> P:
        """Run the convex step for the plan's set and placement, under a variant of its setup.

        With `must_gain`, it may give up once the result is plainly no better than the plan.
        """

    def search(self, plan: P, bound: WeightBound) -> P:
        """Return a feasible plan that serves the setup's goal at least as well as this one."""

    def insert(self, plan: P, tabu: Bools, max_tasks: int) -> Insertion[P] | None:
        """Try waiting tasks, on routes that are not tabu. A single one need not seem to fit."""

    def lacks_cpu(self, plan: P) -> bool:
        """Return whether it is plain, with no solve, that no node has room for a waiting task."""

    def relocate(self, plan: P, budget: float) -> P:
        """Move tasks to other routes, to lower the plan's cost or its overload."""

    def is_better(self, plan: P, other: P) -> bool:
        """Return whether the plan is feasible, and serves its goal better than the other."""

    def polishes(self, plan: P) -> bool:
        """Return whether other combiners or MCSs could gain enough to be worth further solves."""

    def finish(self, plan: P) -> P:
        """Solve the plan's set and placement to the final accuracy."""

    def outcome(self, plan: P, bound: WeightBound) -> Outcome:
        """Return the plan's allocation, with its bounds and what keeps each other task out."""
