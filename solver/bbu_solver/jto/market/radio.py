"""What a task's SINR costs: its own power, and the power that the others need to drown it out.

While the others keep their SINRs, a task that raises its power raises theirs, and hears them back.
Counting one such echo, an SINR of γ takes the power γ·heard/(1 − γ·echo).
"""

import math

from bbu_solver.arrays import Floats, Records
from bbu_solver.jto.compiler import inlined, inner
from bbu_solver.jto.instance import Instance
from bbu_solver.jto.market.state import Market
from bbu_solver.jto.plan import PRICE_CEILING, REJECTED

ECHO_KEPT = 0.4
"""The others do not keep their SINRs, but give way, which takes up the rest of the echo."""
LOUDEST_ECHO = 0.9
"""The most γ·echo that is trusted."""


@inner
def price_radio(instance: Instance, grants: Records, market: Market, work: Floats) -> None:
    """Fill in each bidder's view of the radio."""
    count, power, sinr, harm = len(grants), work[0], work[1], work[2]
    for k in range(count):
        power[k] = sinr[k] = harm[k] = 0.0
        task, grant = instance.tasks[k], grants[k]
        if grant.route != REJECTED:
            time_s = task.deadline_s - instance.routes[grant.route].propagation_s
            power[k] = math.exp(grant.log_power)
            sinr[k] = math.expm1(task.data / time_s * (1.0 + math.exp(-grant.split)))

    for k in range(count):
        heard_w, echo = instance.tasks[k].noise_w, 0.0
        for j in range(count):
            heard_w += instance.coupling[k, j] * power[j]
            echo += instance.echo[k, j] * sinr[j]
        bidder = market.bidders[k]
        bidder.power_w, bidder.sinr = power[k], sinr[k]
        bidder.heard_w, bidder.echo = heard_w, ECHO_KEPT * echo
        bidder.annoyance = 0.0 if grants[k].route == REJECTED else grants[k].sinr_price / heard_w
        annoyance = bidder.annoyance
        for j in range(count):
            harm[j] += annoyance * instance.coupling[k, j]

    for k in range(count):
        task, bidder = instance.tasks[k], market.bidders[k]
        bidder.harm, bidder.shortfall = harm[k], 0.0
        if grants[k].route != REJECTED:
            # Match the solved plan, whose figures already hold the task's own echo.
            needed_w, price = sinr[k] * bidder.heard_w, grants[k].sinr_price
            bidder.echo = min(bidder.echo, LOUDEST_ECHO / sinr[k])
            quiet = 1.0 - sinr[k] * bidder.echo
            bidder.heard_w *= quiet
            own = own_price(instance, market, k, math.log1p(sinr[k]))
            bidder.harm = price / needed_w * quiet - own
            bidder.shortfall = price * max(math.log(needed_w / power[k]), 0.0)
        bidder.max_sinr = max(max_sinr(task.max_power_w, bidder.heard_w, bidder.echo), sinr[k])
        bidder.max_rate = math.log1p(bidder.max_sinr)


@inlined
def own_price(instance: Instance, market: Market, k: int, rate: float) -> float:
    """What a watt of the task's power adds to the objective itself."""
    return float((instance.tasks[k].data / rate if instance.energy else 1.0) / market.objective)


@inlined
def max_sinr(max_power_w: float, heard_w: float, echo: float) -> float:
    return 1.0 / (heard_w / max_power_w + echo / LOUDEST_ECHO)


@inlined
def radio_cost(sinr: float, most: float, per_watt: float, heard_w: float, echo: float) -> float:
    """An SINR above the `most` that fits today is dear, but the others might make way for it."""
    reached = min(sinr, most)
    cost = per_watt * reached * heard_w / (1.0 - reached * echo)
    if sinr > most * (1.0 + 1e-9):
        cost += 0.1 * PRICE_CEILING * math.log(sinr / most)
    return cost


@inlined
def saving_without(instance: Instance, market: Market, k: int, r: int, leaver: int) -> float:
    """How much less rejected task k's offer on route r would cost once another task has left."""
    bidder, other, offer = market.bidders[k], market.bidders[leaver], market.offers[k, r]
    heard_w = max(
        bidder.heard_w - instance.coupling[k, leaver] * other.power_w, instance.tasks[k].noise_w
    )
    echo = max(bidder.echo - ECHO_KEPT * instance.echo[k, leaver] * other.sinr, 0.0)
    harm = max(bidder.harm - instance.coupling[leaver, k] * other.annoyance, 0.0)
    most = max_sinr(instance.tasks[k].max_power_w, heard_w, echo)
    per_watt = harm + own_price(instance, market, k, offer.rate)
    return float(offer.radio - radio_cost(offer.sinr, most, per_watt, heard_w, echo))
