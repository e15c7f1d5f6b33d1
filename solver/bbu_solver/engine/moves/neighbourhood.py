"""The best move of one task: alone, or with a partner that makes room for it.

The neighbourhood of task k holds

    insert, relocate    k takes a route
    drop                k is rejected
    swap                k takes a route, and a user of its full resource takes k's old one
    push                k takes a route, and a user of its full resource takes its own second best
    exchange            rejected k takes a route, and a task of no more weight is rejected

Prices only rise against a single move, so its reduced cost is a lower bound on its estimate without
the cross term. That bound screens out most moves unseen. It ignores the prices that earlier moves
of the sweep have lowered, so it may hide a move until the next sweep.
"""

import math
from typing import Any

from bbu_solver.engine.instance import Instance, transport, transport_count
from bbu_solver.engine.moves.estimate import WITHOUT_CROSS_TERM, estimate
from bbu_solver.engine.moves.interference import saving_without
from bbu_solver.engine.moves.response import least_priced_cost, priced_cost
from bbu_solver.engine.moves.rules import ADMIT, ANY_TASK, DROP, RELOCATE, Rules
from bbu_solver.engine.moves.state import NONE, UNKNOWN, CostModel, Move
from bbu_solver.engine.solution import REJECTED
from bbu_solver.kernels.compiler import inlined, inner, merged
from bbu_solver.support.arrays import Bools

_PARTNER_WORK = 100
"""A task may spend this number of estimates on its search for a partner on one full resource."""


@inner
def find_best_move(
    instance: Instance, model: CostModel, rules: Rules, tabu: Bools, alarm: Bools, k: int, best: Any
) -> None:
    """Fill in `best`, task k's BEST_MOVE. See `sweep` for `tabu` and `alarm`."""
    state, value = model.tasks[k], rules.task_value * instance.tasks[k].weight
    best.searches += 1
    best.route, best.blocker, best.partner, best.partner_route = state.route, NONE, NONE, REJECTED
    best.change = min(rules.threshold, value / model.objective)  # The cutoff to beat.
    if state.moved or rules.only_task not in (ANY_TASK, k) or alarm[0]:
        return
    if state.route != REJECTED and rules.kind != ADMIT:
        cutoff = math.inf if rules.kind == DROP else WITHOUT_CROSS_TERM
        leaving = estimate(instance, model, Move(k, REJECTED, NONE, REJECTED), cutoff).change
        if rules.kind == RELOCATE:  # Screen against what leaving saves now, if that has risen.
            at_first = model.responses[k, state.route].priced_cost
            state.priced_cost = max(at_first, -leaving - state.shortfall_cost)
        elif leaving < best.change and not instance.tasks[k].required and not tabu[k, state.route]:
            best.change, best.route = leaving, REJECTED
    if rules.kind == RELOCATE or (rules.kind == ADMIT and state.route == REJECTED):
        _find_route(instance, model, rules, tabu, k, best)


@inner
def change_of(instance: Instance, model: CostModel, move: Move, cutoff: float) -> float:
    """Return a move's estimated change of merit, with the interference that an exchange removes."""
    saving = 0.0
    if move.partner != NONE and move.partner_route == REJECTED:
        saving = saving_without(instance, model, move.task, move.route, move.partner)
    return estimate(instance, model, move, cutoff + saving).change - saving


@merged
def _find_route(
    instance: Instance, model: CostModel, rules: Rules, tabu: Bools, k: int, best: Any
) -> None:
    """Try each route for task k alone, and then the cheapest per full resource with a partner."""
    exchanging = rules.kind == RELOCATE and model.tasks[k].route == REJECTED
    least, blocked = math.inf if exchanging else best.change, 0
    for i in range(_route_count(instance, model, k)):
        r = _promising_route(instance, model, k, i, least)
        if r == REJECTED or tabu[k, r]:
            continue
        cutoff = WITHOUT_CROSS_TERM if exchanging else least
        change, blocker = estimate(instance, model, Move(k, r, NONE, REJECTED), cutoff)
        if change < least:
            least, response = change, model.responses[k, r]
            if not exchanging:
                best.change, best.route = change, r
                resources_cost = change - response.cost
                best.blocker = blocker if resources_cost > response.radio_cost else NONE
        if exchanging or blocker != NONE:
            blocked = _note_blocked(model, k, r, blocker, blocked)

    for _ in range(min(blocked, rules.partner_searches)):
        r, blocker = _pop_cheapest_blocked(model, k, blocked)
        blocked -= 1
        _find_partner(instance, model, k, r, NONE if exchanging else blocker, best)


