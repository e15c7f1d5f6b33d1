"""The planner that gives each task one constant CPU share."""

import math

from bbu_solver.engine import sensitivity
from bbu_solver.engine.budgets import stage_budget
from bbu_solver.engine.convex.accuracy import EXACT
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.grants import allocation_of
from bbu_solver.engine.meter import Meter
from bbu_solver.engine.moves.rules import ADMIT, Rules
from bbu_solver.engine.planner import Insertion, Outcome, Plan, WeightBound
from bbu_solver.engine.search.admission import LIKELY_FIT, Admission
from bbu_solver.engine.search.detours import detours
from bbu_solver.engine.search.placement import improve, repair
from bbu_solver.engine.search.stages import search
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import Candidate, Solution, nothing_accepted
from bbu_solver.model.allocation import Allocation
from bbu_solver.support.arrays import Bools

_DETOUR_SHARE = 0.25
"""Admission over each batch of detours may spend this share of a stage."""
_DETOUR_BATCHES, _BATCHES_TIMES_PAIRS = 8, 200_000
"""There are at most so many batches, plus this over the square of the number of tasks."""


class SharePlanner:
    """This planner runs the local search of `search`. `Planner` describes its methods."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter

    def start(self, setup: Setup) -> Plan:
        return Plan(setup, nothing_accepted(setup.instance))

    def adopt(self, plan: Plan, setup: Setup, solution: Solution) -> Plan:
        return Plan(setup, solution)

    def optimise(self, plan: Plan, setup: Setup, *, must_gain: bool = False) -> Plan:
        cutoff = plan.merit if must_gain else math.inf
        return Plan(setup, self._evaluator(setup).solve(plan.solution.candidate(), cutoff=cutoff))

    def search(self, plan: Plan, bound: WeightBound) -> Plan:
        setup = plan.setup
        best = search(self._evaluator(setup), plan.solution, setup.options.effort, bound)
        return self._admit_over_detours(Plan(setup, best), bound)

    def insert(self, plan: Plan, tabu: Bools, max_tasks: int) -> Insertion[Plan] | None:
        evaluator = self._evaluator(plan.setup)
        threshold = LIKELY_FIT if max_tasks > 1 else math.inf
        proposal = evaluator.propose(
            plan.solution, Rules(ADMIT, threshold, max_moves=max_tasks), tabu
        )
        if not proposal.moves:
            return None
        fuller = Plan(plan.setup, evaluator.solve(proposal.candidate))
        return Insertion(fuller, proposal.moves, proposal.first)

    def lacks_cpu(self, plan: Plan) -> bool:
        return False  # Faster uploads would let the accepted tasks do with smaller shares.

    def relocate(self, plan: Plan, budget: float) -> Plan:
        move = improve if plan.solution.feasible else repair
        return Plan(plan.setup, move(self._evaluator(plan.setup), plan.solution, budget))

    def is_better(self, plan: Plan, other: Plan) -> bool:
        return self._evaluator(plan.setup).is_better(plan.solution, other.solution)

    def polishes(self, plan: Plan) -> bool:
        return True

    def finish(self, plan: Plan) -> Plan:
        if self.meter.is_interruptible and self.meter.clock.is_up():
            return plan
        exact = self.solve_exactly(plan.setup, plan.solution.candidate())
        return exact if exact.solution.feasible else plan

    def solve_exactly(self, setup: Setup, candidate: Candidate) -> Plan:
        return Plan(setup, self._evaluator(setup).solve(candidate, EXACT))

    def outcome(
        self, plan: Plan, bound: WeightBound, allocation: Allocation | None = None
    ) -> Outcome:
        """Return the outcome of the plan, or of an `allocation` with its set and placement."""
        setup, solution = plan.setup, plan.solution
        least = solution.lower_bound
        if setup.has_renewable_gains or setup.radio.mcs or setup.fixed:
            is_late = self.meter.clock.interrupted
            least = 0.0 if is_late else self._evaluator(setup.relaxed()).bound(solution)
        offloaded_only = solution.accepted & ~setup.device.fits
        return Outcome(
            allocation=allocation_of(setup, solution) if allocation is None else allocation,
            prices=sensitivity.shadow_prices(setup, solution),
            obstacles=sensitivity.obstacles(setup, self._evaluator(setup), solution),
            accepted_upper_bound=bound(float(setup.given.tasks.weight @ offloaded_only)),
            objective_lower_bound=max(0.0, least),
            setup=setup,
        )

    def _evaluator(self, setup: Setup) -> Evaluator:
        return Evaluator(setup.instance, self.meter, setup.goal.task_value)

    def _admit_over_detours(self, plan: Plan, bound: WeightBound) -> Plan:
        """Look for paths around full links while tasks are left out, for as long as that admits."""
        meter, tasks = self.meter, len(plan.setup.mcs)
        budget = _DETOUR_SHARE * stage_budget(tasks)
        for _ in range(_DETOUR_BATCHES + _BATCHES_TIMES_PAIRS // (tasks + 1) ** 2):
            setup, best = plan.setup, plan.solution
            if meter.clock.is_up() or best.weight >= bound(best.weight):
                break
            if not (paths := detours(setup, best)):
                break
            setup = setup.with_paths(paths)
            evaluator = self._evaluator(setup)
            fuller = Admission(evaluator).fill(best, meter.work + budget)
            if not evaluator.is_better(fuller, best):
                return plan.under(setup)
            plan = Plan(setup, improve(evaluator, fuller, meter.work + budget))
        return plan
