"""Offers: the split of time that a task would choose on a route, and what it would then cost."""

import math

from bbu_solver.jto.compiler import inlined, inner
from bbu_solver.jto.instance import Instance
from bbu_solver.jto.market.radio import own_price, radio_cost
from bbu_solver.jto.market.state import Market


@inlined
def least_total(instance: Instance, market: Market, k: int, r: int) -> float:
    """A quick lower bound on an offer's total, from SINR ≥ rate."""
    task, route, bidder = instance.tasks[k], instance.routes[r], market.bidders[k]
    per_second = 1.0 / (task.deadline_s - route.propagation_s)
    cpu, rate = task.cycles * per_second, task.data * per_second
    own = 0.0 if instance.energy else 1.0 / market.objective
    compute = route.coefficient / market.objective * cpu * cpu
    compute *= task.cycles if instance.energy else cpu
    computing = cpu * market.accounts[route.node].price + compute
    toll = market.ways[r].toll + market.accounts[task.fronthaul].price
    sending = rate * (toll + max(bidder.harm + own, 0.0) * bidder.heard_w)
    return float(computing + sending + 2.0 * math.sqrt((computing + compute) * sending))


@inner
def quote(instance: Instance, market: Market, k: int, r: int, split: float) -> None:
    """Fill in task k's offer on route r, at the given split or, for NaN, at the best one.

    The best split balances two forces: `up`, the gain from less CPU, and `down`, the gain from a
    lower rate. Their logarithms are close to linear in z, so Newton's method needs few steps.
    """
    task, route, bidder = instance.tasks[k], instance.routes[r], market.bidders[k]
    time_s = task.deadline_s - route.propagation_s
    least_cpu, least_rate = task.cycles / time_s, task.data / time_s
    cpu_price = market.accounts[route.node].price
    toll = market.ways[r].toll + market.accounts[task.fronthaul].price
    order = 2.0 if instance.energy else 3.0
    coefficient = route.coefficient / market.objective * (task.cycles if instance.energy else 1.0)

    # The node bounds u from above; the links, and the radio as it is today, from below.
    most = max(instance.capacity[route.node] / least_cpu - 1.0, 1e-12)
    alone = least_rate / max(min(task.max_rate, route.width) - least_rate, 1e-12 * least_rate)
    quiet = least_rate / max(bidder.max_rate - least_rate, 1e-12 * least_rate)
    least = min(max(alone, quiet), most)

    searching = math.isnan(split)
    u = min(max(least_rate, least), most) if searching else math.exp(split)
    for attempt in range(12):
        extra_cpu, extra_rate = least_cpu * u, least_rate / u
        cpu, rate = least_cpu + extra_cpu, least_rate + extra_rate
        sinr = math.expm1(rate)
        compute = coefficient * cpu * cpu * (1.0 if instance.energy else cpu)
        own = own_price(instance, market, k, rate)
        per_watt = max(own + bidder.harm, 0.0)
        feedback = 1.0 / (1.0 - min(sinr, bidder.max_sinr) * bidder.echo)
        marginal = per_watt * (1.0 + sinr) * feedback - (
            own * sinr / rate if instance.energy else 0.0
        )
        marginal = max(marginal, 0.0) * bidder.heard_w * feedback
        up = (cpu_price + order * compute / cpu) * extra_cpu + 1e-300
        down = (toll + marginal) * extra_rate + 1e-300
        up_slope = 1.0 + order * (order - 1.0) * compute * (extra_cpu / cpu) ** 2 / up
        down_slope = (
            1.0
            + marginal * (1.0 + 2.0 * (1.0 + sinr) * bidder.echo * feedback) * extra_rate**2 / down
        )
        if not searching or attempt == 11 or 0.8 * up < down < 1.25 * up:
            break
        better = min(max(u * (down / up) ** (1.0 / (up_slope + down_slope)), least), most)
        if better == u:
            break
        u = better

    offer, stiffness = market.offers[k, r], up * up_slope + down * down_slope
    offer.split, offer.sinr, offer.cpu, offer.rate = math.log(u), sinr, cpu, rate
    offer.radio = radio_cost(sinr, bidder.max_sinr, per_watt, bidder.heard_w, bidder.echo)
    offer.cost = offer.radio + compute
    if searching and least < u < most:
        offer.cost -= 0.5 * (up - down) ** 2 / stiffness  # what one more step would have gained
    offer.total = offer.cost + cpu_price * cpu + toll * rate

    force, elasticity = max(up, down), 2.0 / (up_slope + down_slope)
    offer.cpu_floor, offer.rate_floor = least_cpu, least_rate
    offer.cpu_give = max(min(elasticity * extra_cpu, least_cpu * (u - alone)), 0.0)
    offer.rate_give = max(min(elasticity * extra_rate, extra_rate - least_rate / most), 0.0)
    offer.cpu_grip = offer.cpu_give * math.sqrt(force / extra_cpu)
    offer.rate_grip = offer.rate_give * math.sqrt(force / extra_rate)
    offer.give_tie = math.sqrt(offer.cpu_give * offer.rate_give)
    offer.floor_tie = math.sqrt(least_cpu * least_rate)
    market.quoted[k, r] = True
    market.tally[0].work += 1


@inlined
def total(instance: Instance, market: Market, k: int, r: int) -> float:
    """What task k would cost on route r if no price moved."""
    if not market.quoted[k, r]:
        quote(instance, market, k, r, math.nan)
    return float(market.offers[k, r].total)
