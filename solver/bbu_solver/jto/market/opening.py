"""From a solved plan to its market, and from the market's moves back to a plan."""

import math

from bbu_solver.arrays import Floats, Records
from bbu_solver.jto.compiler import inner
from bbu_solver.jto.instance import Instance
from bbu_solver.jto.market.clearing import clear
from bbu_solver.jto.market.ledger import trade
from bbu_solver.jto.market.moves import COMMIT
from bbu_solver.jto.market.offers import quote
from bbu_solver.jto.market.state import NOBODY, UNKNOWN, Market
from bbu_solver.jto.plan import PRICE_CEILING, REJECTED

LEAST_PRICE = 1e-3
"""Below this, a price is only what the interior-point method leaves on a slack resource."""
LARGEST_RISE = 10.0
"""The market's guess at a price is a good warm start up to here."""


@inner
def open_market(instance: Instance, grants: Records, prices: Floats, market: Market) -> None:
    """Enter every task of the plan at its solved split. The radio must have been priced."""
    accounts, tally = market.accounts, market.tally[0]
    tally.touched = tally.used = tally.work = 0
    tally.coupling = 0.0
    for resource in range(len(prices)):
        account, capacity = accounts[resource], max(instance.capacity[resource], 1e-100)
        account.price = prices[resource] / capacity if prices[resource] > LEAST_PRICE else 0.0
        account.ceiling = PRICE_CEILING / capacity
        account.spare = account.headroom = capacity
        account.give = account.grip = account.cost = 0.0
        account.more_load = account.more_floor = account.more_give = account.more_grip = 0.0
        account.touched = False
    for r in range(len(instance.routes)):
        way = market.ways[r]
        way.toll, way.give_tie, way.floor_tie, way.used = 0.0, 0.0, 0.0, False
        for j in range(instance.routes[r].hops):
            way.toll += accounts[instance.links[r, j]].price

    for k in range(len(grants)):
        bidder, r = market.bidders[k], grants[k].route
        bidder.route, bidder.fallback, bidder.held, bidder.moved = REJECTED, UNKNOWN, 0.0, False
        for other in range(len(instance.routes)):
            market.quoted[k, other] = False
        if r != REJECTED:
            quote(instance, market, k, r, grants[k].split)
            trade(instance, market, (k, r, NOBODY, REJECTED), -math.inf, COMMIT)

    for r in range(len(instance.routes)):
        way = market.ways[r]
        for j in range(instance.routes[r].hops):
            link = instance.links[r, j]
            way.tightest = way.tightest if j else link
            this, best = accounts[link], accounts[way.tightest]
            if this.price > best.price or (this.price == best.price and this.spare < best.spare):
                way.tightest = link


@inner
def close_market(instance: Instance, grants: Records, prices: Floats, market: Market) -> None:
    """Write the moves into the plan, with the market's guesses as a warm start."""
    for resource in range(len(prices)):
        guess = clear(market.accounts[resource], 0.0)[1] * instance.capacity[resource]
        prices[resource] = min(guess, max(prices[resource], LARGEST_RISE))
    for k in range(len(grants)):
        grant, bidder = grants[k], market.bidders[k]
        if bidder.route != grant.route and bidder.route != REJECTED:
            offer = market.offers[k, bidder.route]
            feedback = 1.0 / (1.0 - min(offer.sinr, bidder.max_sinr) * bidder.echo)
            power_w = min(offer.sinr * bidder.heard_w * feedback, instance.tasks[k].max_power_w)
            grant.split, grant.log_power = offer.split, math.log(power_w)
            grant.sinr_price, grant.power_price = offer.radio * feedback, 0.0
        grant.route = bidder.route
