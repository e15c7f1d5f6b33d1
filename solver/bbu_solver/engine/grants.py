"""The conversions between the engine's solutions and allocations in SI units."""

from typing import NamedTuple

import numpy as np

from bbu_solver.engine.instance import Instance
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import REJECTED, Candidate, Solution, nothing_accepted
from bbu_solver.model import latency, rate, receiver
from bbu_solver.model.allocation import Allocation
from bbu_solver.model.uplink import UplinkGrants
from bbu_solver.support.arrays import Floats, Ints, Path


class Demands(NamedTuple):
    """The accepted tasks, and what each takes."""

    task: Ints
    route: Ints
    rate: Floats
    cpu_hz: Floats


def demands_of(instance: Instance, solution: Solution) -> Demands:
    task = solution.accepted.nonzero()[0]
    route, u = solution.grants["route"][task], np.exp(solution.grants["log_ratio"][task])
    time_s = time_left_s(instance, task, route)
    nats, _ = latency.rate_at(instance.tasks["data"][task] / time_s, u)
    cpu_hz, _ = latency.cpu_at(instance.tasks["cycles"][task] / time_s, u)
    return Demands(task, route, nats, cpu_hz)


def time_left_s(instance: Instance, task: Ints, route: Ints) -> Floats:
    deadline_s, propagation_s = instance.tasks["deadline_s"], instance.routes["propagation_s"]
    return np.asarray(latency.time_left_s(deadline_s[task], propagation_s[route]))


def needed_sinr(instance: Instance, task: Ints, nats: Floats) -> Floats:
    band, min_sinr = instance.tasks["band"][task], instance.tasks["min_sinr"][task]
    return np.asarray(rate.needed_sinr(nats / band, min_sinr))


def granted_rates(setup: Setup, task: Ints) -> Floats:
    """Return the rates that these uploads in flight have had so far, in nats per symbol."""
    rate_bps = np.array([setup.problem.promises[k].rate_bps for k in task.tolist()])
    return np.asarray(rate_bps * rate.nats_per_bit(setup.problem.network.bandwidth_hz))


def powers_for(instance: Instance, task: Ints, nats: Floats, guess_w: Floats) -> Floats:
    """Return the powers that give exactly these rates while only these tasks, in order, send."""
    coupling, noise_w = instance.coupling, instance.tasks["noise_w"][task]
    if len(task) < len(coupling):
        coupling = coupling.take(task, 0).take(task, 1)
    return receiver.powers_for(needed_sinr(instance, task, nats), coupling, noise_w, guess_w)


def uplink_of(setup: Setup, solution: Solution) -> UplinkGrants:
    """Return the solution's uplink grants. With an MCS table, each task must be on an MCS.

    The solution's own powers leave each SINR a little above need, which would load the links.
    Gains keep a margin for rounding, which a UE that needs its full power must do without.
    """
    instance, network = setup.instance, setup.problem.network
    task, _, nats, _ = demands_of(instance, solution)
    power_w = powers_for(instance, task, nats, np.exp(solution.grants["log_power"][task]))
    return UplinkGrants(
        task=task,
        assignment=setup.gains.assignment.of(task),
        power_w=np.minimum(power_w, setup.problem.tasks.max_power_w[task]),
        rate_bps=nats / rate.nats_per_bit(network.bandwidth_hz) if network.radio else None,
        mcs=setup.mcs[task] if setup.radio.mcs else None,
    )


def paths_of(setup: Setup, solution: Solution) -> tuple[Path, ...]:
    return tuple(
        [setup.routes.paths[r] for r in solution.grants["route"].tolist() if r != REJECTED]
    )


def allocation_of(setup: Setup, solution: Solution) -> Allocation:
    """Return the solution as an allocation with constant shares."""
    cpu_hz = demands_of(setup.instance, solution).cpu_hz
    return Allocation.of(uplink_of(setup, solution), cpu_hz=cpu_hz, paths=paths_of(setup, solution))


def candidate_of(setup: Setup, allocation: Allocation) -> Candidate:
    """Return the allocation's set and placement, whose paths must be among the setup's routes."""
    instance, task = setup.instance, allocation.task
    candidate = nothing_accepted(instance).candidate()
    route = np.array([setup.routes.paths.index(path) for path in allocation.paths], np.int64)
    execution_s = instance.tasks["cycles"][task] / allocation.cpu_hz
    fastest_s = instance.tasks["data"][task] / instance.tasks["max_rate"][task]
    upload_s = np.maximum(time_left_s(instance, task, route) - execution_s, fastest_s)
    candidate.grants["route"][task] = route
    candidate.grants["log_ratio"][task] = np.log(upload_s / execution_s)
    candidate.grants["log_power"][task] = np.log(allocation.power_w)
    return candidate
