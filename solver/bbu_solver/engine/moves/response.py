"""A task's best response to the current prices on one route: its time ratio, cost and loads.

With the node's price λ_v, and λ_R summed over its fronthaul and links, the task's term of the
Lagrangian is

    priced cost(z) = compute cost(v) + λ_v·v + radio cost(R) + λ_R·R

A larger z = ln u means more CPU and a lower rate (see `model.latency`). The slope by z is A − B:

    A = (λ_v + d compute cost/dv) · dv/dz         what more CPU costs
    B = (λ_R + d radio cost/dR) · |dR/dz|         what a lower rate saves

The best response has A = B. Both are close to exponential in z, with the logarithmic slopes α and
−β, each at least 1. So Newton's method on ln A = ln B needs few steps: Δz = ln(B/A)/(α + β).
"""

import math
from typing import Any, NamedTuple

from bbu_solver.engine.instance import Instance, rate_at, sinr_needed
from bbu_solver.engine.moves import interference
from bbu_solver.engine.moves.state import CostModel
from bbu_solver.kernels.compiler import inlined, inner
from bbu_solver.model import cost, latency, rate

BEST = math.nan
"""This value of `log_ratio` makes `respond` search for the best time ratio."""
_TINY = 1e-300
"""This offset keeps the marginal costs A and B positive where nothing has a price."""

_MAX_ITERATIONS, _BALANCE = 12, 1.25
"""Newton's method ends after this number of steps, or once A and B are within this factor."""


class _Terms(NamedTuple):
    """The least loads, the prices and the energy coefficient of one task on one route."""

    least_cpu: float
    least_rate: float
    cpu_price: float
    rate_price: float
    coefficient: float
    """The weighted energy coefficient ηΛ, in units of the objective."""


class _Point(NamedTuple):
    """The task's figures at one time ratio."""

    cpu: float
    excess_cpu: float
    rate: float
    excess_rate: float
    sinr: float
    compute_cost: float
    per_watt: float
    cpu_marginal: float
    """The marginal cost A of more CPU, per unit of z."""
    rate_marginal: float
    """The marginal saving B of a lower rate, per unit of z."""
    cpu_slope: float
    """The slope α of ln A by z."""
    rate_slope: float
    """The slope β of −ln B by z."""


@inlined
def priced_cost(instance: Instance, model: CostModel, k: int, r: int) -> float:
    """Return task k's priced cost on route r at fixed prices, computing its response if needed."""
    if not model.has_response[k, r]:
        respond(instance, model, k, r, BEST)
    return float(model.responses[k, r].priced_cost)


@inlined
def least_priced_cost(instance: Instance, model: CostModel, k: int, r: int) -> float:
    """Return a fast lower bound on `priced_cost`.

    Let a be the cost of computing plus the CPU's price at the least CPU, and b that of the radio
    plus the rate's price at the least rate. Computing grows as (1 + u)² or (1 + u)³, so at least as
    1 + 2u, and the SINR at least as the rate. With a' = a + the cost of computing, the priced cost
    is at least a + a'u + b + b/u, and so at least a + b + 2√(a'b).
    """
    terms, state, cycles = _terms(instance, model, k, r), model.tasks[k], instance.tasks[k].cycles
    compute = cost.compute_cost(terms.coefficient, terms.least_cpu, cycles, instance.energy)
    computing = terms.least_cpu * terms.cpu_price + compute
    own = interference.own_cost_per_watt(instance, model, k, math.inf)  # The least at any rate.
    per_sinr = max(state.interference_cost + own, 0.0) * state.interference_w
    least_sinr = rate.least_sinr_for(terms.least_rate / instance.tasks[k].band)
    sending = terms.least_rate * terms.rate_price + per_sinr * least_sinr
    return float(computing + sending + 2.0 * math.sqrt((computing + compute) * sending))


@inner
def respond(instance: Instance, model: CostModel, k: int, r: int, log_ratio: float) -> None:
    """Fill in task k's response on route r, at the given z or at the BEST one."""
    task, route, state = instance.tasks[k], instance.routes[r], model.tasks[k]
    terms = _terms(instance, model, k, r)

    # The node bounds u from above. From below, the links and the channel do so for good, and the
    # interference for now.
    most = latency.ratio_for_cpu(terms.least_cpu, route.max_cpu)
    least_ever = latency.ratio_for_rate(terms.least_rate, min(task.max_rate, route.max_rate))
    least = min(max(least_ever, latency.ratio_for_rate(terms.least_rate, state.max_rate)), most)

    searching = math.isnan(log_ratio)
    # R = least R·(1 + 1/u), so u = least R starts one nat above the least: a moderate SINR.
    u = min(max(terms.least_rate, least), most) if searching else math.exp(log_ratio)
    # Up to this u the rate sets the SINR. Beyond it the radio's floor does, so B jumps there.
    at_floor = latency.ratio_for_rate(terms.least_rate, rate_at(task, task.min_sinr))
    is_floored = task.min_sinr > 0.0 and (at_floor <= least if searching else u > at_floor)
    low, high = least, most
    if searching and task.min_sinr > 0.0 and not is_floored:
        high = min(most, at_floor)
        u = min(u, high)
    steps_left = _MAX_ITERATIONS if searching else 1
    while True:
        at = _evaluate(instance, model, k, terms, u, is_floored)
        steps_left -= 1
        imbalance = at.rate_marginal / at.cpu_marginal
        if not steps_left or 1 / _BALANCE < imbalance < _BALANCE:
            break
        better = min(max(u * imbalance ** (1.0 / (at.cpu_slope + at.rate_slope)), low), high)
        if better == u:
            if u < high or high == most:
                break
            low, high, is_floored = high, most, True  # The best lies beyond the floor's kink.
        u = better

    response = model.responses[k, r]
    response.log_ratio, response.sinr = math.log(u), at.sinr
    response.radio_cost = interference.radio_cost(
        at.sinr, state.max_sinr, at.per_watt, state.interference_w, state.feedback
    )
    response.cost = response.radio_cost + at.compute_cost
    if searching and low < u < high:  # Take off what one more Newton step would have gained.
        curvature = at.cpu_marginal * at.cpu_slope + at.rate_marginal * at.rate_slope
        response.cost -= 0.5 * (at.cpu_marginal - at.rate_marginal) ** 2 / curvature
    response.priced_cost = response.cost + terms.cpu_price * at.cpu + terms.rate_price * at.rate
    _fit_demand(response, terms, at, least_ever, most)
    model.has_response[k, r] = True
    model.totals[0].work += 1


