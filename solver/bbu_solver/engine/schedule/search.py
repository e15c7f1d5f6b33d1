"""The search for a set and placement with schedules. docs/schedules.md has it as pseudocode."""

import math
from typing import Annotated

import numpy as np

from bbu_solver.engine.budgets import THOROUGH_STAGES, THOROUGH_WORK, stage_budget
from bbu_solver.engine.schedule import timing
from bbu_solver.engine.schedule.insertion import Values, price_of
from bbu_solver.engine.schedule.node.types import NOWHERE
from bbu_solver.engine.schedule.scheduler import ScheduledPlan, Scheduler, WorkingCopy
from bbu_solver.engine.search.exploration import PERTURBATIONS_PER_TASK, random_drops
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import REJECTED, Candidate, unsolved
from bbu_solver.engine.tuning import Range
from bbu_solver.support.arrays import Bools

PARTNERS: Annotated[int, Range(1, 12)] = 6
"""So many tasks are tried, to make room for one that fits nowhere."""

SMALL_ROUND = 12
"""Up to so many new tasks are inserted in one call, and get one try whatever the time limit."""

_STAGES = 4.0
"""Admission and relocation may each spend this many times the budget of a stage."""
_EXPLORATION_WORK = 20_000.0
"""`fast` spends this on exploring, with few tasks and no later round foreseen."""
_RANDOM_TABU = 0.3
"""One perturbation rules out this share of the routes."""


def search(scheduler: Scheduler, best: ScheduledPlan) -> ScheduledPlan:
    """Improve on a feasible plan."""
    setup, meter, waiting = best.setup, scheduler.meter, scheduler.waiting_tasks(best)
    is_small = len(waiting) + len(_movable(best)) <= SMALL_ROUND
    best = admit(scheduler, best, waiting, meter.work + stage(setup), even_if_late=is_small)
    if setup.problem.foresight is None:
        if setup.options.effort == "thorough":
            best = explore(scheduler, best, meter.work + THOROUGH_WORK)
        elif is_small:
            best = explore(scheduler, best, meter.work + _EXPLORATION_WORK)
    return timing.free_ues(scheduler, best)


def stage(setup: Setup) -> float:
    """Return the work that admission, or relocation, may spend."""
    work = _STAGES * stage_budget(len(setup.mcs))
    return THOROUGH_STAGES * work if setup.options.effort == "thorough" else work


def admit(
    scheduler: Scheduler,
    best: ScheduledPlan,
    waiting: list[int],
    budget: float,
    tabu: Bools | None = None,
    *,
    even_if_late: bool = False,
) -> ScheduledPlan:
    """Admit these tasks in this order: all at once if the radio allows, and else in halves.

    With `even_if_late`, the first try is made whatever the time limit.
    """
    meter, batch = scheduler.meter, len(waiting)
    while waiting and (even_if_late or not meter.clock.is_up()):
        tasks, even_if_late = waiting[:batch], False
        working = place(scheduler, best, tasks, tabu, budget)
        is_refused = False
        if working.has_changed:
            trial = scheduler.confirm(working)
            if scheduler.is_better(trial, best):
                best, waiting, batch = trial, waiting[len(tasks) :], 2 * batch
                continue
            is_refused = not trial.solution.feasible
        if is_refused and len(tasks) > 1:
            batch = (len(tasks) + 1) // 2
        elif meter.work > budget:
            break
        else:
            waiting = waiting[len(tasks) :]
    return best


def place(
    scheduler: Scheduler, base: ScheduledPlan, tasks: list[int], tabu: Bools | None, budget: float
) -> WorkingCopy:
    """Insert the tasks greedily, make room for those that fit nowhere, and relocate the batch."""
    meter, movable, crowded_out = scheduler.meter, [*_movable(base), *tasks], []
    working = scheduler.begin(base, movable, tabu)
    for first in range(0, len(tasks), SMALL_ROUND):
        part = tasks[first : first + SMALL_ROUND]
        routes = scheduler.insert_greedily(working, part)["route"].tolist()
        crowded_out += [k for k, route in zip(part, routes, strict=True) if route == REJECTED]
        if meter.clock.is_up():
            return working
    for k in crowded_out:
        if meter.allows(budget):
            working = make_room(scheduler, working, k, movable)

    # A task's choice stands unless a later one has joined its node: other nodes only got fuller.
    nodes = working.load.jobs["node"][tasks].tolist()
    doubtful = [
        k
        for i, (k, node) in enumerate(zip(tasks[:-1], nodes, strict=False))
        if node != NOWHERE and (crowded_out or node in nodes[i + 1 :])
    ]
    _relocate(scheduler, working, doubtful, budget)
    return working


