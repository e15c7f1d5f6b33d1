"""What one more cycle on a node is expected to cost later tasks, learned from recent arrivals.

Take each node as an earliest-deadline-first queue that loses the work which it cannot finish in
time. In heavy traffic its backlog is a Brownian motion between 0 and the mean window D of its work
(Kruk, Lehoczky, Ramanan and Shreve, 2011). With tasks that take the time S of the whole node,
arriving at the rate r, the load is ρ = r·E[S] and the variance σ² = r·E[S²]. A cycle that is added
at a distance b below the upper end is lost, for some task, if the backlog gets there before it
empties. For ρ < 1 the chance of that is about

    exp(−2(1 − ρ)·b / σ²)

which vanishes when load is light. Times the weight per cycle of the node's tasks, it is the node's
price. Prices in turn decide where the arrivals would go, so the two are iterated to an equilibrium,
by the method of successive averages. A node that some tasks have no alternative to thus gets costly
for the others.
"""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.engine.instance import Instance
from bbu_solver.kernels.compiler import allocating, inner
from bbu_solver.model import cost, latency
from bbu_solver.support.arrays import Bools, Floats, Records

_ITERATIONS = 24
"""The method of successive averages takes so many iterations."""
_MAX_LOSS = 3.0
"""Past a load of 1 the formula exceeds 1. That steers arrivals away, up to this value."""
_UPLOAD_SHARE = 0.2
"""A coming task is expected to spend this share of its time uploading."""

QUEUE = np.dtype(
    [
        ("price", "f8"),  # in joules per cycle
        ("window_s", "f8"),  # D
        ("propagation_s", "f8"),  # of the node's shortest route
        ("max_rate", "f8"),  # of its widest route
        # Sums over the node's arrivals, each times its rate.
        ("cycles", "f8"),
        ("cycles_squared", "f8"),
        ("cycle_windows", "f8"),
        ("value_j", "f8"),
    ]
)


class Arrivals(NamedTuple):
    """The A recent tasks. Each stands for more of its kind."""

    age_s: Floats
    cycles: Floats
    data: Floats
    """The bits, in the units of a TASK record."""
    deadline_s: Floats
    weight: Floats
    fits: Bools
    """(A, N) Each arrival's allowed nodes. `price_nodes` clears those where it would not fit."""


class QueueModel(NamedTuple):
    """The constants of the model, which `forecast` explains."""

    next_round_s: float
    value_in_energies: float
    backlog_room: float
    memory_in_deadlines: float


@allocating
def price_nodes(
    instance: Instance, nodes: Records, arrivals: Arrivals, upload_j: float, model: QueueModel
) -> tuple[Records, float, float]:
    """Return a QUEUE per NODE, the value of a unit of weight, and the energy of a typical cycle.

    `upload_j` is the energy of a typical upload. All prices are 0 if no arrival fits anywhere.
    """
    queues, count = np.empty(len(nodes), QUEUE), len(arrivals.cycles)
    window_s, energy_j = np.empty((count, len(nodes))), np.empty((count, len(nodes)))
    _begin(instance, queues)
    fitting, total_j, weight, cycles, cycle_deadlines, observed_s = 0, 0.0, 0.0, 0.0, 0.0, 0.0
    for k in range(count):
        least_j = _cost_on_each_node(nodes, queues, arrivals, k, window_s[k], energy_j[k])
        observed_s = max(observed_s, arrivals.age_s[k] + model.next_round_s)
        if least_j < math.inf:
            fitting, total_j, weight = fitting + 1, total_j + least_j, weight + arrivals.weight[k]
            cycles += arrivals.cycles[k]
            cycle_deadlines += arrivals.cycles[k] * arrivals.deadline_s[k]
    if not fitting:
        return queues, math.inf, math.inf
    total_j = (total_j + fitting * upload_j) or 1.0  # Where energy is free, any unit will do.
    value_j = model.value_in_energies * total_j / weight

    # Each arrival stands for so many tasks per second: an exponential moving average.
    memory_s, per_s = model.memory_in_deadlines * cycle_deadlines / cycles, np.empty(count)
    remembered_s = -memory_s * math.expm1(-observed_s / memory_s)
    for k in range(count):
        per_s[k] = math.exp(-arrivals.age_s[k] / memory_s) / remembered_s
    for iteration in range(_ITERATIONS):
        _assign(arrivals, per_s, window_s, energy_j, queues, value_j, 2.0 / (iteration + 2.0))
        _reprice(nodes, queues, model.backlog_room)
    return queues, value_j, total_j / cycles


