"""The passes of the decomposition: each task in turn chooses its route, and prices are updated.

Interference is priced as in `moves.interference`, and kept up to date after each task: it announces
π, what hearing one more watt costs it, and pays c = Σ_j π_j F[j, k] for each watt that it sends
(Huang, Berry and Honig, 2006).
"""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.engine.decomposition.choice import CHOICE, cheapest_route, list_routes, offer
from bbu_solver.engine.decomposition.prices import RESOURCE, Prices, add_load, update_multipliers
from bbu_solver.engine.instance import Instance, divisible_capacity, rate_at
from bbu_solver.engine.solution import GRANT, REJECTED
from bbu_solver.kernels.compiler import inner, kernel
from bbu_solver.model import receiver
from bbu_solver.support.arrays import Bools, Floats, Ints, Records

_TASKS_PER_LIST = 8
"""The list of candidate routes is rebuilt after this number of tasks."""


class Passes(NamedTuple):
    """The parameters of one decomposition run. Kernels read them, so their types are fixed."""

    max_count: int
    min_count: int = 1
    """The number of passes that are made even after the time limit."""
    steepness: float = 4.0
    """The penalty steepness β. A higher β keeps loads nearer to capacity, but choices oscillate."""
    first_price: float = 0.2
    """The initial multiplier λ, the price of a whole resource, as a fraction of the objective."""
    first_ratio: float = 0.5
    """The initial time ratio. Slow uploads make the interference converge from below."""
    max_cost: float = 1.0
    """A task of mean weight is rejected if it costs more than this fraction of the objective."""


class _Iterate(NamedTuple):
    tasks: Records
    grants: Records
    prices: Prices
    power_w: Floats
    cost_to_others: Floats
    """(K,) The interference cost c that one watt of each task's power causes the others."""


@kernel
def decompose(
    instance: Instance,
    start: Records,
    order: Ints,
    objective: float,
    task_value: float,
    alarm: Bools,
    passes: Passes,
) -> tuple[Records, Floats]:
    """Return a candidate's grants and prices. Tasks choose in `order`, and others are rejected.

    `start` holds the grants of the required tasks, `objective` is a guess, and `task_value` is per
    unit of weight. After the least number of passes, `alarm` ends the run.
    """
    count, resources = len(start), np.empty(len(instance.capacity), RESOURCE)
    prices = Prices(resources, passes.steepness)
    now = _Iterate(
        np.empty(count, CHOICE), np.empty(count, GRANT), prices, np.empty(count), np.empty(count)
    )
    routes, scratch = np.empty(len(instance.routes), np.int64), np.empty((2, len(resources)))
    listed, mean_weight = 0, _begin(instance, start, order, objective, now, passes)

    # A task stays out if it costs more than its weight times `value`. That follows the highest
    # objective so far: were it to fall as tasks leave, it would drive still more of them out.
    highest = objective
    for done in range(1, passes.max_count + 1):
        update_multipliers(prices, objective)
        value, total = min(task_value, passes.max_cost * highest / mean_weight), 0.0
        for i in range(len(order)):
            if i % _TASKS_PER_LIST == 0:
                listed = list_routes(instance, prices, routes, scratch)
            total += _choose(instance, now, order[i], routes[:listed], value)
        objective = total or objective
        highest = max(highest, objective)
        if alarm[0] and done >= passes.min_count:
            break

    elasticities = np.empty(len(resources))
    for index in range(len(resources)):
        elasticities[index] = resources[index].linear * instance.capacity[index] / objective
    for k in range(count):
        now.grants[k].route = now.tasks[k].route
        now.grants[k].sinr_price /= objective
    return now.grants, elasticities


@inner
def _begin(
    instance: Instance, start: Records, order: Ints, objective: float, now: _Iterate, passes: Passes
) -> float:
    """Initialise with zero loads and powers, and return the mean weight of the tasks in `order`."""
    for index in range(len(instance.capacity)):
        resource = now.prices.resources[index]
        resource.scale, resource.share = 1.0 / divisible_capacity(instance, index), 0.0
        resource.multiplier = passes.first_price * objective
    for k in range(len(start)):
        state, now.grants[k] = now.tasks[k], start[k]
        state.route, state.ratio = REJECTED, passes.first_ratio
        if instance.tasks[k].required:
            state.route, state.ratio = start[k].route, math.exp(start[k].log_ratio)
        state.cpu = state.rate = state.interference_price = 0.0
        now.power_w[k] = now.cost_to_others[k] = 0.0
    weight = 0.0
    for k in order:
        weight += instance.tasks[k].weight
    return weight / len(order)


@inner
def _choose(instance: Instance, now: _Iterate, k: int, routes: Ints, value: float) -> float:
    """Choose task k's route and time ratio again, and return its term of the objective."""
    task, state, grant, prices = instance.tasks[k], now.tasks[k], now.grants[k], now.prices
    state.interference_w = receiver.interference_w(instance.coupling[k], now.power_w, task.noise_w)
    state.interference_cost = max(now.cost_to_others[k], 0.0)
    state.max_rate = min(rate_at(task, task.max_power_w / state.interference_w), task.max_rate)
    home = state.route
    if home != REJECTED:
        add_load(instance, prices, k, home, -state.cpu, -state.rate)
    max_cost = math.inf if task.required else value * task.weight
    state.route, state.ratio = cheapest_route(instance, prices, k, state, routes, max_cost)
    if task.fixed_rate:
        state.route = REJECTED

    own_cost = now.power_w[k] = price = state.cpu = state.rate = 0.0
    if state.route != REJECTED:
        taken = offer(instance, prices, k, state.route, state, state.ratio, math.inf)
        state.cpu, state.rate, now.power_w[k] = taken.cpu, taken.rate, taken.power_w
        add_load(instance, prices, k, state.route, state.cpu, state.rate)
        grant.log_ratio, grant.log_power = math.log(taken.ratio), math.log(taken.power_w)
        grant.sinr_price, own_cost = taken.sinr_price, taken.cost
        price = taken.sinr_price / state.interference_w
    elif task.required:  # It has no ratio to choose. A high π makes its interferers back off.
        state.route, price = home, value * task.weight / state.interference_w
    change, state.interference_price = price - state.interference_price, price
    for j in range(len(now.tasks) if change else 0):
        now.cost_to_others[j] += change * instance.coupling[k, j]
    return own_cost
