"""The conversion of a baseline's plan to a Decision, through the same verifier as the engine's."""

import time
from collections.abc import Callable

import bbu_solver
from bbu_controller.schemas import Decision, Scenario
from bbu_controller.schemas.from_solver import to_decision
from bbu_controller.schemas.to_solver import to_options, to_problem
from bbu_solver import Allocation, Problem, Rejection
from bbu_solver.support.threads import single_threaded_blas

Planner = Callable[[Scenario, Problem, bbu_solver.Options], tuple[Allocation, list[Rejection]]]
"""A planner gets one round, by name and by index, and returns its allocation and rejections."""


def decide(scenario: Scenario, planner: Planner) -> Decision:
    """Decide a round with schedules, in a pool whose channels and capacities never change."""
    started = time.perf_counter()
    with single_threaded_blas():
        problem, options = to_problem(scenario), to_options(scenario.options)
        allocation, rejections = planner(scenario, problem, options)
        report = bbu_solver.verify(problem, allocation, options)
    if not report.valid:
        raise RuntimeError(f"A baseline failed verification: {report.violations[0].detail}")
    result = bbu_solver.Result(
        allocation=allocation,
        report=report,
        rejections=tuple(rejections),
        prices=None,
        # A baseline proves nothing, so its bounds are the trivial ones.
        accepted_upper_bound=float(problem.tasks.weight.sum()),
        objective_lower_bound=0.0,
        stopped="converged",
    )
    return to_decision(scenario, problem, result, started)
