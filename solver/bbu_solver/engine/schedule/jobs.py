"""The kernels that turn uploads into jobs for the nodes, and that schedule those nodes."""

from typing import Any, NamedTuple

import numpy as np

from bbu_solver.engine.instance import Instance
from bbu_solver.engine.schedule.node.latest import find_latest_releases
from bbu_solver.engine.schedule.node.solve import SLOPES, STEPS, gather, schedule_node
from bbu_solver.engine.schedule.node.types import JOB, NOWHERE, STEP, Nodes
from bbu_solver.engine.solution import REJECTED
from bbu_solver.kernels.compiler import inlined, inner, kernel
from bbu_solver.model import latency
from bbu_solver.model.over_time import Executing
from bbu_solver.model.tolerances import RESERVE
from bbu_solver.support.arrays import Ints, Records, copy_records

NODE_COST = np.dtype([("energy_j", "f8"), ("charge_j", "f8"), ("is_current", "i8")])
"""The cost of a node's schedule. It is current if its jobs' slopes and latest releases are too."""

# A job is released a little after its data arrives, and due a little early: it takes half of its
# task's reserve, and when executing a quarter. So each time that it is planned again, it has a
# little more room than its last schedule used.
_LATE_RELEASE, _EARLY_DUE = 1 + RESERVE / 8, 1 - RESERVE / 4

_USABLE = 1 - 1e-5
"""The latest releases use only this share of a node, so that its prices stay finite."""


class Workload(NamedTuple):
    """What the nodes have to do. Kernels change it in place, so each trial takes a copy."""

    jobs: Records
    """The JOB of each task, and then that of each executing task."""
    costs: Records
    """The NODE_COST of each node."""

    def copy(self) -> "Workload":
        return Workload(copy_records(self.jobs), copy_records(self.costs))


def executing_workload(instance: Instance, executing: Executing, nodes: int) -> Workload:
    """Return the workload while no task is accepted."""
    tasks = len(instance.tasks)
    jobs = np.zeros(tasks + len(executing), JOB)
    new, old = jobs[:tasks], jobs[tasks:]
    new["node"], jobs["route"], new["max_upload_s"] = NOWHERE, REJECTED, np.inf
    new["cycles"] = instance.tasks["cycles"]
    old["cycles"] = executing.cycles
    old["node"] = executing.node
    old["release_s"], old["due_s"] = executing.release_s, executing.due_s * _EARLY_DUE
    return Workload(jobs, np.zeros(nodes, NODE_COST))


@inlined
def release_s(instance: Instance, k: int, r: int, upload_s: float) -> float:
    """Return when task k's job is released on route r, after an upload of this length."""
    return float((upload_s + 0.5 * instance.routes[r].propagation_s) * _lateness(instance, k))


@inlined
def longest_upload_s(instance: Instance, k: int, job: Any) -> float:
    """Return the longest upload that the job's node and its UE allow."""
    one_way_s = 0.5 * instance.routes[job.route].propagation_s
    return float(min(job.latest_s / _lateness(instance, k) - one_way_s, job.max_upload_s))


@inlined
def _lateness(instance: Instance, k: int) -> float:
    return _LATE_RELEASE if instance.tasks[k].reserve_s else 1.0


@inner
def put(instance: Instance, jobs: Records, k: int, r: int, upload_s: float) -> None:
    """Make job k that of task k on route r, or take it off its node if r is REJECTED."""
    job, task = jobs[k], instance.tasks[k]
    job.node, job.route, job.upload_s = NOWHERE, r, upload_s
    if r != REJECTED:
        job.node, job.release_s = instance.routes[r].node, release_s(instance, k, r, upload_s)
        job.due_s = task.deadline_s + 0.5 * (task.reserve_s - instance.routes[r].propagation_s)


@kernel
def follow_uploads(instance: Instance, solved: Records, grants: Records, load: Workload) -> float:
    """Give the tasks' jobs the routes and upload times of these grants, and return Σ p·t.

    The grants' time ratios split the deadlines of the TASK records `solved`, which may be a
    model's. They are rewritten to split the instance's own.
    """
    radio_j = 0.0
    for k in range(len(grants)):
        grant, job, upload_s = grants[k], load.jobs[k], 0.0
        if grant.route != REJECTED:
            propagation_s = instance.routes[grant.route].propagation_s
            solved_s = latency.time_left_s(solved[k].deadline_s, propagation_s)
            upload_share, execution_share = latency.time_shares(np.exp(grant.log_ratio))
            upload_s = solved_s * upload_share
            beyond_s = instance.tasks[k].deadline_s - solved[k].deadline_s
            grant.log_ratio = np.log(upload_s / (beyond_s + solved_s * execution_share))
            radio_j += np.exp(grant.log_power) * upload_s
        if grant.route != job.route or upload_s != job.upload_s:
            if job.node != NOWHERE:
                load.costs[job.node].is_current = False
            put(instance, load.jobs, k, grant.route, upload_s)
            if job.node != NOWHERE:
                load.costs[job.node].is_current = False
    return radio_j


@kernel
def schedule_nodes(
    nodes: Nodes, load: Workload, is_final: bool
) -> tuple[int, float, float, Records, float]:
    """Bring the nodes' costs up to date or, if `is_final`, find the exact steps of all of them.

    Returns the first node whose jobs do not fit, or NOWHERE; the total energy and charge in joules;
    the STEP records, if final; and the work done.
    """
    steps, count = np.empty(0, STEP), 0
    own, scratch = np.empty(len(load.jobs), np.int64), np.empty((2, len(load.jobs)))
    energy_j = charge_j = work = 0.0
    for n in range(len(load.costs)):
        entry = load.costs[n]
        if is_final or not entry.is_current:
            found = schedule_node(load.jobs, nodes, n, STEPS if is_final else SLOPES)
            work += found.work
            if not found.fits:
                return n, energy_j, charge_j, steps, work
            entry.energy_j, entry.charge_j, entry.is_current = found.energy_j, found.charge_j, True
            if is_final:
                earlier, steps = steps, np.empty(count + len(found.steps), STEP)
                for i in range(len(steps)):
                    steps[i] = earlier[i] if i < count else found.steps[i - count]
                count = len(steps)
            else:
                _limit_releases(
                    nodes.table[n], load.jobs, own[: gather(load.jobs, n, own)], scratch
                )
        energy_j, charge_j = energy_j + entry.energy_j, charge_j + entry.charge_j
    return NOWHERE, energy_j, charge_j, steps, work


@inner
def _limit_releases(node: Any, jobs: Records, own: Ints, scratch: Any) -> None:
    """Give each job a latest release, no earlier than its own, such that all of them fit."""
    capacity_hz, max_speed_hz = _USABLE * node.capacity_hz, _USABLE * node.max_speed_hz
    find_latest_releases(jobs, own, capacity_hz, max_speed_hz, scratch)
    has_room = True
    for j in own:
        has_room &= jobs[j].latest_s >= jobs[j].release_s or jobs[j].route == REJECTED
    for j in own:
        jobs[j].latest_s = jobs[j].latest_s if has_room else jobs[j].release_s
