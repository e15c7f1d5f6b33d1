"""What a solution's prices say: the worth of each resource, and what keeps each task out."""

import numpy as np

from bbu_solver.engine.budgets import stage_budget
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.grants import demands_of
from bbu_solver.engine.instance import by_kind, kind_of, least_rates, scale
from bbu_solver.engine.interference_limit import sinr_shortfall_db
from bbu_solver.engine.moves.rules import ADMIT, Rules
from bbu_solver.engine.moves.state import NONE
from bbu_solver.engine.search.admission import LIKELY_FIT
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import Solution
from bbu_solver.engine.spare_capacity import room_for
from bbu_solver.explain import Obstacle
from bbu_solver.model.rate import nats_per_bit
from bbu_solver.result import Bottleneck, Prices
from bbu_solver.support.arrays import Floats, Ints

_NEGLIGIBLE_PRICE = 1e-6
"""After an exact solve, a lower price is reported as 0."""
_HIGH_SINR_PRICES = 5.0
"""A rejection may blame interference over a resource where the SINR prices add up to this."""


def shadow_prices(setup: Setup, solution: Solution) -> Prices:
    """Return the prices as slopes: each is an elasticity times the objective over the capacity."""
    network, capacity = setup.problem.network, setup.instance.capacity
    priced = (solution.prices > _NEGLIGIBLE_PRICE) & (capacity > 0)
    per_unit = np.zeros(len(priced))
    per_unit[priced] = solution.prices[priced] * solution.objective / capacity[priced]
    node, link, fronthaul = by_kind(network, per_unit)
    nats = nats_per_bit(network.bandwidth_hz)
    return Prices(node=node, link=link * nats, fronthaul=fronthaul * nats)


def obstacles(setup: Setup, evaluator: Evaluator, solution: Solution) -> dict[int, Obstacle]:
    """Return what is in the way of each rejected task that fits alone.

    That is a resource if the task would not fit into spare capacity even with no interference. It
    is interference if the task would, but cannot reach the rate that this takes.
    """
    found = _without_a_route(setup, evaluator) if setup.fixed or setup.has_choice else {}
    if solution.size == evaluator.admissible_count:
        return found
    meter, left_out = evaluator.meter, np.flatnonzero(evaluator.admissible & ~solution.accepted)
    best = evaluator.rank(solution, Rules(ADMIT, partner_searches=0)).best_moves[left_out]
    room = room_for(setup.instance, solution, left_out)
    blocker = np.where(best["blocker"] == NONE, room.tightest, best["blocker"])
    blocker[np.isfinite(room.rate)] = NONE
    shortfall_db = np.zeros(len(left_out))
    if not meter.clock.interrupted:
        shortfall_db = _shortfall_db(setup, solution, left_out, room.rate)

    budget = meter.work + stage_budget(len(setup.mcs))
    columns = left_out, blocker, shortfall_db, best["change"]
    for k, resource, short_db, change in zip(*(c.tolist() for c in columns), strict=True):
        bottleneck = _interference(setup, k) if short_db else _resource(setup, resource)
        is_too_costly = _is_too_costly(evaluator, solution, k, change, budget)
        found[k] = Obstacle(bottleneck, is_too_costly, sinr_shortfall_db=short_db)
    return found


def _shortfall_db(setup: Setup, solution: Solution, left_out: Ints, needed: Floats) -> Floats:
    """Return the SINR that each task lacks for the rate that it needs in spare capacity.

    For a task with no room, it is what the task would lack even if each had a node to itself.
    """
    has_room, shortfall_db = np.isfinite(needed), np.zeros(len(left_out))
    task, route, present, _ = demands_of(setup.instance, solution)
    nats = np.zeros(len(setup.mcs))
    nats[task], nats[left_out[has_room]] = present, needed[has_room]
    shortfall_db[has_room] = sinr_shortfall_db(setup, solution, left_out[has_room], nats)
    if solution.grants["sinr_price"][task].sum() > _HIGH_SINR_PRICES and not has_room.all():
        least = least_rates(setup.instance)
        nats[task], nats[left_out] = least[task, route], least[left_out].min(axis=1)
        shortfall_db[~has_room] = sinr_shortfall_db(setup, solution, left_out[~has_room], nats)
    return shortfall_db


def _without_a_route(setup: Setup, evaluator: Evaluator) -> dict[int, Obstacle]:
    """Blame the fullest resource on its best route, where fixed grants leave a task no other.

    Without those, no resource is to blame: the task was left on an uplink that is too slow for it.
    """
    instance, found = setup.instance, {}
    whole = scale(setup.problem, setup.options, setup.routes, setup.alone).capacity
    with np.errstate(invalid="ignore"):
        share_left = np.nan_to_num(instance.capacity / whole, nan=1.0)
    has_no_route = setup.alone.fits & setup.goal.eligible & ~evaluator.admissible
    for k in np.flatnonzero(has_no_route).tolist():
        r = int(setup.alone.latency_s[k].argmin())
        links = instance.links[r, : instance.routes["hops"][r]].tolist()
        used = [instance.tasks["fronthaul"][k], instance.routes["node"][r], *links]
        resource = int(used[share_left[used].argmin()]) if setup.fixed else NONE
        found[k] = Obstacle(_resource(setup, resource))
    return found


def _interference(setup: Setup, task: int) -> Bottleneck:
    return Bottleneck("interference", int(setup.rrh[task]))


def _resource(setup: Setup, resource: int) -> Bottleneck | None:
    return None if resource == NONE else Bottleneck(*kind_of(setup.problem.network, resource))


def _is_too_costly(
    evaluator: Evaluator, solution: Solution, task: int, change: float, budget: float
) -> bool:
    """Return whether the task has room, but at a loss. Past the budget, its estimate decides."""
    meter = evaluator.meter
    if evaluator.task_value is None:
        return False
    if not solution.size:
        return not meter.clock.interrupted
    if meter.work < budget and not meter.clock.interrupted:
        trial = evaluator.solve(evaluator.propose(solution, Rules(ADMIT, only_task=task)).candidate)
        return trial.feasible and trial.size > solution.size
    value = evaluator.task_value * evaluator.instance.tasks["weight"][task]
    return bool(change < LIKELY_FIT and change * solution.objective > value)
