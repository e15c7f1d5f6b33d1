"""What happens inside the methods, for the paper's Fig. 4."""

from bbu_solver.clock import Clock
from bbu_solver.options import Options
from bbu_solver.problem import Problem
from bbu_solver.published import asm, dto, jto_ccp
from bbu_solver.published.setting import Setting
from bbu_solver.threads import single_threaded_blas


def lateness_trace_s(problem: Problem, options: Options) -> list[float]:
    """Σα at each iteration of the feasibility analysis of `asm`, or else of `jto-ccp`."""
    admit = asm.admit if options.method == "asm" else jto_ccp.admit
    with single_threaded_blas():
        plans = admit(Setting.of(problem, options, Clock(None)))
        return [float(plan.lateness_s.sum()) for plan in plans]


def radio_admissions(problem: Problem, options: Options) -> int:
    """How many tasks Algorithm 6 hands on to Algorithm 7."""
    with single_threaded_blas():
        task, _ = dto.allocate_power(Setting.of(problem, options, Clock(None)))
    return len(task)
