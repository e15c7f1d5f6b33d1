"""One sweep of the market: make the moves that its prices recommend, best first."""

import math
from typing import Any

import numpy as np

from bbu_solver.arrays import Floats, Records
from bbu_solver.jto.compiler import inner, kernel
from bbu_solver.jto.instance import Instance
from bbu_solver.jto.market.ledger import set_ceilings, trade
from bbu_solver.jto.market.moves import (
    ADMIT,
    COMMIT,
    PLACE,
    SHED,
    TRIAL,
    Rules,
    best_move,
    estimate,
)
from bbu_solver.jto.market.opening import close_market, open_market
from bbu_solver.jto.market.radio import price_radio
from bbu_solver.jto.market.shortlist import shortlist
from bbu_solver.jto.market.state import ACCOUNT, BIDDER, NOBODY, OFFER, TALLY, WAY, Market
from bbu_solver.jto.plan import PRICE_CEILING, REJECTED

STALE = 0.3
"""A move that has lost this share of its gain to earlier moves is looked for afresh,"""
MOST_SEARCHES = 3
"""but only so often."""


@kernel
def sweep(
    instance: Instance,
    grants: Records,
    prices: Floats,
    objective: float,
    rules: Rules,
    moves: Records,
) -> tuple[int, float, int, int]:
    """Change a solved plan in place, and leave each task's best move in `moves`.

    Returns the number of moves made, the estimated change of merit, the task that moved first, and
    a count of the work done.
    """
    tasks, routes = len(grants), len(instance.routes)
    market = Market(
        np.empty(tasks, BIDDER),
        np.empty((tasks, routes), OFFER),
        np.empty((tasks, routes), np.bool_),
        np.empty(routes, WAY),
        np.empty(len(prices), ACCOUNT),
        np.empty((6, max(routes, len(prices))), np.int64),
        np.empty(1, TALLY),
        objective,
    )
    price_radio(instance, grants, market, np.empty((3, tasks)))
    open_market(instance, grants, prices, market)
    shortlist(instance, market, rules.goal == ADMIT)

    set_ceilings(instance, market, PRICE_CEILING, 0.05 if rules.eject else math.inf)
    made, change, first = _trade_greedily(instance, market, rules, moves)
    if rules.eject and made:
        size = market.offers[first, market.bidders[first].route].cpu_floor
        for k in range(tasks):
            r = market.bidders[k].route
            market.bidders[k].moved = r == REJECTED or market.offers[k, r].cpu_floor >= size
        change += set_ceilings(instance, market, PRICE_CEILING, math.inf)
        repair = Rules(
            PLACE, -1e-3, math.inf, tasks, math.inf, 0, 0, NOBODY, False, rules.barred, rules.alarm
        )
        change += _trade_greedily(instance, market, repair, moves)[1]
    close_market(instance, grants, prices, market)
    return made, change, first, market.tally[0].work


@inner
def _trade_greedily(
    instance: Instance, market: Market, rules: Rules, moves: Records
) -> tuple[int, float, int]:
    bidders = market.bidders
    for k in range(len(bidders)):
        moves[k].searches = 0
        _search(instance, market, rules, k, moves[k])

    made, changed, first = 0, 0.0, NOBODY
    while made < rules.most_moves and abs(changed) < rules.enough:
        k, least = NOBODY, math.inf
        for j in range(len(bidders)):
            if not bidders[j].moved and moves[j].route != bidders[j].route:
                score = moves[j].change / (1.0 if rules.goal == PLACE else instance.tasks[j].weight)
                if score < least:
                    k, least = j, score
        if k == NOBODY:
            break

        move, change = moves[k], math.inf
        bar = move.change + STALE * abs(move.change)
        if move.partner == NOBODY or not bidders[move.partner].moved:
            change = estimate(
                instance, market, (k, move.route, move.partner, move.partner_route), bar
            )[0]
        if not change <= bar:
            _search(instance, market, rules, k, move)
            change = move.change
            if move.searches < MOST_SEARCHES or move.route == bidders[k].route:
                continue
        trade(instance, market, (k, move.route, move.partner, move.partner_route), math.inf, COMMIT)
        bidders[k].moved = True
        if move.partner != NOBODY:
            bidders[move.partner].moved = True
        first = first if made else k
        made += 1
        changed += change
    return made, changed, first


@inner
def _search(instance: Instance, market: Market, rules: Rules, k: int, move: Any) -> None:
    """Find task k's best move. It has none if the move's route is its present one."""
    task, route = instance.tasks[k], market.bidders[k].route
    move.searches += 1
    move.route, move.partner, move.partner_route, move.blocker = route, NOBODY, REJECTED, NOBODY
    move.change = min(rules.threshold, rules.value * task.weight)
    if market.bidders[k].moved or rules.only not in (NOBODY, k) or rules.alarm[0]:
        return
    if route != REJECTED and rules.goal != ADMIT:
        bar = math.inf if rules.goal == SHED else -math.inf
        leaving = trade(instance, market, (k, REJECTED, NOBODY, REJECTED), bar, TRIAL)[0]
        if rules.goal == PLACE:  # Earlier moves may have made its place dearer than was quoted.
            bidder = market.bidders[k]
            bidder.held = max(market.offers[k, route].total, -leaving - bidder.shortfall)
        elif leaving < move.change and not task.locked and not rules.barred[k, route]:
            move.change, move.route = leaving, REJECTED
    if rules.goal == PLACE or (rules.goal == ADMIT and route == REJECTED):
        best_move(instance, market, rules, k, move)
