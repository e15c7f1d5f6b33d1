"""The entry point of the paper's methods."""

import numpy as np

from bbu_solver.fixed_grants import fixed_grants
from bbu_solver.model.allocation import Allocation
from bbu_solver.model.allowances import with_allowances
from bbu_solver.model.alone import lone_grant
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.published import asm, dto, jto_ccp
from bbu_solver.published.convergence import last
from bbu_solver.published.iterate import Iterate
from bbu_solver.published.setting import Setting
from bbu_solver.published.uplink import Uplink
from bbu_solver.support.clock import Clock


def allocate(given: Problem, options: Options, clock: Clock) -> Allocation:
    """Decide by `options.method`."""
    problem = with_allowances(given, options)
    setting = Setting.of(problem, options, clock)
    allocation = _iterate(setting).allocation()
    kept = np.count_nonzero(setting.granted_bps[allocation.task])
    if kept < len(problem.promises):
        assignment = setting.alone.uplink.assignment
        fixed = fixed_grants(given, options, setting.alone.fits, problem.gain, assignment)
        if fixed is not None and len(fixed.allocation) > kept:
            return fixed.allocation
    return allocation


def _iterate(setting: Setting) -> Iterate:
    method = setting.options.method
    if method == "dto":
        return dto.allocate_cpu(setting, *dto.allocate_power(setting))
    admit = asm.admit if method == "asm" else jto_ccp.admit
    admitted = last(admit(setting))
    return last(jto_ccp.optimise(admitted if len(admitted) else _one_task(admitted)))


def _one_task(empty: Iterate) -> Iterate:
    """Return a task that fits alone, if there is one. The steps' `MARGIN` can keep it out."""
    setting, problem = empty.setting, empty.setting.problem
    if (grant := lone_grant(problem, setting.routes, setting.alone, setting.alone.fits)) is None:
        return empty
    task = np.array([grant.task])
    uplink, cpu_hz = Uplink.of(problem, task), problem.tasks.cycles[task] / grant.execution_s
    power_w = uplink.sinr_for(uplink.bits / grant.upload_s) / uplink.gain.diagonal()
    return Iterate(setting, task, power_w, cpu_hz, np.array([grant.route]), np.zeros(1))
