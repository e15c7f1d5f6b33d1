"""The estimate of one move, and its application to the cost model.

    change of merit = Σ_its tasks (new cost − old cost)             `response`
                    + Σ_its resources (new − old congestion cost)   `congestion`
                    + new − old cross term                          `cross_term`
                    − the shortfall cost of a task that it drops    `interference`

A move is first *staged*: its demands are noted beside each resource's sums. It is then priced, and
either discarded or added to the sums. Its tasks' responses must have been computed.
"""

import math
from typing import Any, NamedTuple

from bbu_solver.engine.convex.accuracy import PENALTY
from bbu_solver.engine.instance import Instance, divisible_capacity, transport, transport_count
from bbu_solver.engine.moves.congestion import equilibrium
from bbu_solver.engine.moves.cross_term import cross_cost
from bbu_solver.engine.moves.state import NONE, CostModel, Move
from bbu_solver.engine.solution import REJECTED
from bbu_solver.kernels.compiler import inlined, inner

WITHOUT_CROSS_TERM = -math.inf
"""This cutoff makes `estimate` skip the cross term, since every change is above it."""


class Estimate(NamedTuple):
    """A move's estimated change of merit."""

    change: float
    blocker: int
    """The resource whose price rise costs the move most, or NONE."""


@inner
def estimate(instance: Instance, model: CostModel, move: Move, cutoff: float) -> Estimate:
    """Return a move's change of merit, skipping the cross term if the move cannot beat `cutoff`."""
    totals = model.totals[0]
    used_routes = totals.used_routes
    change = _stage(instance, model, move)

    blocker, max_surcharge = NONE, 0.0
    for index in model.touched[: totals.touched]:
        resource = model.resources[index]
        rise = equilibrium(resource, 0.0).cost - resource.cost
        change += rise
        surcharge = rise - resource.price * resource.added_load
        if resource.added_load > 0.0 and surcharge > max_surcharge:
            blocker, max_surcharge = index, surcharge
    if change - max(totals.cross_cost, 0.0) < cutoff:
        change -= totals.cross_cost
        change += cross_cost(instance, model, cutoff - change)

    _discard(instance, model, move, used_routes)
    return Estimate(change, blocker)


@inner
def make(instance: Instance, model: CostModel, move: Move) -> None:
    """Apply the move to the cost model. Call `reprice` before the next estimate."""
    _stage(instance, model, move)
    for index in model.touched[: model.totals[0].touched]:
        resource = model.resources[index]
        resource.cost = equilibrium(resource, 0.0).cost
        resource.spare -= resource.added_load
        resource.max_spare -= resource.added_least
        resource.reducible_load = max(resource.reducible_load + resource.added_reducible, 0.0)
        resource.demand_scale = max(resource.demand_scale + resource.added_scale, 0.0)
        clear_staged(resource)
    model.totals[0].touched = 0
    for k, r in _parts(move):
        if k != NONE:
            state = model.tasks[k]
            state.route = r
            state.priced_cost = 0.0 if r == REJECTED else model.responses[k, r].priced_cost


@inner
def reprice(instance: Instance, model: CostModel) -> float:
    """Bring the cross term up to date with the moves made, and return its change."""
    totals = model.totals[0]
    before, totals.cross_cost = totals.cross_cost, cross_cost(instance, model, math.inf)
    return float(totals.cross_cost - before)


@inner
def limit_prices(instance: Instance, model: CostModel, max_rise: float) -> float:
    """Cap each price at the penalty and at a rise of `max_rise`, and return the change of merit."""
    change = 0.0
    for index in range(len(model.resources)):
        resource, capacity = model.resources[index], divisible_capacity(instance, index)
        resource.max_price = min(resource.price + max_rise / capacity, PENALTY / capacity)
        before, resource.cost = resource.cost, equilibrium(resource, 0.0).cost
        change += resource.cost - before
    return change + reprice(instance, model)


@inlined
def clear_staged(resource: Any) -> None:
    resource.added_load = resource.added_least = 0.0
    resource.added_reducible = resource.added_scale = 0.0
    resource.touched = False


@inlined
def _parts(move: Move) -> tuple[tuple[int, int], tuple[int, int]]:
    return (move.task, move.route), (move.partner, move.partner_route)


@inlined
def _stage(instance: Instance, model: CostModel, move: Move) -> float:
    """Stage each task's change of route, and return the change of the tasks' own costs."""
    change = 0.0
    for k, new_route in _parts(move):
        if k == NONE:
            continue
        for r, sign in ((model.tasks[k].route, -1.0), (new_route, 1.0)):
            if r != REJECTED:
                change += sign * model.responses[k, r].cost
                _stage_demands(instance, model, k, r, sign)
                _add_to_route(instance, model, k, r, sign)
        if new_route == REJECTED:
            change -= model.tasks[k].shortfall_cost
    model.totals[0].work += 1
    return change


@inlined
def _discard(instance: Instance, model: CostModel, move: Move, used_routes: int) -> None:
    """Undo `_stage`. `used_routes` is the number of routes that had users before it."""
    totals = model.totals[0]
    for index in model.touched[: totals.touched]:
        clear_staged(model.resources[index])
    for k, new_route in _parts(move):
        if k == NONE:
            continue
        for r, sign in ((model.tasks[k].route, 1.0), (new_route, -1.0)):
            if r != REJECTED:
                _add_to_route(instance, model, k, r, sign)
    for r in model.used_routes[used_routes : totals.used_routes]:
        model.routes[r].has_users = False
    totals.touched, totals.used_routes = 0, used_routes


@inlined
def _stage_demands(instance: Instance, model: CostModel, k: int, r: int, sign: float) -> None:
    response, node = model.responses[k, r], _touch(model, instance.routes[r].node)
    node.added_load += sign * response.cpu
    node.added_least += sign * response.least_cpu
    node.added_reducible += sign * response.reducible_cpu
    node.added_scale += sign * response.cpu_scale
    for i in range(transport_count(instance, r)):
        resource = _touch(model, transport(instance, k, r, i))
        resource.added_load += sign * response.rate
        resource.added_least += sign * response.least_rate
        resource.added_reducible += sign * response.reducible_rate
        resource.added_scale += sign * response.rate_scale


@inlined
def _touch(model: CostModel, index: int) -> Any:
    resource, totals = model.resources[index], model.totals[0]
    if not resource.touched:
        resource.touched, model.touched[totals.touched] = True, index
        totals.touched += 1
    return resource


@inlined
def _add_to_route(instance: Instance, model: CostModel, k: int, r: int, sign: float) -> None:
    response, route, totals = model.responses[k, r], model.routes[r], model.totals[0]
    route.joint_reducible += sign * response.joint_reducible
    route.joint_least += sign * response.joint_least
    if instance.routes[r].hops and not route.has_users:
        route.has_users, model.used_routes[totals.used_routes] = True, r
        totals.used_routes += 1