@inlined
def _terms(instance: Instance, model: CostModel, k: int, r: int) -> _Terms:
    task, route = instance.tasks[k], instance.routes[r]
    time_s = latency.time_left_s(task.deadline_s, route.propagation_s)
    return _Terms(
        least_cpu=task.cycles / time_s,
        least_rate=task.data / time_s,
        cpu_price=model.resources[route.node].price,
        rate_price=model.routes[r].link_price + model.resources[task.fronthaul].price,
        coefficient=route.coefficient / model.objective,
    )


@inlined
def _evaluate(
    instance: Instance, model: CostModel, k: int, terms: _Terms, u: float, is_floored: bool
) -> _Point:
    state, energy = model.tasks[k], instance.energy
    cpu, excess_cpu = latency.cpu_at(terms.least_cpu, u)
    compute = cost.compute_cost(terms.coefficient, cpu, instance.tasks[k].cycles, energy)
    exponent = cost.compute_exponent(energy)
    cpu_marginal = (terms.cpu_price + exponent * compute / cpu) * excess_cpu + _TINY
    # α = 1 + (d² compute cost/dv²)·(dv/dz)²/A
    cpu_slope = 1.0 + exponent * (exponent - 1.0) * compute * (excess_cpu / cpu) ** 2 / cpu_marginal

    # The radio cost is (o + c)·γI·m, with the amplification m. By γ, γm has the slope m², and m
    # the slope ℓm². In joules o falls as 1/R too.
    nats, excess_rate = latency.rate_at(terms.least_rate, u)
    sinr, band = sinr_needed(instance.tasks[k], nats), instance.tasks[k].band
    sinr_slope = rate.sinr_slope(sinr) / band
    own = interference.own_cost_per_watt(instance, model, k, nats)
    per_watt = max(own + state.interference_cost, 0.0)
    m = interference.amplification(min(sinr, state.max_sinr), state.feedback)
    shorter_upload = cost.upload_exponent(energy) * own * sinr / nats
    by_rate = max(per_watt * sinr_slope * m - shorter_upload, 0.0) * state.interference_w * m
    if is_floored:  # A faster upload takes no more power, and in joules it saves some energy.
        by_rate = -min(shorter_upload * state.interference_w * m, terms.rate_price)
    rate_marginal = (terms.rate_price + by_rate) * excess_rate + _TINY
    # β = 1 + (d² radio cost/dR²)·(dR/dz)²/B, with o held fixed.
    rate_curvature = max(by_rate, 0.0) * (1.0 / band + 2.0 * sinr_slope * state.feedback * m)
    rate_slope = 1.0 + rate_curvature * excess_rate**2 / rate_marginal
    return _Point(
        cpu=cpu,
        excess_cpu=excess_cpu,
        rate=nats,
        excess_rate=excess_rate,
        sinr=sinr,
        compute_cost=compute,
        per_watt=per_watt,
        cpu_marginal=cpu_marginal,
        rate_marginal=rate_marginal,
        cpu_slope=cpu_slope,
        rate_slope=rate_slope,
    )


@inlined
def _fit_demand(response: Any, terms: _Terms, at: _Point, least: float, most: float) -> None:
    """Fit the demand curves of `congestion`: the reducible load g and the scale h = g√P.

    The task pays P = A/(dv/dz) per unit of CPU, all told. If that rises by Δ, ln A rises by Δ/P,
    z falls by Δ/(P(α + β)), and v by dv/dz times that. The curve has the slope −g/(2P), so

        g = 2·(dv/dz)/(α + β)

    but no more than the task could shed before u reaches its bound. Likewise for the rate. At a
    bound A and B differ, and the larger is what the task really pays.
    """
    marginal, share = max(at.cpu_marginal, at.rate_marginal), 2.0 / (at.cpu_slope + at.rate_slope)
    sheddable_cpu = at.excess_cpu - latency.cpu_at(terms.least_cpu, least)[1]
    sheddable_rate = at.excess_rate - latency.rate_at(terms.least_rate, most)[1]
    response.cpu, response.least_cpu = at.cpu, terms.least_cpu
    response.rate, response.least_rate = at.rate, terms.least_rate
    response.reducible_cpu = max(min(share * at.excess_cpu, sheddable_cpu), 0.0)
    response.reducible_rate = max(min(share * at.excess_rate, sheddable_rate), 0.0)
    response.cpu_scale = response.reducible_cpu * math.sqrt(marginal / at.excess_cpu)
    response.rate_scale = response.reducible_rate * math.sqrt(marginal / at.excess_rate)
    response.joint_reducible = math.sqrt(response.reducible_cpu * response.reducible_rate)
    response.joint_least = math.sqrt(terms.least_cpu * terms.least_rate)
