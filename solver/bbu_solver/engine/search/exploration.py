"""Iterated local search: perturb a local optimum at random, descend again, and keep the best."""

import math

import numpy as np

from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.moves.rules import ADMIT, Rules
from bbu_solver.engine.search.admission import Admission, make_fit, prune
from bbu_solver.engine.search.placement import improve, repair
from bbu_solver.engine.solution import REJECTED, Solution, weigh_the_same
from bbu_solver.support.arrays import Bools, Ints

PERTURBATIONS_PER_TASK = 60
"""Small problems stop after so many, before their budget."""

_THRESHOLD = 0.02
"""The search goes on from a solution that is at most this much worse than the best."""
_INSERTION_RESTART = 0.1
"""This is the chance that work on an overloaded solution is given up for a new one."""
_MAX_SHUFFLED, _MAX_DROPPED = 3, 6
"""One perturbation makes at most so many random moves, or drops at most so many tasks."""


def explore(evaluator: Evaluator, best: Solution, budget: float, max_weight: float) -> Solution:
    """Apply three kinds of perturbation, each as often. No solution can exceed `max_weight`."""
    rng, current, overloaded = np.random.default_rng(0), best, None
    for _ in range(PERTURBATIONS_PER_TASK * evaluator.admissible_count):
        if not evaluator.meter.allows(budget):
            break
        kind = rng.integers(3)
        if kind == 0 and best.weight < max_weight:
            trial = overloaded = _one_task_more(evaluator, current, overloaded, rng)
        elif kind <= 1:
            trial = repair(evaluator, _shuffle(evaluator, current, rng), budget)
        else:
            trial = _ruin_and_recreate(evaluator, current, rng)
        if not trial.feasible:
            continue
        trial = prune(
            evaluator, Admission(evaluator).fill(improve(evaluator, trial, budget), budget)
        )
        if evaluator.is_better(trial, best):
            best = current = trial
        elif weigh_the_same(trial.weight, best.weight) and trial.merit < best.merit + _THRESHOLD:
            current = trial
    return best


def random_drops(droppable: Bools, rng: np.random.Generator) -> Ints:
    """Return two or a few more of these tasks, for ruin and recreate."""
    return rng.permutation(np.flatnonzero(droppable))[: rng.integers(2, _MAX_DROPPED + 1)]


def _one_task_more(
    evaluator: Evaluator, current: Solution, overloaded: Solution | None, rng: np.random.Generator
) -> Solution:
    """Lower the overload of a solution with one task more, now and then starting a new one."""
    if overloaded and overloaded.weight > current.weight and rng.random() > _INSERTION_RESTART:
        trial = repair(evaluator, _shuffle(evaluator, overloaded, rng), math.inf)
        return trial if trial.overload < overloaded.overload else overloaded
    tabu = evaluator.new_tabu()
    tabu[rng.random(len(tabu)) < 0.5] = True
    proposal = evaluator.propose(current, Rules(ADMIT, max_moves=1), tabu)
    return make_fit(evaluator, evaluator.solve(proposal.candidate), current.weight, math.inf)


def _shuffle(evaluator: Evaluator, solution: Solution, rng: np.random.Generator) -> Solution:
    """Make a few random relocations, swaps or exchanges."""
    instance, candidate = evaluator.instance, solution.candidate()
    grants, route = candidate.grants, candidate.grants["route"]
    free = np.flatnonzero(evaluator.admissible & ~instance.tasks["required"])
    for _ in range(rng.integers(1, _MAX_SHUFFLED + 1)):
        if not len(accepted := free[route[free] != REJECTED]):
            break
        task, other = free[rng.integers(len(free))], accepted[rng.integers(len(accepted))]
        home, there, options = route[task], route[other], np.flatnonzero(instance.usable[task])
        anywhere = options[int(len(options) * rng.random() ** 2)]  # Short routes come first.
        if home == REJECTED:
            grants[task] = grants[other]
            route[task], route[other] = there if instance.usable[task, there] else anywhere, home
        elif home != there and instance.usable[task, there] and instance.usable[other, home]:
            route[task], route[other] = there, home
        else:
            route[task] = anywhere
    return evaluator.solve(candidate)


def _ruin_and_recreate(
    evaluator: Evaluator, solution: Solution, rng: np.random.Generator
) -> Solution:
    """Drop a few random tasks, and fill the room again."""
    candidate, droppable = solution.candidate(), ~evaluator.instance.tasks["required"]
    candidate.grants["route"][random_drops(solution.accepted & droppable, rng)] = REJECTED
    trial = evaluator.solve(candidate)
    return Admission(evaluator).fill(trial, math.inf) if trial.feasible else trial
