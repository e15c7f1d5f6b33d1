"""A problem in the engine's units, as flat records that kernels can read.

Rates are in nats per symbol of the whole band, so that a rate is b·ln(1 + SINR) on the fraction b
of it. Nodes, links and fronthauls are all *resources*, numbered in that order. A task takes CPU
from its node, and sends its rate over its *transport*: its fronthaul, and the links of its route.
"""

from typing import Any, NamedTuple

import numpy as np

from bbu_solver.engine.radio.gains import Gains
from bbu_solver.engine.radio.rate_laws import RateLaws
from bbu_solver.kernels.compiler import inlined, inner
from bbu_solver.model import cost, latency, rate, receiver
from bbu_solver.model.alone import Alone
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Network, Problem
from bbu_solver.model.rate import nats_per_bit
from bbu_solver.model.routes import Routes
from bbu_solver.model.tolerances import RESERVE, ROUNDING
from bbu_solver.support.arrays import Bools, Floats, Ints, Records, copy_records

TASK = np.dtype(
    [
        ("data", "f8"),  # D, as upload time × rate
        ("cycles", "f8"),  # L
        ("deadline_s", "f8"),  # T, less the reserve
        ("reserve_s", "f8"),
        ("max_power_w", "f8"),
        ("band", "f8"),  # b
        ("noise_w", "f8"),  # n = σ²/G[k, k]: the power for an SINR of 1, alone
        ("min_sinr", "f8"),  # the radio's floor, or 0
        ("rate_cap", "f8"),  # the radio's rate cap, or infinity
        ("max_rate", "f8"),  # its highest rate alone
        ("fixed_rate", "f8"),  # of a fixed grant, whose loads are off the capacities; or 0
        ("weight", "f8"),
        ("max_cpu", "f8"),  # its own limit, on any node
        ("coefficient", "f8"),  # its own ηΛ, beside its node's: see `schedule.asymptotes`
        ("fronthaul", "i8"),  # the resource index of its fronthaul
        ("restricted", "?"),  # may not take every route
        ("required", "?"),  # may not be dropped
    ],
    align=True,
)
ROUTE = np.dtype(
    [
        ("node", "i8"),
        ("hops", "i8"),
        ("propagation_s", "f8"),
        ("max_rate", "f8"),  # the bottleneck capacity of its links
        ("coefficient", "f8"),  # ηΛ of the node
        ("max_cpu", "f8"),  # the most that the node gives one task
    ],
    align=True,
)

_UNSET = np.empty((0, 0))


class Instance(NamedTuple):
    """The input of the kernels. Nothing changes an instance once a kernel has seen it."""

    tasks: Records
    coupling: Floats
    """(K, K) The normalised interference gains F[k, j] = G[k, j]/G[k, k], with a zero diagonal."""
    round_trip: Floats
    """(K, K) The round-trip coupling F[k, j]·F[j, k], from task k to task j and back."""
    routes: Records
    links: Ints
    """(R, most hops) The resource indices of each route's links, padded with -1."""
    usable: Bools
    """(K, R) The mask of the routes that each task may take, and on which it would fit alone."""
    capacity: Floats
    """The capacity of each resource. With schedules a node's is infinite, and left to the
    scheduler.
    """
    energy: bool
    """This flag is true if the objective is in joules, and false if it is in watts."""


@inlined
def sinr_needed(task: Any, nats: float) -> float:
    """Return the SINR that a TASK needs for this rate."""
    return float(rate.needed_sinr(nats / task.band, task.min_sinr))


@inlined
def rate_at(task: Any, sinr: float) -> float:
    """Return the rate that this SINR gives a TASK, were there no floor and no cap."""
    return float(task.band * rate.nats_at(sinr))


@inlined
def transport_count(instance: Instance, r: int) -> int:
    return int(instance.routes[r].hops + 1)


@inlined
def transport(instance: Instance, k: int, r: int, i: int) -> int:
    """Return the i-th resource that task k's data crosses on route r, from its fronthaul on."""
    return int(instance.links[r, i - 1] if i else instance.tasks[k].fronthaul)


@inlined
def divisible_capacity(instance: Instance, resource: int) -> float:
    """Return the capacity, kept positive and finite so that prices can be divided by it."""
    return float(min(max(instance.capacity[resource], 1e-100), 1e100))


@inner
def radio_cost_alone(instance: Instance) -> tuple[float, int]:
    """Return what the admissible tasks' uploads would cost alone, and how many those are.

    Each is taken to use a third of its deadline.
    """
    total, count = 0.0, 0
    for k in range(len(instance.tasks)):
        task, is_admissible = instance.tasks[k], False
        for r in range(len(instance.routes)):
            is_admissible |= instance.usable[k, r]
        if is_admissible:
            nats = min(3.0 * task.data / task.deadline_s, task.max_rate)
            power_w = task.noise_w * sinr_needed(task, nats)
            total += power_w * cost.cost_per_watt(task.data / nats, instance.energy)
            count += 1
    return total, count