@inlined
def _note_blocked(model: CostModel, k: int, r: int, blocker: int, count: int) -> int:
    """Record the cheapest route per blocker in `model.blocked`, and return its new length."""
    for entry in model.blocked[:count]:
        if entry.blocker == blocker:
            if model.responses[k, r].priced_cost < model.responses[k, entry.route].priced_cost:
                entry.route = r
            return count
    entry = model.blocked[count]
    entry.route, entry.blocker = r, blocker
    return count + 1


@inlined
def _pop_cheapest_blocked(model: CostModel, k: int, count: int) -> tuple[int, int]:
    cheapest, last, responses = model.blocked[0], model.blocked[count - 1], model.responses[k]
    for entry in model.blocked[1:count]:
        if responses[entry.route].priced_cost < responses[cheapest.route].priced_cost:
            cheapest = entry
    r, blocker = cheapest.route, cheapest.blocker
    cheapest.route, cheapest.blocker = last.route, last.blocker
    return r, blocker


@merged
def _find_partner(
    instance: Instance, model: CostModel, k: int, r: int, blocker: int, best: Any
) -> None:
    """Try swaps and pushes with the users of `blocker` or, where that is NONE, exchanges."""
    home, count, totals = model.tasks[k].route, len(model.tasks), model.totals[0]
    added = model.responses[k, r].priced_cost - model.tasks[k].priced_cost
    max_work = totals.work + _PARTNER_WORK
    for i in range(1, count):  # Each task begins with other partners, in case it cannot try all.
        if totals.work > max_work:
            break
        j = k + i if k + i < count else k + i - count
        other = model.tasks[j]
        if other.route == REJECTED or other.moved or instance.tasks[j].required:
            continue
        if blocker == NONE:
            if instance.tasks[j].weight <= instance.tasks[k].weight:
                freed = other.priced_cost + other.shortfall_cost
                freed += saving_without(instance, model, k, r, j)
                _consider(instance, model, Move(k, r, j, REJECTED), added - freed, best)
        elif added < best.change and _uses(instance, j, other.route, blocker):
            for is_push in (False, True):
                there = _second_route(instance, model, j) if is_push else home
                is_new = there not in (REJECTED, other.route) and not (is_push and there == home)
                if is_new and instance.usable[j, there]:
                    freed = other.priced_cost - priced_cost(instance, model, j, there)
                    _consider(instance, model, Move(k, r, j, there), added - freed, best)


@inlined
def _consider(
    instance: Instance, model: CostModel, move: Move, reduced_cost: float, best: Any
) -> None:
    if reduced_cost < best.change:
        change = change_of(instance, model, move, best.change)
        if change < best.change:
            best.change, best.route = change, move.route
            best.partner, best.partner_route = move.partner, move.partner_route


@inlined
def _uses(instance: Instance, k: int, r: int, resource: int) -> bool:
    found = instance.routes[r].node == resource
    for i in range(transport_count(instance, r)):
        found |= transport(instance, k, r, i) == resource
    return bool(found)


@inner
def _second_route(instance: Instance, model: CostModel, k: int) -> int:
    """Return task k's best route other than its own, or REJECTED. It is computed once per sweep."""
    state, least = model.tasks[k], math.inf
    if state.second_route == UNKNOWN:
        state.second_route = REJECTED
        for i in range(_route_count(instance, model, k)):
            r = _promising_route(instance, model, k, i, least)
            if r != REJECTED:
                move = Move(k, r, NONE, REJECTED)
                change = estimate(instance, model, move, WITHOUT_CROSS_TERM).change
                if change < least:
                    least, state.second_route = change, r
    return int(state.second_route)


@inlined
def _route_count(instance: Instance, model: CostModel, k: int) -> int:
    listed = int(model.totals[0].shortlist)
    return len(instance.routes) if model.tasks[k].needs_all_routes else listed


@inlined
def _promising_route(instance: Instance, model: CostModel, k: int, i: int, cutoff: float) -> int:
    """Return task k's i-th route if its reduced cost is below `cutoff`, or else REJECTED."""
    state = model.tasks[k]
    r = i if state.needs_all_routes else model.shortlist[i]
    if (
        instance.usable[k, r]
        and r != state.route
        and least_priced_cost(instance, model, k, r) - state.priced_cost < cutoff
        and priced_cost(instance, model, k, r) - state.priced_cost < cutoff
    ):
        return int(r)
    return int(REJECTED)
