"""The conversion of a solution to its cost model, and of the model's moves to a new candidate."""

import math
from typing import Any

import numpy as np

from bbu_solver.engine.convex.accuracy import PENALTY
from bbu_solver.engine.instance import Instance, divisible_capacity
from bbu_solver.engine.moves.congestion import equilibrium
from bbu_solver.engine.moves.estimate import clear_staged, limit_prices, make
from bbu_solver.engine.moves.interference import amplification, price_interference
from bbu_solver.engine.moves.response import respond
from bbu_solver.engine.moves.state import (
    BLOCKED,
    NONE,
    RESOURCE_STATE,
    RESPONSE,
    ROUTE_STATE,
    TASK_STATE,
    TOTALS,
    UNKNOWN,
    CostModel,
    Move,
)
from bbu_solver.engine.solution import REJECTED, Candidate
from bbu_solver.kernels.compiler import allocating, inlined, inner

_MIN_PRICE = 1e-3
"""Prices up to this threshold count as 0: the barrier leaves them on slack resources."""
_MAX_WARM_PRICE = 10.0
"""An estimated price is trusted as a warm start for the next solve up to this value."""


@allocating
def new_model(
    instance: Instance, solved: Candidate, objective: float, max_rise: float
) -> CostModel:
    """Return the cost model of a solution, in which no price may rise by more than `max_rise`."""
    tasks, routes, resources = len(instance.tasks), len(instance.routes), len(instance.capacity)
    model = CostModel(
        tasks=np.empty(tasks, TASK_STATE),
        responses=np.empty((tasks, routes), RESPONSE),
        has_response=np.empty((tasks, routes), np.bool_),
        routes=np.empty(routes, ROUTE_STATE),
        resources=np.empty(resources, RESOURCE_STATE),
        shortlist=np.empty(routes, np.int64),
        touched=np.empty(resources, np.int64),
        used_routes=np.empty(routes, np.int64),
        tight_routes=np.empty(routes, np.int64),
        blocked=np.empty(routes, BLOCKED),
        totals=np.empty(1, TOTALS),
        objective=objective,
    )
    price_interference(instance, solved.grants, model, np.empty((3, tasks)))
    _read_solution(instance, solved, model)
    limit_prices(instance, model, max_rise)
    return model


@inner
def _read_solution(instance: Instance, solved: Candidate, model: CostModel) -> None:
    """Enter the prices, and each accepted task at its time ratio. Interference is priced first."""
    totals = model.totals[0]
    totals.touched = totals.used_routes = totals.work = 0
    totals.cross_cost = 0.0
    for index in range(len(model.resources)):
        resource, capacity = model.resources[index], divisible_capacity(instance, index)
        price = solved.prices[index]  # An elasticity, and so per whole capacity.
        resource.price = price / capacity if price > _MIN_PRICE else 0.0
        resource.max_price = PENALTY / capacity
        resource.spare = resource.max_spare = capacity
        resource.reducible_load = resource.demand_scale = resource.cost = 0.0
        clear_staged(resource)
    for r in range(len(instance.routes)):
        route = model.routes[r]
        route.link_price = route.joint_reducible = route.joint_least = 0.0
        route.has_users = False
        for link in instance.links[r, : instance.routes[r].hops]:
            route.link_price += model.resources[link].price

    for k in range(len(solved.grants)):
        state, grant = model.tasks[k], solved.grants[k]
        state.route, state.second_route = REJECTED, UNKNOWN
        state.priced_cost, state.moved = 0.0, instance.tasks[k].fixed_rate > 0.0
        for r in range(len(instance.routes)):
            model.has_response[k, r] = False
        if state.moved:  # A fixed grant loads nothing, and has no other response.
            state.route = grant.route
        elif grant.route != REJECTED:
            respond(instance, model, k, grant.route, grant.log_ratio)
            make(instance, model, Move(k, grant.route, NONE, REJECTED))
    for r in range(len(instance.routes)):
        model.routes[r].tightest_link = _tightest_link(instance, model, r)


@inlined
def _tightest_link(instance: Instance, model: CostModel, r: int) -> int:
    """Return the route's link with the highest price or, in a tie, the least spare capacity."""
    tightest, price, spare = NONE, -math.inf, math.inf
    for index in instance.links[r, : instance.routes[r].hops]:
        link = model.resources[index]
        if link.price > price or (link.price == price and link.spare < spare):
            tightest, price, spare = index, link.price, link.spare
    return tightest


@inner
def write_candidate(
    instance: Instance, solved: Candidate, model: CostModel, candidate: Candidate
) -> None:
    """Fill `candidate` with the routes after the moves, and the model's figures as a warm start."""
    for index in range(len(candidate.prices)):
        price = equilibrium(model.resources[index], 0.0).price * divisible_capacity(instance, index)
        trusted = max(solved.prices[index], _MAX_WARM_PRICE)
        candidate.prices[index] = min(price, trusted)
    for k in range(len(candidate.grants)):
        candidate.grants[k] = solved.grants[k]
        grant, state = candidate.grants[k], model.tasks[k]
        if state.route != grant.route and state.route != REJECTED:
            warm_start(instance, model, k, state.route, grant)
            grant.power_price = grant.cpu_price = grant.rate_price = 0.0
            at_floor = model.responses[k, state.route].sinr <= instance.tasks[k].min_sinr
            grant.floor_price = grant.sinr_price if at_floor else 0.0
        grant.route = state.route


@inlined
def warm_start(instance: Instance, model: CostModel, k: int, r: int, grant: Any) -> None:
    """Fill `grant` with the time ratio, power and SINR price of task k's response on route r."""
    state, response = model.tasks[k], model.responses[k, r]
    gain = amplification(min(response.sinr, state.max_sinr), state.feedback)
    power_w = min(response.sinr * state.interference_w * gain, instance.tasks[k].max_power_w)
    grant.log_ratio, grant.log_power = response.log_ratio, math.log(power_w)
    grant.sinr_price = response.radio_cost * gain  # The slope of that cost by ln γ.
