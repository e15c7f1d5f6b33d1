"""One task's cheapest route and time ratio, at given prices and interference.

As in `moves.response`, the cost's slope by z is A − B: what more CPU costs, less what a lower rate
saves. Each route is judged by a single evaluation, at the task's present time ratio. Were A and B
in proportion to u and 1/u, the best ratio would be u·√(B/A), and would save (√A − √B)². They are
steeper than that, so only half of that step in ln u is taken:

    u' = u·(B/A)^¼,      which saves      B(1 − u/u') − A(u'/u − 1)

This is a cheaper and rougher form of `moves.response`, which needs the prices of a solve.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bbu_solver.engine.decomposition.prices import Prices
from bbu_solver.engine.instance import Instance, rate_at, sinr_needed, transport, transport_count
from bbu_solver.engine.solution import REJECTED
from bbu_solver.kernels.compiler import inlined, inner
from bbu_solver.model import cost, latency, rate
from bbu_solver.support.arrays import Floats, Ints

CHOICE = np.dtype(
    [
        ("route", "i8"),
        ("ratio", "f8"),  # u, which a rejected task keeps for its next try
        ("cpu", "f8"),
        ("rate", "f8"),
        ("interference_w", "f8"),  # I
        ("interference_cost", "f8"),  # c
        ("interference_price", "f8"),  # π
        ("max_rate", "f8"),  # at full power, under I
    ]
)
_ROUTE_SAVING = 0.8
"""A longer route to a node is listed if its links cost less than this fraction of the others'."""
_TINY = 1e-300
"""This offset keeps the marginal costs A and B positive where nothing has a price."""


class Offer(NamedTuple):
    """A task's figures on one route, at one time ratio."""

    priced_cost: float
    """The expected priced cost at `better_ratio`, or infinity if no ratio meets the deadline."""
    better_ratio: float
    ratio: float
    cpu: float
    rate: float
    power_w: float
    cost: float
    sinr_price: float


_NO_OFFER = Offer(math.inf, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inner
def list_routes(instance: Instance, prices: Prices, listed: Ints, scratch: Floats) -> int:
    """List the routes that are wider or cheaper than all shorter ones to a node, and count them.

    `scratch` has the shape (2, resources). Unlike `moves.shortlist`, this never leaves out a node:
    during the passes, loads change too fast to say which nodes have room.
    """
    widest, cheapest, count = scratch[0], scratch[1], 0
    for route in instance.routes:
        widest[route.node], cheapest[route.node] = 0.0, math.inf
    for r in range(len(instance.routes)):
        route, price = instance.routes[r], 0.0
        if route.max_cpu > 0.0:
            for link in instance.links[r, : route.hops]:
                price += prices.resources[link].linear
            if route.max_rate > widest[route.node] or price < _ROUTE_SAVING * cheapest[route.node]:
                widest[route.node] = max(widest[route.node], route.max_rate)
                cheapest[route.node] = min(cheapest[route.node], price)
                listed[count] = r
                count += 1
    return count


@inner
def cheapest_route(
    instance: Instance, prices: Prices, k: int, state: Any, routes: Ints, max_cost: float
) -> tuple[int, float]:
    """Return the cheapest route, or REJECTED if none is below `max_cost`, and its time ratio."""
    best, least_cost, ratio = REJECTED, math.inf, state.ratio
    if state.route != REJECTED:  # Its own route first, which rules out most others.
        found = offer(instance, prices, k, state.route, state, state.ratio, least_cost)
        if found.priced_cost < least_cost:
            best, least_cost, ratio = state.route, found.priced_cost, found.better_ratio
    for r in routes:
        if r != state.route and instance.usable[k, r]:
            found = offer(instance, prices, k, r, state, state.ratio, least_cost)
            if found.priced_cost < least_cost:
                best, least_cost, ratio = r, found.priced_cost, found.better_ratio
    return best if least_cost < max_cost else REJECTED, ratio


@inlined
def offer(
    instance: Instance, prices: Prices, k: int, r: int, state: Any, u: float, cutoff: float
) -> Offer:
    """Evaluate route r at the allowed ratio nearest to u, unless its cost bound reaches `cutoff`.

    If computing at the least CPU costs c and sending at the least rate s, the cost is at least
    c(1 + u) + s(1 + 1/u), and so at least c + s + 2√(cs).
    """
    task, route, energy = instance.tasks[k], instance.routes[r], instance.energy
    node = prices.resources[route.node]
    per_s = 1.0 / latency.time_left_s(task.deadline_s, route.propagation_s)
    least_cpu, least_rate = task.cycles * per_s, task.data * per_s
    computing = cost.compute_cost(route.coefficient, least_cpu, task.cycles, energy)
    computing += _charge(node.linear, node.quadratic, least_cpu)
    if computing >= cutoff:
        return _NO_OFFER
    linear = quadratic = 0.0
    for i in range(transport_count(instance, r)):
        resource = prices.resources[transport(instance, k, r, i)]
        linear, quadratic = linear + resource.linear, quadratic + resource.quadratic
    sending = _charge(linear, quadratic, least_rate)
    least_sinr = rate.least_sinr_for(least_rate / task.band)
    sending += state.interference_cost * state.interference_w * least_sinr
    least_u = latency.ratio_for_rate(least_rate, min(state.max_rate, route.max_rate))
    most_u = latency.ratio_for_cpu(least_cpu, route.max_cpu)
    if computing + sending + 2.0 * math.sqrt(computing * sending) >= cutoff or least_u > most_u:
        return _NO_OFFER
    if task.min_sinr > 0.0:  # A rate below that of the radio's floor saves no power.
        at_floor = latency.ratio_for_rate(least_rate, rate_at(task, task.min_sinr))
        most_u = min(most_u, max(at_floor, least_u))

    u = min(max(u, least_u), most_u)
    cpu, excess_cpu = latency.cpu_at(least_cpu, u)
    nats, excess_rate = latency.rate_at(least_rate, u)
    sinr = sinr_needed(task, nats)
    power_w, own = sinr * state.interference_w, cost.cost_per_watt(task.data / nats, energy)
    compute = cost.compute_cost(route.coefficient, cpu, task.cycles, energy)
    radio = (own + state.interference_cost) * power_w
    total = compute + radio + _charge(node.linear, node.quadratic, cpu)
    total += _charge(linear, quadratic, nats)

    by_cpu = node.linear + node.quadratic * cpu + cost.compute_exponent(energy) * compute / cpu
    log_sinr_slope = rate.sinr_slope(sinr) / (sinr * task.band)
    by_rate = radio * log_sinr_slope - cost.upload_exponent(energy) * own * power_w / nats
    a = by_cpu * excess_cpu + _TINY
    b = max(linear + quadratic * nats + by_rate, 0.0) * excess_rate + _TINY
    better = min(max(u * math.sqrt(math.sqrt(b / a)), least_u), most_u)
    total -= max(b * (1.0 - u / better) - a * (better / u - 1.0), 0.0)
    sinr_price = radio
    if u <= least_u:  # At its highest rate, A − B is that limit's multiplier: add it per ln SINR.
        sinr_price += max(a - b, 0.0) / (log_sinr_slope * excess_rate)
    return Offer(total, better, u, cpu, nats, power_w, compute + own * power_w, sinr_price)


@inlined
def _charge(linear: float, quadratic: float, load: float) -> float:
    return (linear + 0.5 * quadratic * load) * load
