"""The ledger: what a move would do to every resource, and so to the merit."""

import math

from bbu_solver.jto.compiler import inlined, inner
from bbu_solver.jto.instance import Instance, resource_of
from bbu_solver.jto.market.clearing import clear, coupling_cost, is_tight
from bbu_solver.jto.market.state import BINDING, NOBODY, TOUCHED, USED, Market
from bbu_solver.jto.plan import REJECTED


@inlined
def _enter(instance: Instance, market: Market, k: int, r: int, sign: float) -> None:
    offer, tally = market.offers[k, r], market.tally[0]
    for j in range(2 + instance.routes[r].hops):
        resource = resource_of(instance, k, r, j)
        account = market.accounts[resource]
        account.more_load += sign * (offer.rate if j else offer.cpu)
        account.more_floor += sign * (offer.rate_floor if j else offer.cpu_floor)
        account.more_give += sign * (offer.rate_give if j else offer.cpu_give)
        account.more_grip += sign * (offer.rate_grip if j else offer.cpu_grip)
        if not account.touched:
            account.touched, market.lists[TOUCHED, tally.touched] = True, resource
            tally.touched += 1


@inlined
def _tie(instance: Instance, market: Market, k: int, r: int, sign: float) -> None:
    offer, way, tally = market.offers[k, r], market.ways[r], market.tally[0]
    way.give_tie += sign * offer.give_tie
    way.floor_tie += sign * offer.floor_tie
    if instance.routes[r].hops and not way.used:
        way.used, market.lists[USED, tally.used] = True, r
        tally.used += 1


@inlined
def coupling(instance: Instance, market: Market, bar: float) -> float:
    """The `coupling_cost` of the routes whose node and link are both tight."""
    tally, count = market.tally[0], 0
    for i in range(tally.used):
        r = market.lists[USED, i]
        node, link = instance.routes[r].node, market.ways[r].tightest
        if is_tight(market.accounts[node]) and is_tight(market.accounts[link]):
            market.lists[BINDING, count] = r
            count += 1
    if not count:
        return 0.0
    binding = market.lists[BINDING][:count]
    cost, turns = coupling_cost(instance.routes, market.ways, market.accounts, binding, bar)
    tally.work += turns * count // 8
    return cost


@inner
def trade(
    instance: Instance,
    market: Market,
    move: tuple[int, int, int, int],
    bar: float,
    commit: bool,
) -> tuple[float, int]:
    """The change of merit, and the resource that resists it most.

    `move` is a task and its new route, then its partner, if any, and that one's. Their offers must
    have been quoted. A change that is plainly above `bar` is not refined.
    """
    tally, sides = market.tally[0], 2 if move[2] == NOBODY else 4
    change, used = 0.0, tally.used
    for side in range(sides):  # Each task leaves a route, and then takes one.
        k = move[side & 2]
        r, sign = (move[side], 1.0) if side & 1 else (market.bidders[k].route, -1.0)
        if r != REJECTED:
            change += sign * market.offers[k, r].cost
            _enter(instance, market, k, r, sign)
            _tie(instance, market, k, r, sign)
        elif side & 1:
            change -= market.bidders[k].shortfall

    blocker, resistance = NOBODY, 0.0
    for i in range(tally.touched):
        account = market.accounts[market.lists[TOUCHED, i]]
        rise = clear(account, 0.0)[2] - account.cost
        change += rise
        surcharge = rise - account.price * account.more_load
        if account.more_load > 0.0 and surcharge > resistance:
            blocker, resistance = market.lists[TOUCHED, i], surcharge
        if commit:
            account.cost += rise
    if change - max(tally.coupling, 0.0) < bar:
        rise = coupling(instance, market, bar - change + tally.coupling) - tally.coupling
        change += rise
        if commit:
            tally.coupling += rise

    for i in range(tally.touched):
        account = market.accounts[market.lists[TOUCHED, i]]
        if commit:
            account.spare -= account.more_load
            account.headroom -= account.more_floor
            account.give = max(account.give + account.more_give, 0.0)
            account.grip = max(account.grip + account.more_grip, 0.0)
        account.more_load = account.more_floor = account.more_give = account.more_grip = 0.0
        account.touched = False
    for side in range(sides):
        k = move[side & 2]
        bidder = market.bidders[k]
        r, sign = (move[side], 1.0) if side & 1 else (bidder.route, -1.0)
        if commit and side & 1:
            bidder.route, bidder.held = r, 0.0 if r == REJECTED else market.offers[k, r].total
        elif not commit and r != REJECTED:
            _tie(instance, market, k, r, -sign)
    if not commit:
        for i in range(used, tally.used):
            market.ways[market.lists[USED, i]].used = False
        tally.used = used
    tally.touched = 0
    tally.work += 1
    return change, blocker


@inner
def set_ceilings(instance: Instance, market: Market, ceiling: float, surcharge: float) -> float:
    """Cap each price at `ceiling`, and at `surcharge` above today's. Returns the merit's change."""
    change = 0.0
    for resource in range(len(market.accounts)):
        account, capacity = market.accounts[resource], max(instance.capacity[resource], 1e-100)
        account.ceiling = min(account.price + surcharge / capacity, ceiling / capacity)
        rise = clear(account, 0.0)[2] - account.cost
        account.cost += rise
        change += rise
    rise = coupling(instance, market, math.inf) - market.tally[0].coupling
    market.tally[0].coupling += rise
    return float(change + rise)
