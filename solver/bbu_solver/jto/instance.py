"""A problem in the engine's units, as flat records that kernels can read.

Rates are in nats per symbol, so that a rate is ln(1 + SINR). Nodes, links and fronthauls are all
*resources*, numbered in that order, and each load is a share of its resource's capacity.
"""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.arrays import Bools, Floats, Ints, Records
from bbu_solver.jto.compiler import inlined
from bbu_solver.options import Options
from bbu_solver.problem import Problem
from bbu_solver.routes import Routes

RESERVE = 3e-8
"""The share of each deadline that is left unused.

It keeps deadlines true after rounding. It shrinks with the time that remains, and is halved for an
upload in flight, which so has a little room each time that it is planned again.
"""

TASK = np.dtype(
    [
        ("data", "f8"),  # upload time × rate
        ("cycles", "f8"),
        ("deadline_s", "f8"),  # less the reserve
        ("reserve_s", "f8"),
        ("max_power_w", "f8"),
        ("noise_w", "f8"),  # σ²/G[k, k]: the power for an SINR of 1, alone
        ("max_rate", "f8"),  # alone
        ("weight", "f8"),
        ("fronthaul", "i8"),  # a resource
        ("choosy", "?"),  # may not take every route
        ("locked", "?"),  # must stay in the plan
    ],
    align=True,
)
ROUTE = np.dtype(
    [
        ("node", "i8"),
        ("hops", "i8"),
        ("propagation_s", "f8"),
        ("width", "f8"),  # the capacity of the thinnest link
        ("coefficient", "f8"),  # ηΛ of the node
    ],
    align=True,
)


class Instance(NamedTuple):
    tasks: Records
    coupling: Floats
    """(K, K) F[k, j] = G[k, j]/G[k, k], with a zero diagonal."""
    echo: Floats
    """(K, K) F[k, j]·F[j, k]"""
    routes: Records
    links: Ints
    """(R, most hops) The resources that are each route's links."""
    usable: Bools
    """(K, R) Whether the task may take the route, and would meet its deadline there alone."""
    capacity: Floats
    """Per resource."""
    energy: bool
    """Whether the objective is in joules."""


@inlined
def resource_of(instance: Instance, k: int, r: int, j: int) -> int:
    """Task k on route r uses 2 + hops resources: its node, its fronthaul, and then the links."""
    if j == 0:
        return int(instance.routes[r].node)
    return int(instance.tasks[k].fronthaul if j == 1 else instance.links[r, j - 2])


def nats_per_bit(problem: Problem) -> float:
    """The engine's rate for one bit per second."""
    return math.log(2) / problem.network.bandwidth_hz


def scale(
    problem: Problem, options: Options, rate_bps: Floats, routes: Routes, usable: Bools
) -> Instance:
    """`rate_bps` is each task's best rate alone."""
    network, given, nats = problem.network, problem.tasks, nats_per_bit(problem)
    nodes, links = len(network.cpu_hz), len(network.link_ends)
    own_gain = np.where(rate_bps > 0, problem.gain.diagonal(), np.inf)
    with np.errstate(over="ignore"):
        coupling = problem.gain / own_gain[:, None]
        noise_w = network.noise_w / own_gain
    np.fill_diagonal(coupling, 0)

    promised = list(problem.promises)
    tasks = np.zeros(len(given), TASK)
    tasks["data"] = given.bits * nats
    tasks["cycles"] = given.cycles
    tasks["reserve_s"] = RESERVE * given.deadline_s
    tasks["reserve_s"][promised] /= 2
    tasks["deadline_s"] = given.deadline_s - tasks["reserve_s"]
    tasks["max_power_w"] = given.max_power_w
    tasks["noise_w"] = noise_w
    tasks["max_rate"] = rate_bps * nats
    tasks["weight"] = given.weight
    tasks["fronthaul"] = nodes + links + given.rrh
    if given.allowed_nodes is not None:
        tasks["choosy"] = ~given.allowed_nodes.all(axis=1)
    tasks["choosy"][promised] = True

    table = np.zeros(len(routes), ROUTE)
    table["node"] = routes.node
    table["hops"] = (routes.links >= 0).sum(axis=1)
    table["propagation_s"] = routes.propagation_s
    table["width"] = routes.width_bps * nats
    table["coefficient"] = options.compute_weight * network.energy_coefficient[routes.node]

    capacity = network.cpu_hz, network.link_capacity_bps * nats, network.fronthaul_bps * nats
    return Instance(
        tasks=tasks,
        coupling=coupling,
        echo=coupling * coupling.T,
        routes=table,
        links=np.ascontiguousarray(nodes + routes.links),
        usable=np.ascontiguousarray(usable),
        capacity=np.concatenate(capacity),
        energy=options.objective == "energy",
    )
