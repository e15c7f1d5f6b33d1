"""Greedy insertion: each task in turn takes the route on which it adds the least cost.

The nodes' costs are exact. Those of the radio are estimates from one solution's prices, which
ignore what the inserted tasks do to each other. So the result is a proposal, which the convex step
confirms or not.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bbu_solver.engine.instance import Instance, sinr_needed
from bbu_solver.engine.schedule.jobs import Workload, put, release_s
from bbu_solver.engine.schedule.node.solve import COST, schedule_node
from bbu_solver.engine.schedule.node.types import NOWHERE, Nodes
from bbu_solver.engine.solution import REJECTED
from bbu_solver.kernels.compiler import also_compiled, inlined, inner, kernel
from bbu_solver.model import cost, latency
from bbu_solver.support.arrays import Bools, Floats, Ints, Records

_MAX_NODES = 8
"""A task takes the best of the first so many nodes that have time for it."""
_SLACK_SHARES = (1.0, 0.5, 0.25, 0.1, 0.03, 0.0)
"""Where a node has no time for a task, the uploads to it are shortened. They keep these shares of
their slack in turn, down to their time at full power with no interference."""
_MIN_IMPROVEMENT = 2e-3
"""A relocation must save this share of the task's own energy."""

OPTION = np.dtype(
    [
        ("route", "i8"),  # REJECTED if no node has time for the task
        ("slack_share", "f8"),
        # What the task adds to the whole cost.
        ("energy_j", "f8"),
        ("charge_j", "f8"),
        # The cost of its node with the task on it.
        ("node_energy_j", "f8"),
        ("node_charge_j", "f8"),
    ]
)


class Values(NamedTuple):
    """What admitting a task gains, and what its joules count for against that."""

    weight: Floats
    """The weight of each task. With minus infinity, insertion takes the task out."""
    per_energy_j: float
    per_charge_j: float


class Offers(NamedTuple):
    """What the radio, links and fronthauls would charge the tasks."""

    costs: Records
    """(K, R) The INSERTION_COST of each task on each route."""
    tabu: Bools
    """(K, R) The routes that a task may not take."""
    unit_j: float
    """The cost of which the prices in the grants are shares."""


@kernel
def insert(
    instance: Instance,
    nodes: Nodes,
    load: Workload,
    grants: Records,
    order: Ints,
    offers: Offers,
    values: Values,
) -> tuple[Records, float]:
    """Put each task of `order` on its best route if it is worth that, and otherwise leave it out.

    A task that has a route already is relocated. The workload changes in place, and `grants` gets a
    warm start for each new route. Returns each task's best OPTION, and the work done.
    """
    options, bounds_j, work = np.empty(len(order), OPTION), np.empty(len(instance.routes)), 0.0
    for i in range(len(order)):
        k, best = order[i], options[i]
        job, cutoff_j = load.jobs[k], math.inf
        home, upload_s, best.route = job.route, job.upload_s, job.route
        if home != REJECTED:
            entry, best.slack_share = load.costs[job.node], 1.0
            best.node_energy_j, best.node_charge_j = entry.energy_j, entry.charge_j
            put(instance, load.jobs, k, REJECTED, 0.0)
            without = schedule_node(load.jobs, nodes, instance.routes[home].node, COST)
            best.energy_j = entry.energy_j - without.energy_j + offers.costs[k, home].transport_j
            best.charge_j, work = entry.charge_j - without.charge_j, work + without.work
            entry.energy_j, entry.charge_j, entry.is_current = without.energy_j, without.charge_j, 0
            cutoff_j = best.energy_j + best.charge_j - _MIN_IMPROVEMENT * abs(best.energy_j)

        _bound_costs(instance, offers, k, bounds_j)
        nodes_with_time = 0
        while nodes_with_time < _MAX_NODES:
            r = _next_route(instance, bounds_j, cutoff_j)
            if r == REJECTED:
                break
            n = instance.routes[r].node
            put(instance, load.jobs, k, r, _cheapest_upload_s(instance, offers, k, r))
            for share in range(len(_SLACK_SHARES) if r != home else 0):
                extra_j = _shorten_uploads(instance, load, grants, offers, k, _SLACK_SHARES[share])
                found = schedule_node(load.jobs, nodes, n, COST)
                work += found.work
                if found.fits:
                    energy_j = found.energy_j - load.costs[n].energy_j + extra_j
                    energy_j += offers.costs[k, r].transport_j
                    charge_j = found.charge_j - load.costs[n].charge_j
                    if energy_j + charge_j < cutoff_j:
                        best.route, best.slack_share = r, _SLACK_SHARES[share]
                        best.energy_j, best.charge_j = energy_j, charge_j
                        best.node_energy_j, best.node_charge_j = found.energy_j, found.charge_j
                        cutoff_j, upload_s = energy_j + charge_j, job.upload_s
                    nodes_with_time += 1
                    break
            _shorten_uploads(instance, load, grants, offers, k, 1.0)
            put(instance, load.jobs, k, REJECTED, 0.0)

        if best.route != REJECTED and is_worthwhile(values, k, best):
            put(instance, load.jobs, k, best.route, upload_s)
            _commit(instance, load, grants, offers, k, best)
    return options, work


