"""What a solution's prices say: the worth of each resource, and what keeps each task out."""

import numpy as np

from bbu_solver.engine.budgets import stage_budget
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.instance import by_kind, kind_of, scale
from bbu_solver.engine.interference_limit import is_interference_limited
from bbu_solver.engine.moves.rules import ADMIT, Rules
from bbu_solver.engine.moves.state import NONE
from bbu_solver.engine.search.admission import LIKELY_FIT
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import Solution
from bbu_solver.explain import Obstacle
from bbu_solver.model.rate import nats_per_bit
from bbu_solver.result import Bottleneck, Prices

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
    """Return, for each rejected task that fits alone, what costs it most on its cheapest route."""
    found = _without_a_route(setup, evaluator) if setup.fixed or setup.has_choice else {}
    if solution.size == evaluator.admissible_count:
        return found
    meter, accepted = evaluator.meter, solution.accepted
    left_out = np.flatnonzero(evaluator.admissible & ~accepted)
    best = evaluator.rank(solution, Rules(ADMIT, partner_searches=0)).best_moves[left_out]
    blocker, sinr_prices = best["blocker"], solution.grants["sinr_price"][accepted].sum()
    if (blocker != NONE).any() and sinr_prices > _HIGH_SINR_PRICES and not meter.clock.interrupted:
        is_limited = is_interference_limited(evaluator.instance, solution, left_out)
        blocker = np.where(is_limited, NONE, blocker)

    budget = meter.work + stage_budget(len(accepted))
    rows = zip(left_out.tolist(), blocker.tolist(), best["change"].tolist(), strict=True)
    for k, resource, change in rows:
        is_too_costly = _is_too_costly(evaluator, solution, k, change, budget)
        found[k] = Obstacle(_bottleneck(setup, k, resource), is_too_costly)
    return found


def _without_a_route(setup: Setup, evaluator: Evaluator) -> dict[int, Obstacle]:
    """Blame the fullest resource on its best route, where fixed grants leave a task no other.

    Without those, the task was left on sub-bands or at an RRH that are too slow for it.
    """
    instance, found = setup.instance, {}
    whole = scale(setup.problem, setup.options, setup.routes, setup.alone).capacity
    with np.errstate(invalid="ignore"):
        share_left = np.nan_to_num(instance.capacity / whole, nan=1.0)
    for k in np.flatnonzero(
        setup.alone.fits & setup.goal.eligible & ~evaluator.admissible
    ).tolist():
        r = int(setup.alone.latency_s[k].argmin())
        links = instance.links[r, : instance.routes["hops"][r]].tolist()
        used = [instance.tasks["fronthaul"][k], instance.routes["node"][r], *links]
        resource = int(used[share_left[used].argmin()]) if setup.fixed else NONE
        found[k] = Obstacle(_bottleneck(setup, k, resource))
    return found


def _bottleneck(setup: Setup, task: int, resource: int) -> Bottleneck:
    if resource == NONE:
        return Bottleneck("interference", int(setup.rrh[task]))
    return Bottleneck(*kind_of(setup.problem.network, resource))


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
