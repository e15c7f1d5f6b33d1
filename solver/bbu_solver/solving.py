"""The one way from a problem to a verified result.

Numba and CVXPY take seconds to import, so each is imported only when it is needed.
"""

import copy
from dataclasses import replace
from functools import cache

import numpy as np

from bbu_solver.clock import Clock
from bbu_solver.explain import Explainer
from bbu_solver.options import Options
from bbu_solver.problem import Network, Problem, Tasks
from bbu_solver.result import Result
from bbu_solver.threads import single_threaded_blas
from bbu_solver.verify import verify


def solve(problem: Problem, options: Options | None = None) -> Result:
    """Decide which tasks to admit, and each one's power, path and CPU share.

    The same input gives the same result, unless a time limit cuts the search short. Raises
    `UnsupportedError` if the method cannot honour an option or the size of the problem.
    """
    warm_up()
    return _solve(problem, options or Options())


@cache
def warm_up() -> None:
    """Load the kernels, compiling them if they are not on disk. The first solve does this too."""
    network = Network(
        bandwidth_hz=1e6, noise_w=1.0, fronthaul_bps=1e9, cpu_hz=1.5, energy_coefficient=1.0
    )
    tasks = Tasks(rrh=[0, 0], cycles=1.0, bits=1e3, deadline_s=1.0, max_power_w=1.0)
    _solve(Problem(network, tasks, np.eye(2)), Options())


def is_compiled() -> bool:
    """Whether `warm_up` will take about a second, rather than compile the kernels first."""
    from bbu_solver.jto import engine  # noqa: F401 (this defines the kernels)
    from bbu_solver.jto.compiler import is_cached

    return is_cached()


def _solve(problem: Problem, options: Options) -> Result:
    from bbu_solver.jto.engine import Engine

    if options.method != "jto":
        from bbu_solver import published

    with single_threaded_blas():
        clock, planned = Clock(options.time_limit_s), _with_allowances(problem, options)
        engine = Engine(planned, options, clock)
        if options.method == "jto":
            outcome = engine.decide()
        else:
            outcome = engine.assess(published.allocate(planned, options, clock))
        report = verify(problem, outcome.allocation, options)
    if not report.valid:
        raise RuntimeError(f"{options.method} failed verification: {report.violations[0].detail}")

    explainer = Explainer(
        problem,
        options,
        outcome.routes,
        outcome.alone,
        outcome.allocation,
        report,
        clock.interrupted,
    )
    return Result(
        allocation=outcome.allocation,
        report=report,
        rejections=explainer.rejections(outcome.obstacles),
        prices=outcome.prices,
        accepted_upper_bound=max(outcome.accepted_upper_bound, report.accepted_weight),
        objective_lower_bound=min(outcome.objective_lower_bound, report.objective),
        stopped="time_limit" if clock.interrupted else "converged",
    )


def _with_allowances(problem: Problem, options: Options) -> Problem:
    """Take the SINR margin off each user's own gain, and the control delay off each deadline."""
    if not (options.sinr_margin_db or options.control_delay_s):
        return problem
    gain, tasks = problem.gain.copy(), copy.copy(problem.tasks)
    np.fill_diagonal(gain, gain.diagonal() / options.sinr_margin)
    vars(tasks)["deadline_s"] = tasks.deadline_s - options.control_delay_s
    return replace(problem, gain=gain, tasks=tasks)
