"""The best move of one task: alone, or with a partner that makes room for it."""

import math
from typing import Any, NamedTuple

from bbu_solver.arrays import Bools
from bbu_solver.jto.compiler import constant, inlined, inner
from bbu_solver.jto.instance import Instance, resource_of
from bbu_solver.jto.market.ledger import trade
from bbu_solver.jto.market.offers import least_total, total
from bbu_solver.jto.market.radio import saving_without
from bbu_solver.jto.market.state import BLOCKED, BLOCKERS, LISTED, NOBODY, UNKNOWN, Market
from bbu_solver.jto.plan import REJECTED

ADMIT, PLACE, SHED = range(3)
"""A sweep adds tasks; or moves them, and exchanges them for rejected ones; or drops them."""

TRIAL, COMMIT = constant(False), constant(True)


class Rules(NamedTuple):
    goal: int
    threshold: float
    """A move must change the merit by less than this,"""
    value: float
    """and by less than this per unit of the task's weight."""
    most_moves: int
    enough: float
    """Stop once the merit has changed by this much, either way."""
    breadth: int
    """Behind how many full resources each task looks for a partner."""
    patience: int
    """The work that it may spend on each of them."""
    only: int
    """The one task that may move, or NOBODY for all."""
    eject: bool
    """Let moves ignore capacity, and then move smaller tasks out of the way."""
    barred: Bools
    """(K, R) Routes that a task may not take, or with `SHED` leave."""
    alarm: Bools
    """(1,) Look for no more moves once another thread sets this."""


@inlined
def estimate(
    instance: Instance, market: Market, move: tuple[int, int, int, int], bar: float
) -> tuple[float, int]:
    """Like `trade`, and a newcomer no longer suffers from the partner that it replaces."""
    k, r, partner, partner_route = move
    saving = 0.0
    if partner != NOBODY and partner_route == REJECTED:
        saving = saving_without(instance, market, k, r, partner)
    change, blocker = trade(instance, market, move, bar + saving, TRIAL)
    return change - saving, blocker


@inlined
def _route_count(instance: Instance, market: Market, k: int) -> int:
    return len(instance.routes) if market.bidders[k].choosy else int(market.tally[0].listed)


@inlined
def _route(instance: Instance, market: Market, k: int, i: int, reach: float) -> int:
    """The task's i-th route if at today's prices it adds less than `reach`, or else REJECTED."""
    r, bidder = i if market.bidders[k].choosy else market.lists[LISTED, i], market.bidders[k]
    if (
        instance.usable[k, r]
        and r != bidder.route
        and least_total(instance, market, k, r) - bidder.held < reach
        and total(instance, market, k, r) - bidder.held < reach
    ):
        return int(r)
    return int(REJECTED)


@inner
def best_move(instance: Instance, market: Market, rules: Rules, k: int, move: Any) -> None:
    """Improve on `move`, whose `change` is the bar to beat.

    Prices only rise against a move, so what it adds at today's prices is a lower bound that rules
    out most routes. Those that a full resource blocks are tried again with a partner.
    """
    exchanging = rules.goal == PLACE and market.bidders[k].route == REJECTED
    blocked, blockers, count = market.lists[BLOCKED], market.lists[BLOCKERS], 0
    reach = math.inf if exchanging else move.change
    for i in range(_route_count(instance, market, k)):
        r = _route(instance, market, k, i, reach)
        if r == REJECTED or rules.barred[k, r]:
            continue
        offer, bar = market.offers[k, r], -math.inf if exchanging else reach
        change, blocker = trade(instance, market, (k, r, NOBODY, REJECTED), bar, TRIAL)
        if change < reach:
            reach = change
            if not exchanging:
                move.change, move.route = change, r
                move.blocker = blocker if change - offer.cost > offer.radio else NOBODY
        if exchanging or blocker != NOBODY:
            slot = 0
            while slot < count and blockers[slot] != blocker:
                slot += 1
            if slot == count or offer.total < market.offers[k, blocked[slot]].total:
                blocked[slot], blockers[slot] = r, blocker
                count = max(count, slot + 1)

    for _ in range(min(count, rules.breadth)):
        slot = 0
        for other in range(1, count):
            if market.offers[k, blocked[other]].total < market.offers[k, blocked[slot]].total:
                slot = other
        blocker = NOBODY if exchanging else blockers[slot]
        _find_partner(instance, market, k, blocked[slot], blocker, rules.patience, move)
        count -= 1
        blocked[slot], blockers[slot] = blocked[count], blockers[count]


@inner
def _find_partner(
    instance: Instance, market: Market, k: int, r: int, blocker: int, patience: int, move: Any
) -> None:
    """Move a user of `blocker` to k's route, or to its own next best.

    With no blocker, k is rejected, and replaces a task of no more weight.
    """
    home, exchanging = market.bidders[k].route, blocker == NOBODY
    added = market.offers[k, r].total - market.bidders[k].held
    count, tally = len(market.bidders), market.tally[0]
    enough_work = tally.work + patience
    for i in range(1, count):  # Each task begins with other partners, in case it cannot try all.
        if tally.work > enough_work:
            break
        j = k + i if k + i < count else k + i - count
        other = market.bidders[j]
        if other.route == REJECTED or other.moved or instance.tasks[j].locked:
            continue
        if exchanging:
            if instance.tasks[j].weight > instance.tasks[k].weight:
                continue
        elif added >= move.change or not _uses(instance, j, other.route, blocker):
            continue
        for choice in range(1 if exchanging else 2):
            there = _fallback(instance, market, j) if choice else home
            if exchanging:
                freed = other.held + other.shortfall + saving_without(instance, market, k, r, j)
            elif there in (REJECTED, other.route) or (choice and there == home):
                continue
            elif instance.usable[j, there]:
                freed = other.held - total(instance, market, j, there)
            else:
                continue
            if added - freed < move.change:
                change = estimate(instance, market, (k, r, j, there), move.change)[0]
                if change < move.change:
                    move.change, move.route, move.partner, move.partner_route = change, r, j, there


@inlined
def _uses(instance: Instance, k: int, r: int, resource: int) -> bool:
    found = False
    for j in range(2 + instance.routes[r].hops):
        found |= resource_of(instance, k, r, j) == resource
    return found


@inner
def _fallback(instance: Instance, market: Market, k: int) -> int:
    bidder, least = market.bidders[k], math.inf
    if bidder.fallback == UNKNOWN:
        bidder.fallback = REJECTED
        for i in range(_route_count(instance, market, k)):
            r = _route(instance, market, k, i, least)
            if r != REJECTED:
                change = trade(instance, market, (k, r, NOBODY, REJECTED), -math.inf, TRIAL)[0]
                if change < least:
                    least, bidder.fallback = change, r
    return int(bidder.fallback)