@inlined
def is_worthwhile(values: Values, k: int, option: Any) -> bool:
    """Return whether task k's weight exceeds what its option costs."""
    return bool(values.weight[k] > price_of(values, option.energy_j, option.charge_j))


@also_compiled
def price_of(values: Values, energy_j: float, charge_j: float) -> float:
    """Return the weight that this energy and this congestion charge are worth."""
    return values.per_energy_j * energy_j + values.per_charge_j * charge_j


@inlined
def _cheapest_upload_s(instance: Instance, offers: Offers, k: int, r: int) -> float:
    """Return the upload time that would be best for task k if it had its node to itself."""
    time_s = latency.time_left_s(instance.tasks[k].deadline_s, instance.routes[r].propagation_s)
    return float(time_s * latency.time_shares(math.exp(offers.costs[k, r].log_ratio))[0])


@inner
def _bound_costs(instance: Instance, offers: Offers, k: int, bounds_j: Floats) -> None:
    """Fill in task k's cost on each route if the node had no other jobs and no price."""
    task = instance.tasks[k]
    for r in range(len(bounds_j)):
        route, bounds_j[r] = instance.routes[r], math.inf
        if offers.costs[k, r].transport_j < math.inf and not offers.tabu[k, r]:
            time_s = latency.time_left_s(task.deadline_s, route.propagation_s)
            cpu_hz = task.cycles / (time_s - _cheapest_upload_s(instance, offers, k, r))
            compute_j = cost.compute_cost(route.coefficient, cpu_hz, task.cycles, True)
            bounds_j[r] = offers.costs[k, r].transport_j + compute_j


@inner
def _next_route(instance: Instance, bounds_j: Floats, cutoff_j: float) -> int:
    """Return the route with the least bound below the cutoff, and rule out all to its node."""
    best = REJECTED
    for r in range(len(bounds_j)):
        if bounds_j[r] < cutoff_j:
            best, cutoff_j = r, bounds_j[r]
    for r in range(len(bounds_j) if best != REJECTED else 0):
        if instance.routes[r].node == instance.routes[best].node:
            bounds_j[r] = math.inf
    return int(best)


@inner
def _shorten_uploads(
    instance: Instance, load: Workload, grants: Records, offers: Offers, k: int, share: float
) -> float:
    """Release the jobs on job k's node as if their uploads kept this share of their slack.

    Returns the estimated cost in joules. At fixed interference, an upload's energy is in proportion
    to its time and its SINR.
    """
    extra = 0.0
    for j in range(len(grants)):
        job, task = load.jobs[j], instance.tasks[j]
        if job.node != NOWHERE and job.node == load.jobs[k].node:
            shorter_s = _shortened_s(task, job.upload_s, share)
            job.release_s = release_s(instance, j, job.route, shorter_s)
            if share < 1.0:
                usual = job.upload_s * sinr_needed(task, task.data / job.upload_s)
                shorter = shorter_s * sinr_needed(task, task.data / shorter_s)
                price = offers.costs[k, job.route].sinr_price if j == k else grants[j].sinr_price
                extra += price * (shorter / usual - 1.0)
    return extra * offers.unit_j


@inlined
def _shortened_s(task: Any, upload_s: float, share: float) -> float:
    return float(upload_s - (1.0 - share) * max(upload_s - task.data / task.max_rate, 0.0))


@inner
def _commit(
    instance: Instance, load: Workload, grants: Records, offers: Offers, k: int, option: Any
) -> None:
    """Make the option of job k, which is on its route already, a part of the workload."""
    n, grant, offer = load.jobs[k].node, grants[k], offers.costs[k, option.route]
    for j in range(len(grants)):
        job = load.jobs[j]
        if job.node == n:
            shorter_s = _shortened_s(instance.tasks[j], job.upload_s, option.slack_share)
            put(instance, load.jobs, j, job.route, shorter_s)
    entry = load.costs[n]
    entry.energy_j, entry.charge_j, entry.is_current = option.node_energy_j, option.node_charge_j, 0
    if grant.route != option.route:
        grant.route, grant.log_power = option.route, offer.log_power
        grant.sinr_price = offer.sinr_price
        grant.power_price = grant.cpu_price = grant.floor_price = grant.rate_price = 0.0