def by_kind(network: Network, per_resource: Floats) -> tuple[Floats, Floats, Floats]:
    """Split a per-resource array into the parts of the nodes, the links and the fronthauls."""
    nodes, links = len(network.cpu_hz), len(network.link_ends)
    return per_resource[:nodes], per_resource[nodes : nodes + links], per_resource[nodes + links :]


def kind_of(network: Network, resource: int) -> tuple[str, int]:
    """Return `node`, `link` or `fronthaul`, and the resource's index among those."""
    for kind, count in (("node", len(network.cpu_hz)), ("link", len(network.link_ends))):
        if resource < count:
            return kind, resource
        resource -= count
    return "fronthaul", resource


def scale(problem: Problem, options: Options, routes: Routes, alone: Alone) -> Instance:
    """Return the instance without its interference, which `with_gains` adds, or rate laws."""
    network, given, in_flight = problem.network, problem.tasks, list(problem.promises)
    nats = nats_per_bit(network.bandwidth_hz)
    nodes, links = len(network.cpu_hz), len(network.link_ends)

    tasks, reserve_s = np.zeros(len(given), TASK), RESERVE * given.deadline_s
    if given.allowed_nodes is not None:
        tasks["restricted"] = ~given.allowed_nodes.all(axis=1)
    for k in in_flight:
        tasks["restricted"][k], reserve_s[k] = True, reserve_s[k] / 2
    tasks["data"], tasks["cycles"] = given.bits * nats, given.cycles
    tasks["deadline_s"], tasks["reserve_s"] = given.deadline_s - reserve_s, reserve_s
    tasks["max_power_w"], tasks["max_rate"] = given.max_power_w, alone.rate_bps * nats
    tasks["weight"], tasks["max_cpu"], tasks["band"] = given.weight, np.inf, 1
    tasks["fronthaul"] = nodes + links + given.rrh

    table, is_link = np.empty(len(routes), ROUTE), routes.links >= 0
    table["node"], table["hops"] = routes.node, is_link.sum(axis=1)
    table["propagation_s"], table["max_rate"] = routes.propagation_s, routes.width_bps * nats
    table["coefficient"] = options.compute_weight * network.energy_coefficient[routes.node]
    table["max_cpu"] = network.task_cpu_hz[routes.node]

    cpu_hz = np.full(nodes, np.inf) if options.schedule else network.cpu_hz
    capacity = cpu_hz, network.link_capacity_bps * nats, network.fronthaul_bps * nats
    return Instance(
        tasks=tasks,
        coupling=_UNSET,
        round_trip=_UNSET,
        routes=table,
        links=routes.links + nodes * is_link,
        usable=alone.usable.copy(),
        capacity=np.concatenate(capacity),
        energy=options.counts_energy,
    )


def with_gains(instance: Instance, network: Network, gains: Gains) -> Instance:
    """Return an instance from `scale` under these gains. `with_laws` completes it."""
    tasks, usable = copy_records(instance.tasks), instance.usable
    if gains.lone_bps is not None:
        tasks["band"] = gains.assignment.subbands / network.subbands
        tasks["fronthaul"] = len(network.cpu_hz) + len(network.link_ends) + gains.assignment.rrh
        lone_rate = gains.lone_bps * nats_per_bit(network.bandwidth_hz)
        fronthaul = instance.capacity[tasks["fronthaul"]] + tasks["fixed_rate"]
        tasks["max_rate"] = np.minimum(tasks["max_rate"], np.minimum(lone_rate, fronthaul))
        usable = tasks["max_rate"][:, None] * (1 + ROUNDING) >= least_rates(instance)
    coupling, tasks["noise_w"] = receiver.normalised(gains.matrix, network.noise_w)
    coupling[tasks["max_rate"] == 0] = 0  # Such a task is never accepted, and its row may overflow.
    return instance._replace(tasks=tasks, coupling=coupling, usable=usable)


def with_laws(instance: Instance, laws: RateLaws) -> Instance:
    """Return an instance from `with_gains` under these rate laws."""
    tasks, coupling, min_sinr = copy_records(instance.tasks), instance.coupling, laws.min_sinr
    if laws.gap is not None:  # A gap is a weaker own gain.
        coupling, min_sinr = coupling * laws.gap[:, None], min_sinr / laws.gap
        tasks["noise_w"] *= laws.gap
    rate_cap = laws.max_rate * tasks["band"]
    tasks["min_sinr"], tasks["rate_cap"] = min_sinr, rate_cap
    tasks["max_rate"] = np.minimum(tasks["max_rate"], rate_cap)
    return instance._replace(tasks=tasks, coupling=coupling, round_trip=coupling * coupling.T)


def least_rates(instance: Instance) -> Floats:
    """Return each task's least rate on each route, with all of its node; infinite if not usable."""
    tasks, routes = instance.tasks, instance.routes
    deadline_s = (tasks["deadline_s"] + tasks["reserve_s"]) * (1 + ROUNDING)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        execution_s = tasks["cycles"][:, None] / routes["max_cpu"]
        upload_s = latency.time_left_s(deadline_s[:, None], routes["propagation_s"]) - execution_s
        fixed = tasks["fixed_rate"][:, None]
        least = np.where(fixed > 0, fixed, tasks["data"][:, None] / upload_s)
        return np.where(instance.usable, least, np.inf)