def make_room(
    scheduler: Scheduler, working: WorkingCopy, k: int, movable: list[int]
) -> WorkingCopy:
    """Admit task k in place of another, which moves if it can, or else goes if it is worth less."""
    values, setup, jobs = working.values, working.base.setup, working.load.jobs
    wanted = set(setup.routes.node[setup.instance.usable[k] & ~working.offers.tabu[k]].tolist())
    partners = [j for j in _largest_first(setup, movable) if jobs["node"][j] in wanted][:PARTNERS]
    # Inserting a task that has no open route and no worth takes it out.
    closed = working.offers._replace(tabu=np.ones_like(working.offers.tabu))
    worthless = values._replace(weight=np.full(len(values.weight), -math.inf))
    best, max_gain = working, 0.0
    for j in partners:
        trial = working.copy()
        (freed,) = scheduler.insert_greedily(trial._replace(offers=closed, values=worthless), [j])
        (taken,) = scheduler.insert_greedily(trial, [k])
        if trial.load.jobs["node"][k] == NOWHERE:
            continue
        (moved,) = scheduler.insert_greedily(trial, [j])
        gain = _net_value(values, k, taken) - _net_value(values, j, freed)
        if has_moved := trial.load.jobs["node"][j] != NOWHERE:
            gain += _net_value(values, j, moved)
        if gain > max_gain:
            best, max_gain = trial, gain
            if has_moved:
                break
    return best


def rearrange(scheduler: Scheduler, best: ScheduledPlan, budget: float) -> ScheduledPlan:
    """Relocate accepted tasks for as long as that gains, in batches that halve on a failure."""
    best, batch = timing.retime(scheduler, best, timing.ITERATIONS), len(best.setup.mcs)
    while batch and scheduler.meter.allows(budget):
        tasks = _largest_first(best.setup, _movable(best))
        working = scheduler.begin(best, tasks)
        if not (moves := _relocate(scheduler, working, tasks, budget, batch)):
            break
        trial = scheduler.confirm(working)
        if trial.solution.feasible:
            trial = timing.retime(scheduler, trial, timing.ITERATIONS)
        if scheduler.is_better(trial, best):
            best = trial
        else:
            batch = min(moves, batch) // 2
    return best


def explore(scheduler: Scheduler, best: ScheduledPlan, budget: float) -> ScheduledPlan:
    """Ruin and recreate: drop a few tasks, and admit again in a random order over random routes."""
    setup, rng = best.setup, np.random.default_rng(0)
    optional = setup.instance.usable.any(axis=1) & ~setup.goal.required
    for _ in range(PERTURBATIONS_PER_TASK * np.count_nonzero(optional)):
        if not scheduler.meter.allows(budget):
            break
        grants, prices = best.solution.candidate()
        grants["route"][random_drops(best.solution.accepted & optional, rng)] = REJECTED
        ruined = scheduler.adopt(best, setup, unsolved(setup.instance, Candidate(grants, prices)))
        if not (trial := scheduler.step(ruined, setup)).solution.feasible:
            continue
        waiting = rng.permutation(scheduler.waiting_tasks(trial)).tolist()
        tabu = rng.random(setup.instance.usable.shape) < _RANDOM_TABU
        trial = admit(scheduler, trial, waiting, budget, tabu)
        trial = admit(scheduler, trial, scheduler.waiting_tasks(trial), budget)
        if trial.solution.weight >= best.solution.weight or setup.goal.task_value is not None:
            trial = timing.retime(scheduler, trial, timing.ITERATIONS)
        best = trial if scheduler.is_better(trial, best) else best
    return best


def _relocate(
    scheduler: Scheduler,
    working: WorkingCopy,
    tasks: list[int],
    budget: float,
    max_moves: float = math.inf,
) -> int:
    """Give each task a better route, or drop it if it is worth none. Return how many changed."""
    route, moves, first = working.load.jobs["route"], 0, 0
    while first < len(tasks) and moves < max_moves and scheduler.meter.allows(budget):
        part = tasks[first : first + int(min(SMALL_ROUND, max_moves - moves))]
        before = route[part]
        scheduler.insert_greedily(working, part)
        first, moves = first + len(part), moves + int(np.count_nonzero(route[part] != before))
    return moves


def _net_value(values: Values, k: int, option: np.void) -> float:
    """Return task k's weight, less what its OPTION costs in units of weight."""
    return float(values.weight[k] - price_of(values, option["energy_j"], option["charge_j"]))


def _movable(plan: ScheduledPlan) -> list[int]:
    """Return the accepted tasks that the search may move or drop."""
    return list((plan.solution.accepted & ~plan.setup.goal.required).nonzero()[0].tolist())


def _largest_first(setup: Setup, tasks: list[int]) -> list[int]:
    return sorted(tasks, key=(-setup.instance.tasks["cycles"]).__getitem__)
