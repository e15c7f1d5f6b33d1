"""The intermediate results of the methods, for the paper's Fig. 4."""

from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.published import asm, dto, jto_ccp
from bbu_solver.published.setting import Setting
from bbu_solver.support.clock import Clock
from bbu_solver.support.threads import single_threaded_blas


def lateness_trace_s(problem: Problem, options: Options) -> list[float]:
    """Return Σα at each iteration of the feasibility analysis of `asm`, or else of `jto-ccp`."""
    admit = asm.admit if options.method == "asm" else jto_ccp.admit
    with single_threaded_blas():
        iterates = admit(Setting.of(problem, options, Clock(None)))
        return [float(iterate.lateness_s.sum()) for iterate in iterates]


def radio_admissions(problem: Problem, options: Options) -> int:
    """Return the number of tasks that Algorithm 6 passes on to Algorithm 7."""
    with single_threaded_blas():
        task, _ = dto.allocate_power(Setting.of(problem, options, Clock(None)))
    return len(task)
