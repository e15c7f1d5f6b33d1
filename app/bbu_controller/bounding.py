"""The upper bound on what any decision could accept in a scenario."""

import math

import bbu_solver
from bbu_controller.schemas import Scenario
from bbu_controller.schemas.bound import Bound
from bbu_controller.schemas.to_solver import to_options, to_problem
from bbu_controller.schemas.unit_warnings import warnings_for


def bound(scenario: Scenario) -> Bound:
    """Return the bound. Only `schedule`, the margin, the control delay and the time limit count."""
    problem = to_problem(scenario)
    warnings = warnings_for(scenario, problem)
    if problem.promises:  # A decision may have to break them, so they take up no room here.
        new_tasks = [task for task in scenario.tasks if not task.running]
        problem = to_problem(scenario.model_copy(update={"tasks": new_tasks}))
    found = bbu_solver.bound(problem, to_options(scenario.options))
    return Bound(
        accepted_upper_bound=found.accepted_upper_bound,
        requested_weight=math.fsum(problem.tasks.weight),
        exact=found.exact,
        warnings=warnings,
    )
