"""Fixed grants: uploads in flight that keep their rates exactly, as every method's last resort.

An upload may have been granted right up to its limits. It then still meets them, but no solver
finds a point strictly inside.
"""

from typing import NamedTuple

import numpy as np

from bbu_solver.model import latency, rate, receiver
from bbu_solver.model.allocation import Allocation
from bbu_solver.model.allowances import with_allowances
from bbu_solver.model.alone import fastest_upload_s
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.radio import IDEAL
from bbu_solver.model.routes import routes_along
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.model.uplink import Assignment, UplinkGrants
from bbu_solver.support.arrays import Bools, Floats
from bbu_solver.verification import Report, verify


class FixedGrants(NamedTuple):
    """Uploads at their granted rates, each with the constant CPU share that ends it on time."""

    allocation: Allocation
    report: Report


def fixed_grants(
    given: Problem, options: Options, fits_alone: Bools, gain: Floats, assignment: Assignment
) -> FixedGrants | None:
    """Return the uploads in flight that fit alone as fixed grants, or None if they break a limit.

    `gain` is that of the assignment, with the allowances applied. With schedules the shares may
    overload a node, since its tasks can take turns.
    """
    problem = with_allowances(given, options)
    network, tasks = problem.network, problem.tasks
    task = np.array([k for k in sorted(problem.promises) if fits_alone[k]], np.int64)
    paths = tuple(problem.promises[k].path for k in task.tolist())
    rate_bps = np.array([problem.promises[k].rate_bps for k in task.tolist()])
    upload_s = tasks.bits[task] / rate_bps
    time_s = latency.time_left_s(tasks.deadline_s[task], routes_along(network, paths).propagation_s)
    too_fast = upload_s * (1 + ROUNDING) < fastest_upload_s(given, options)[task]
    if (too_fast | (upload_s >= time_s)).any():
        return None
    radio, nats = network.radio or IDEAL, rate_bps * rate.nats_per_bit(network.bandwidth_hz)
    assignment = assignment.of(task)
    nats *= network.subbands / assignment.subbands
    mcs = rate.lowest_mcs(radio, nats) if radio.mcs else None
    sinr = rate.needed_sinr(nats, radio.min_sinr) if mcs is None else radio.mcs_sinr[mcs]
    coupling, noise_w = receiver.normalised(gain[np.ix_(task, task)], network.noise_w)
    if not noise_w.all():  # An upload's RRH or sub-bands no longer hear it.
        return None
    power_w = receiver.powers_for(sinr, coupling, noise_w, guess_w=sinr * noise_w)
    cpu_hz = tasks.cycles[task] / (time_s - upload_s)
    granted_bps = rate_bps if network.radio else None
    uplink = UplinkGrants(task, assignment, power_w, granted_bps, mcs)
    allocation = Allocation.of(uplink, cpu_hz=cpu_hz, paths=paths)
    report = verify(given, allocation, options)
    is_valid = all(options.schedule and violation.kind == "node" for violation in report.violations)
    return FixedGrants(allocation, report) if is_valid else None
