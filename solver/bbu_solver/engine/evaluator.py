"""The two things that a search asks for: moves by their estimates, and the solve of a candidate."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bbu_solver.engine.convex.accuracy import BOUNDING, ROUGH, STRICT, Accuracy
from bbu_solver.engine.convex.step import optimise
from bbu_solver.engine.instance import Instance, radio_cost_alone
from bbu_solver.engine.meter import Meter
from bbu_solver.engine.moves.insertion_costs import insertion_costs
from bbu_solver.engine.moves.rules import Rules
from bbu_solver.engine.moves.sweep import sweep
from bbu_solver.engine.solution import Candidate, Solution, Status, weigh_the_same
from bbu_solver.kernels.compiler import kernel
from bbu_solver.support.arrays import Bools, Ints, Records

_NEAR_FIT = 2 * ROUGH.margin
"""An overload below this may come only from the rough margin, or from too low a penalty. Each
required task may add as much, since it was granted right up to its limits."""
_MAX_SLACK_CREDIT = 0.05
"""A merit counts unused margins at their prices, as the exact solve will use them. Extreme prices
overstate that, so the merit stays within this of ln(objective)."""


class Proposal(NamedTuple):
    """A batch of moves, as the candidate that they lead to."""

    candidate: Candidate
    moves: int
    change: float
    """The estimated change of the merit."""
    first: int
    """The task of the most promising move."""


class Ranking(NamedTuple):
    """The best move of each task."""

    tasks: Ints
    """Those that have a move, the most promising first."""
    best_moves: Records
    """A BEST_MOVE per task."""


class Evaluator:
    """An evaluator runs kernels on one instance, and meters them. It changes no argument."""

    def __init__(self, instance: Instance, meter: Meter, task_value: float | None = None) -> None:
        self.instance, self.meter, self.task_value = instance, meter, task_value

    @cached_property
    def admissible(self) -> Bools:
        """The tasks that the goal allows, and that would fit alone."""
        return np.asarray(self.instance.usable.any(axis=1))

    @cached_property
    def admissible_count(self) -> int:
        return int(np.count_nonzero(self.admissible))

    @cached_property
    def likely_objective(self) -> float:
        """A guess at the objective, of which only the order of magnitude matters."""
        return likely_objective(self.instance)

    def unit_of(self, solution: Solution) -> float:
        """Return the cost that a solution's prices, and the estimates from them, are shares of."""
        return solution.objective if solution.size else self.likely_objective

    def new_tabu(self) -> Bools:
        """Return empty (K, R) flags for the routes that a task may not take, or leave by a drop."""
        return np.zeros(self.instance.usable.shape, bool)

    def propose(self, solution: Solution, rules: Rules, tabu: Bools | None = None) -> Proposal:
        """Return the batch of moves that the estimates recommend."""
        return self._sweep(solution, rules, tabu)[0]

    def rank(self, solution: Solution, rules: Rules, tabu: Bools | None = None) -> Ranking:
        """Return each task's best move, were it the only one made."""
        _, best = self._sweep(solution, rules._replace(max_moves=0), tabu)
        tasks = np.flatnonzero(best["route"] != solution.grants["route"])
        return Ranking(tasks[np.argsort(best["change"][tasks], kind="stable")], best)

    def insertion_costs(self, solution: Solution, tasks: Ints) -> Records:
        """Return a (K, R) table of INSERTION_COST records, with the rows of these tasks filled."""
        solved, unit = Candidate(solution.grants, solution.prices), self.unit_of(solution)
        costs, estimates = insertion_costs(self.instance, solved, unit, tasks)
        self.meter.work += _sweep_work(len(solution.grants), estimates)
        return costs

    def solve(
        self, candidate: Candidate, accuracy: Accuracy = ROUGH, cutoff: float = math.inf
    ) -> Solution:
        """Run the convex step. It gives up once the merit is plainly above `cutoff`."""
        solution = self._optimise(candidate, accuracy, cutoff)
        if solution.overloaded:
            required = np.count_nonzero(self.instance.tasks["required"])
            if solution.overload < _NEAR_FIT * (1 + required):
                strict = self._optimise(Candidate(solution.grants, solution.prices), STRICT, cutoff)
                return strict if strict.feasible else solution
        return solution

    def bound(self, solution: Solution) -> float:
        """Return a lower bound on the objective of a set and placement, even another instance's."""
        solved = Candidate(solution.grants, solution.prices)
        return max(0.0, self._optimise(solved, BOUNDING, math.inf).lower_bound)

    def is_better(self, solution: Solution, other: Solution) -> bool:
        """Return whether `solution` is feasible, and serves the goal better than `other`."""
        if not solution.feasible:
            return False
        if self.task_value is not None:
            gain = self.task_value * (solution.weight - other.weight)
            return gain > solution.objective - other.objective
        if not weigh_the_same(solution.weight, other.weight):
            return solution.weight > other.weight
        return solution.merit < other.merit

    def _sweep(
        self, solution: Solution, rules: Rules, tabu: Bools | None
    ) -> tuple[Proposal, Records]:
        solved, unit = Candidate(solution.grants, solution.prices), self.unit_of(solution)
        tabu = self.new_tabu() if tabu is None else tabu
        grants, prices, batch, best, estimates = sweep(
            self.instance, solved, unit, rules, tabu, self.meter.alarm
        )
        self.meter.work += _sweep_work(len(best), estimates)
        return Proposal(Candidate(grants, prices), *batch), best

    def _optimise(self, candidate: Candidate, accuracy: Accuracy, cutoff: float) -> Solution:
        fields, counts = optimise(self.instance, candidate, accuracy, cutoff, self.meter.alarm)
        grants, prices, size, weight, objective, merit, overload, bound = fields
        self.meter.work += _solve_work(size, *counts)
        status = Status.OVERLOADED if overload < math.inf else Status.ABANDONED
        if overload == 0:
            status = Status.FEASIBLE
            merit = max(merit, math.log(objective) - _MAX_SLACK_CREDIT) if size else merit
        return Solution(status, grants, prices, size, weight, objective, merit, overload, bound)


# These were fitted to measured times, in microseconds. Their first terms are Python's share.


def _sweep_work(tasks: int, estimates: int) -> float:
    return 25 + 0.2 * estimates + 0.002 * tasks**2


def _solve_work(size: int, steps: int, factorisations: int, iterations: int) -> float:
    per_factorisation = 0.001 * size**2 + 2.5e-5 * size**3
    per_step, per_iteration = 2 + 0.2 * size + 0.002 * size**2, 2e-4 * size**2
    return (
        15
        + (steps + 0.5) * per_step
        + factorisations * per_factorisation
        + iterations * per_iteration
    )


@kernel
def likely_objective(instance: Instance) -> float:
    """Return ten times what the uploads would cost alone, or 1 if there are none."""
    return 10.0 * radio_cost_alone(instance)[0] or 1.0
