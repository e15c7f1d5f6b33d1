"""The order of the search: start, admit, place, force in what is left, polish, and restart."""

from typing import Annotated

import numpy as np

from bbu_solver.engine.budgets import THOROUGH_STAGES, THOROUGH_WORK, stage_budget
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.planner import WeightBound
from bbu_solver.engine.search.admission import Admission, prune
from bbu_solver.engine.search.exploration import explore
from bbu_solver.engine.search.placement import crowded_out, improve, try_ejections, try_exchanges
from bbu_solver.engine.search.starts import Starts
from bbu_solver.engine.solution import Solution
from bbu_solver.engine.tuning import Range
from bbu_solver.model.options import Effort

RESTARTS: Annotated[int, Range(1, 6)] = 2
"""`fast` restarts so often from the decomposition."""
EXPLORATION_PER_TASK: Annotated[float, Range(50, 600)] = 170.0
"""With few tasks accepted, `fast` explores until it has spent this in all for each of them."""

_MAX_EXPLORED = 12
"""With at most so many tasks accepted, each choice counts for much, and solves are cheap."""
_MAX_RESTARTED = 250
"""With more tasks accepted, each is so small a part that the order of placing hardly matters."""
_RESTART_WORK = 8_000.0
"""The restarts of `fast` end once they have spent this."""
_MAX_STAGES = 9.0
"""A descent begins no further stage once it has spent this many times a stage's budget."""
_CONTENDED_PRICE = 0.3
"""Resources are contended if their prices add up to this."""
_THOROUGH_TASKS = 300
"""With more tasks than this, `thorough` gets more work in proportion."""
_THOROUGH_RESTARTS_PER_TASK, _THOROUGH_RESTART_SHARE = 5, 0.4
"""`thorough` restarts at most so often, on at most this share of its work."""


def search(evaluator: Evaluator, start: Solution, effort: Effort, bound: WeightBound) -> Solution:
    """Improve on a feasible solution."""
    if not evaluator.admissible_count:
        return start
    clock, began = evaluator.meter.clock, evaluator.meter.work
    starts, stage = Starts(evaluator), stage_budget(evaluator.admissible_count)
    is_afresh = start.size == np.count_nonzero(evaluator.instance.tasks["required"])
    best = starts.first(start, stage) if is_afresh and not clock.is_up() else start
    if not clock.is_up():
        best = _fast(evaluator, starts, best, began, bound)
    if effort == "thorough" and not clock.is_up():
        best = _thorough(evaluator, starts, best, began, bound)
    is_cut_short = clock.interrupted and best.size < evaluator.admissible_count
    return starts.time_limit_fallback(best) if is_cut_short and is_afresh else best


def _fast(
    evaluator: Evaluator, starts: Starts, best: Solution, began: float, bound: WeightBound
) -> Solution:
    meter, stage = evaluator.meter, stage_budget(evaluator.admissible_count)
    best = _descend(evaluator, best, stage, bound)
    are_few = best.size <= _MAX_EXPLORED
    may_restart = starts.sizes_differ and best.size <= _MAX_RESTARTED
    may_restart &= meter.work - began < _MAX_STAGES * stage
    if not (may_restart or are_few) or not _is_contended(evaluator, best):
        return best
    if may_restart:
        best = starts.restart(best, stage, RESTARTS, meter.work + _RESTART_WORK, may_settle=True)
    if are_few:
        work = EXPLORATION_PER_TASK * min(evaluator.admissible_count, _MAX_EXPLORED)
        max_weight, budget = bound(best.weight), began + work
        if best.weight < max_weight:  # Half of the work is then spent in any case.
            budget = max(budget, meter.work + work / 2)
        best = explore(evaluator, best, budget, max_weight)
    return best


def _thorough(
    evaluator: Evaluator, starts: Starts, best: Solution, began: float, bound: WeightBound
) -> Solution:
    tasks = evaluator.admissible_count
    stage = THOROUGH_STAGES * stage_budget(tasks)
    work = THOROUGH_WORK * max(1, tasks / _THOROUGH_TASKS)
    restarts = _THOROUGH_RESTARTS_PER_TASK * tasks
    best = starts.restart(best, stage, restarts, began + _THOROUGH_RESTART_SHARE * work)
    best = _descend(evaluator, best, stage, bound)
    return explore(evaluator, best, began + work, bound(best.weight))


def _is_contended(evaluator: Evaluator, best: Solution) -> bool:
    """Return whether tasks are in each other's way. If not, each has its best route already."""
    return (
        best.size < evaluator.admissible_count
        or best.prices.sum() > _CONTENDED_PRICE
        or len(crowded_out(evaluator, best)) > 0
    )


def _descend(evaluator: Evaluator, best: Solution, stage: float, bound: WeightBound) -> Solution:
    """Reach a local optimum, with `stage` units of work for each stage.

    On a large problem a single solve can overrun a stage. The later stages then get less, or none.
    """
    admission, meter = Admission(evaluator), evaluator.meter
    end = meter.work + _MAX_STAGES * stage

    def next_stage() -> float:
        return min(meter.work + stage, end)

    filled = admission.fill(best, next_stage())
    best = placed = improve(evaluator, filled, next_stage())
    if evaluator.is_better(placed, filled) and meter.work < end:
        best = admission.fill(best, next_stage())
    max_weight = bound(best.weight)
    best = admission.force_insertions(best, max_weight, next_stage())
    best = admission.try_replacements(best, max_weight, next_stage())

    budget, has_changed = next_stage(), evaluator.is_better(best, placed)
    best = improve(evaluator, best, budget) if has_changed else best
    while True:
        polished = try_exchanges(evaluator, try_ejections(evaluator, best, budget), budget)
        if not evaluator.is_better(polished, best):
            break
        best, has_changed = improve(evaluator, polished, budget), True
    if has_changed and best.weight < max_weight and meter.work < end:
        fuller = admission.fill(best, budget)
        best = improve(evaluator, fuller, budget) if evaluator.is_better(fuller, best) else best
    return prune(evaluator, best)
