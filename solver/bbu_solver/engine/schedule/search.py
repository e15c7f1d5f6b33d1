"""The search for a set and placement with schedules. docs/schedules.md has it as pseudocode."""

import math

import numpy as np

from bbu_solver.engine.budgets import THOROUGH_STAGES, THOROUGH_WORK, stage_budget
from bbu_solver.engine.schedule import timing
from bbu_solver.engine.schedule.node.types import NOWHERE
from bbu_solver.engine.schedule.scheduler import ScheduledPlan, Scheduler, WorkingCopy
from bbu_solver.engine.search.exploration import PERTURBATIONS_PER_TASK, random_drops
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import REJECTED, Candidate, unsolved
from bbu_solver.support.arrays import Bools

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
        if working.routes != best.solution.grants["route"].tolist():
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
    """Insert the tasks greedily, and then relocate those whose choice may no longer be the best."""
    working = scheduler.begin(base, tasks, tabu)
    for first in range(0, len(tasks), SMALL_ROUND):
        scheduler.insert_greedily(working, tasks[first : first + SMALL_ROUND])
        if scheduler.meter.clock.is_up():
            return working
    # A task's choice stands unless a later one has joined its node: other nodes only got fuller.
    nodes = working.load.jobs["node"][tasks].tolist()
    doubtful = [
        k for i, k in enumerate(tasks) if nodes[i] != NOWHERE and nodes[i] in nodes[i + 1 :]
    ]
    _relocate(scheduler, working, doubtful, budget)
    return working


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


def _movable(plan: ScheduledPlan) -> list[int]:
    """Return the accepted tasks that the search may move or drop."""
    return list((plan.solution.accepted & ~plan.setup.goal.required).nonzero()[0].tolist())


def _largest_first(setup: Setup, tasks: list[int]) -> list[int]:
    return sorted(tasks, key=(-setup.instance.tasks["cycles"]).__getitem__)