@inner
def _begin(instance: Instance, queues: Records) -> None:
    for queue in queues:
        queue.price = queue.window_s = queue.max_rate = 0.0
        queue.cycles = queue.cycles_squared = queue.cycle_windows = queue.value_j = 0.0
        queue.propagation_s = math.inf
    for route in instance.routes:
        queue = queues[route.node]
        queue.propagation_s = min(queue.propagation_s, route.propagation_s)
        queue.max_rate = max(queue.max_rate, route.max_rate)


@inner
def _cost_on_each_node(
    nodes: Records, queues: Records, arrivals: Arrivals, k: int, window_s: Floats, energy_j: Floats
) -> float:
    """Fill in arrival k's time to execute and its energy per node, and return the least energy."""
    cycles, least_j = arrivals.cycles[k], math.inf
    for n in range(len(nodes)):
        time_s = latency.time_left_s(arrivals.deadline_s[k], queues[n].propagation_s)
        window_s[n] = time_s - max(_UPLOAD_SHARE * time_s, arrivals.data[k] / queues[n].max_rate)
        arrivals.fits[k, n] &= window_s[n] * nodes[n].max_speed_hz > cycles
        energy_j[n] = math.inf
        if arrivals.fits[k, n]:
            energy_j[n] = cost.compute_cost(
                nodes[n].coefficient, cycles / window_s[n], cycles, True
            )
            least_j = min(least_j, energy_j[n])
    return least_j


@inner
def _assign(
    arrivals: Arrivals,
    per_s: Floats,
    window_s: Floats,
    energy_j: Floats,
    queues: Records,
    value_j: float,
    share: float,
) -> None:
    """Move this share of each arrival to its cheapest node, unless the price exceeds its value."""
    for queue in queues:
        queue.cycles *= 1.0 - share
        queue.cycles_squared *= 1.0 - share
        queue.cycle_windows *= 1.0 - share
        queue.value_j *= 1.0 - share
    for k in range(len(per_s)):
        cycles, own_j, best, least_j = arrivals.cycles[k], value_j * arrivals.weight[k], 0, math.inf
        for n in range(len(queues)):
            cost_j = energy_j[k, n] + queues[n].price * cycles
            if cost_j < least_j:
                best, least_j = n, cost_j
        queue, tasks_per_s = queues[best], share * per_s[k]
        if least_j < math.inf and queue.price * cycles < own_j:
            queue.cycles += tasks_per_s * cycles
            queue.cycles_squared += tasks_per_s * cycles * cycles
            queue.cycle_windows += tasks_per_s * cycles * window_s[k, best]
            queue.value_j += tasks_per_s * own_j


@inner
def _reprice(nodes: Records, queues: Records, backlog_room: float) -> None:
    for n in range(len(queues)):
        queue, capacity_hz = queues[n], nodes[n].capacity_hz
        if queue.cycles > 0.0:
            queue.window_s = queue.cycle_windows / queue.cycles
            load, variance_s = queue.cycles / capacity_hz, queue.cycles_squared / capacity_hz**2
            chance = math.exp(-2.0 * (1.0 - load) * backlog_room * queue.window_s / variance_s)
            queue.price = min(chance, _MAX_LOSS) * queue.value_j / queue.cycles
