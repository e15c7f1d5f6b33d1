"""The one way from a problem to a verified result.

Numba and CVXPY take seconds to import, so each is imported only when it is needed.
"""

import math
from functools import cache

import numpy as np

from bbu_solver.explain import Explainer
from bbu_solver.methods import require_support
from bbu_solver.model.checks import replaced
from bbu_solver.model.options import Options
from bbu_solver.model.over_time import Foresight
from bbu_solver.model.problem import Network, Problem, Tasks, require_channels
from bbu_solver.model.radio import Radio
from bbu_solver.model.receiver import Receiver
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.result import Result
from bbu_solver.support.clock import Clock
from bbu_solver.support.collector import collector_paused
from bbu_solver.support.threads import single_threaded_blas
from bbu_solver.verification import verify

_FINISHING_FACTOR = 5.0
"""A fallback solution, the final powers, verification and explanations take about this multiple of
the set-up time. A time limit keeps that much back from the search.
"""


def solve(problem: Problem, options: Options | None = None) -> Result:
    """Decide which tasks to admit, and each one's power, path and CPU.

    The same input gives the same result, unless a time limit cuts the search short. A process that
    has just compiled the kernels may round differently from those that load them.

    Args:
        problem: The network, the channels and the tasks, in SI units.
        options: The method, its objective and its time limit. None means `Options()`.

    Returns:
        The verified allocation, with its figures, its bounds and a reason for each rejection.

    Raises:
        UnsupportedError: The method cannot honour an option, the radio or the size of the problem.
        InvalidProblemError: `choose_rrh` is set, and the problem lacks some RRH's channels.
    """
    warm_up()
    return _solve(problem, options or Options())


@cache
def warm_up() -> None:
    """Load the Numba kernels, and compile them if they are not cached, which takes about a minute.

    The first `solve` of a process does this too, so call it only to keep that solve short.
    """
    network = Network(
        bandwidth_hz=1e6, noise_w=1.0, fronthaul_bps=1e9, cpu_hz=1.5, energy_coefficient=1.0
    )
    tasks = Tasks(rrh=[0, 0], cycles=1.0, bits=1e3, deadline_s=1.0, max_power_w=1.0)
    foresight = Foresight(next_round_s=1.0, age_s=[1, 0], cycles=0.5, bits=1e3, deadline_s=1.0)
    problem = Problem(network, tasks, np.eye(2), foresight=foresight)
    in_subbands = replaced(network, radio=Radio(subbands=2))
    with collector_paused():  # Compiling makes millions of objects, and keeps most.
        for options in (Options(), Options(schedule=True), Options(time_limit_s=0)):
            _solve(problem, options)
        _solve(Problem(in_subbands, tasks, receiver=Receiver([np.eye(2)])), Options())


def is_compiled() -> bool:
    """Return whether `warm_up` will take about a second, rather than compile the kernels first."""
    from bbu_solver.engine import algorithm  # noqa: F401 (this defines the kernels)
    from bbu_solver.kernels.compiler import KERNELS

    return all(kernel.is_cached for kernel in KERNELS)


def _solve(problem: Problem, options: Options) -> Result:
    from bbu_solver.engine import algorithm
    from bbu_solver.engine.setup import Setup

    require_support(problem, options)
    require_channels(problem, options)
    run = algorithm.choose(options)
    with single_threaded_blas():
        clock, setup = Clock(options.time_limit_s), Setup.of(problem, options)
        clock.keep_back(_FINISHING_FACTOR)
        outcome = run(setup, clock)
        report = verify(problem, outcome.allocation, options)
    if not report.valid:
        raise RuntimeError(f"{options.method} failed verification: {report.violations[0].detail}")
    explainer = Explainer(
        problem=problem,
        options=options,
        routes=outcome.setup.routes,
        alone=outcome.setup.alone,
        allocation=outcome.allocation,
        report=report,
        interrupted=clock.interrupted,
    )
    return Result(
        allocation=outcome.allocation,
        report=report,
        rejections=explainer.rejections(outcome.obstacles),
        prices=outcome.prices,
        accepted_upper_bound=_but_for_rounding(
            outcome.accepted_upper_bound, report.accepted_weight
        ),
        objective_lower_bound=_but_for_rounding(outcome.objective_lower_bound, report.objective),
        stopped="time_limit" if clock.interrupted else "converged",
    )


def _but_for_rounding(bound: float, achieved: float) -> float:
    """Return what is achieved if it meets the bound. Any other bound stands, even a false one."""
    return achieved if math.isclose(bound, achieved, rel_tol=ROUNDING) else bound
