"""One sweep of the local search, which finds each task's best move and makes them, best first."""

import math
from typing import Any, NamedTuple

import numpy as np

from bbu_solver.engine.instance import Instance
from bbu_solver.engine.moves import state
from bbu_solver.engine.moves.conversion import new_model, write_candidate
from bbu_solver.engine.moves.estimate import limit_prices, make, reprice
from bbu_solver.engine.moves.neighbourhood import change_of, find_best_move
from bbu_solver.engine.moves.rules import ADMIT, ANY_TASK, RELOCATE, UNLIMITED, Rules
from bbu_solver.engine.moves.shortlist import fill_shortlist
from bbu_solver.engine.moves.state import NONE, CostModel, Move
from bbu_solver.engine.solution import GRANT, REJECTED, Candidate
from bbu_solver.kernels.compiler import inlined, inner, kernel
from bbu_solver.support.arrays import Bools, Floats, Records

_STALE_SHARE, _MAX_SEARCHES = 0.3, 3
"""A move that loses this fraction of its gain is searched for again, up to this many searches."""
_EJECTION_PRICE_RISE = 0.05
"""While an ejection looks for its first move, no price rises by more than this value."""
_MIN_REPAIR_GAIN = 1e-3
"""Each move that makes room after an ejection must lower the merit by this much."""


class Batch(NamedTuple):
    """The moves that a sweep has made."""

    moves: int
    change: float
    """The estimated change of the merit."""
    first: int
    """The task of the most promising move."""


@kernel
def sweep(
    instance: Instance, solved: Candidate, objective: float, rules: Rules, tabu: Bools, alarm: Bools
) -> tuple[Records, Floats, tuple[int, float, int], Records, int]:
    """Return the candidate after the moves, their `Batch`, each task's BEST_MOVE, and the work.

    The first two come as their fields, since Numba is slow to return a named tuple.

    `solved` holds the grants and prices of a solution with this `objective`. `tabu`, of shape
    (K, R), holds the routes that a task may not take or, to be dropped, leave; it does not bind
    partners. No more moves are looked for once another thread raises `alarm`.
    """
    max_rise = _EJECTION_PRICE_RISE if rules.eject else math.inf
    model, tasks = new_model(instance, solved, objective, max_rise), len(instance.tasks)
    fill_shortlist(instance, model, rules.kind == ADMIT)

    best = np.empty(tasks, state.BEST_MOVE)
    batch = _make_best_moves(instance, model, rules, tabu, alarm, best)
    if rules.eject and batch.moves:
        _hold_all_but_smaller(instance, model, batch.first)
        change = batch.change + limit_prices(instance, model, math.inf)
        change += _make_best_moves(instance, model, _making_room(), tabu, alarm, best).change
        batch = Batch(batch.moves, change, batch.first)
    candidate = Candidate(np.empty(tasks, GRANT), np.empty(len(instance.capacity)))
    write_candidate(instance, solved, model, candidate)
    return (
        candidate.grants,
        candidate.prices,
        (batch.moves, batch.change, batch.first),
        best,
        model.totals[0].work,
    )


@inner
def _hold_all_but_smaller(instance: Instance, model: CostModel, incoming: int) -> None:
    """Let only the accepted tasks that need less CPU than `incoming` move out of its way.

    The others are marked as `moved`, since a task moves only once in a sweep.
    """
    size = model.responses[incoming, model.tasks[incoming].route].least_cpu
    for k in range(len(model.tasks)):
        r = model.tasks[k].route
        is_out = r == REJECTED or instance.tasks[k].fixed_rate > 0.0
        model.tasks[k].moved = is_out or model.responses[k, r].least_cpu >= size


@inner
def _making_room() -> Rules:
    return Rules(
        kind=RELOCATE,
        threshold=-_MIN_REPAIR_GAIN,
        task_value=math.inf,
        max_moves=UNLIMITED,
        enough=math.inf,
        partner_searches=0,
        only_task=ANY_TASK,
        eject=False,
    )


@inner
def _make_best_moves(
    instance: Instance, model: CostModel, rules: Rules, tabu: Bools, alarm: Bools, best: Records
) -> Batch:
    """Make the moves by lazy greedy selection: each is estimated again just before it is made."""
    tasks = model.tasks
    for k in range(len(tasks)):
        best[k].searches = 0
        find_best_move(instance, model, rules, tabu, alarm, k, best[k])

    made, changed, first = 0, 0.0, NONE
    while made < rules.max_moves and abs(changed) < rules.enough:
        k = _most_promising(instance, model, rules, best)
        if k == NONE:
            break
        found, change = best[k], math.inf
        cutoff = found.change + _STALE_SHARE * abs(found.change)
        if found.partner == NONE or not tasks[found.partner].moved:
            change = change_of(instance, model, _move(k, found), cutoff)
        if not change <= cutoff:
            find_best_move(instance, model, rules, tabu, alarm, k, found)
            change = found.change
            if found.searches < _MAX_SEARCHES or found.route == tasks[k].route:
                continue
        make(instance, model, _move(k, found))
        reprice(instance, model)
        tasks[k].moved = True
        if found.partner != NONE:
            tasks[found.partner].moved = True
        first = first if made else k
        made += 1
        changed += change
    return Batch(made, changed, first)


@inlined
def _most_promising(instance: Instance, model: CostModel, rules: Rules, best: Records) -> int:
    """Return the task whose move has the least change, per unit of weight unless relocating."""
    chosen, least = NONE, math.inf
    for k in range(len(model.tasks)):
        if not model.tasks[k].moved and best[k].route != model.tasks[k].route:
            score = best[k].change / (1.0 if rules.kind == RELOCATE else instance.tasks[k].weight)
            if score < least:
                chosen, least = k, score
    return chosen


@inlined
def _move(k: int, found: Any) -> Move:
    return Move(k, found.route, found.partner, found.partner_route)
