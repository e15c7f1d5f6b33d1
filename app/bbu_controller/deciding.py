"""These functions solve a Scenario and check a Decision, as the service and `bbu` do."""

import time

import bbu_solver
from bbu_controller import held_cpu
from bbu_controller.schemas import Decision, Plan, Scenario, Verdict, validate
from bbu_controller.schemas.from_solver import to_decision, to_error, to_verdict
from bbu_controller.schemas.parsing import reject
from bbu_controller.schemas.to_solver import (
    problem_on,
    shared_network,
    to_allocation,
    to_options,
    to_problem,
)
from bbu_controller.schemas.verification import plan_flaws
from bbu_solver.model.checks import replaced
from bbu_solver.support.threads import single_threaded_blas

_DECISION_S, _ENTRY_S = 1.5e-4, 4e-6
"""Building a Decision takes about the first of these, and the second for each task in it."""
_MIN_SOLVE_S = 1e-4
"""The solver's limit where conversion has used up the time, since a limit must be positive."""


def decide(scenario: Scenario) -> Decision:
    """Solve a scenario with its own options.

    Unless a time limit cuts the search short, the same scenario gives the same decision, apart
    from `solve_ms`. A process that has just compiled the kernels may round differently.

    Args:
        scenario: The network, the channels, the tasks and the options. Each field's name ends in
            its unit, and times are in milliseconds.

    Returns:
        The verified decision, with a grant or a reason for each task.

    Raises:
        BbuError: The method cannot honour an option, the radio or the number of tasks. The `code`
            is `unsupported`.
    """
    bbu_solver.warm_up()
    started = time.perf_counter()
    try:
        with single_threaded_blas():  # The gains are a matrix product too.
            problem = problem_on(shared_network(scenario.network), scenario)
            options = _with_time_left(to_options(scenario.options), problem, started)
            result = held_cpu.explain(
                scenario, problem, options, bbu_solver.solve(problem, options)
            )
    except bbu_solver.UnsupportedError as error:
        raise to_error(scenario, error) from error
    return to_decision(scenario, problem, result, started)


def _with_time_left(
    options: bbu_solver.Options, problem: bbu_solver.Problem, started: float
) -> bbu_solver.Options:
    """Return the options with what the conversions on both sides leave of the time limit."""
    if (limit_s := options.time_limit_s) is None:
        return options
    entries = len(problem.tasks) + len(problem.executing or ())
    left_s = limit_s - (time.perf_counter() - started) - _DECISION_S - _ENTRY_S * entries
    return replaced(options, time_limit_s=max(left_s, min(limit_s, _MIN_SOLVE_S)))


def check(scenario: Scenario, decision: Plan | Decision) -> Verdict:
    """Recompute a decision from its powers, paths and CPU shares, and list what it violates.

    Args:
        scenario: The scenario that was decided on, with its options.
        decision: Anyone's decision, with powers in watts and CPU in cycles per second.

    Returns:
        The verdict, with each violation and the totals that the decision really achieves.

    Raises:
        BbuError: The decision names an unknown task, or one twice or in the wrong list. The `code`
            is `invalid_input`.
    """
    plan = decision if isinstance(decision, Plan) else validate(decision.model_dump(), Plan)
    reject(plan_flaws(plan, scenario))
    problem = to_problem(scenario)
    allocation = to_allocation(plan, scenario, problem.tasks.rrh)
    report = bbu_solver.verify(problem, allocation, to_options(scenario.options))
    return to_verdict(scenario, problem, plan, allocation, report)
