"""Exploration: shake a local optimum at random, settle it again, and keep what is better."""

import math

import numpy as np

from bbu_solver.jto.admission import Admission, make_fit, prune
from bbu_solver.jto.market.moves import ADMIT
from bbu_solver.jto.placement import improve, relieve, try_exchanges
from bbu_solver.jto.plan import REJECTED, Plan
from bbu_solver.jto.workbench import Workbench

SHAKES_PER_TASK = 60
WANDER = 0.02
"""How much worse than the best, in ln(objective), the plan being shaken may be."""


def explore(bench: Workbench, best: Plan, budget: float, bound: float) -> Plan:
    """Iterated local search. `bound` is a weight that no plan can exceed."""
    rng = np.random.default_rng(0)
    current, crowded = best, None
    for _ in range(SHAKES_PER_TASK * bench.count):
        if bench.work > budget or bench.clock.is_up():
            break
        draw = rng.random()
        if draw < 0.35 and best.weight < bound:
            trial = crowded = _reach(bench, current, crowded, rng)
        elif draw < 0.7:
            trial = relieve(bench, _shuffle(bench, current, rng), budget)
        else:
            trial = _thin(bench, current, rng)
        if not trial.feasible:
            continue
        trial = Admission(bench).fill(improve(bench, trial, budget), budget)
        trial = prune(bench, try_exchanges(bench, trial, budget) if rng.random() < 0.2 else trial)
        if bench.is_better(trial, best):
            best = current = trial
        elif trial.weight == best.weight and trial.merit < best.merit + WANDER:
            current = trial
    return best


def _reach(bench: Workbench, plan: Plan, crowded: Plan | None, rng: np.random.Generator) -> Plan:
    """Work on an overloaded plan with one task more, now and then starting a new one."""
    if crowded is not None and crowded.weight > plan.weight and rng.random() > 0.1:
        trial = relieve(bench, _shuffle(bench, crowded, rng), math.inf)
        return trial if trial.overload < crowded.overload else crowded
    barred = bench.new_bars()
    barred[rng.random(len(barred)) < 0.5] = True
    trial = bench.solve(bench.propose(plan, ADMIT, most=1, barred=barred).plan)
    return make_fit(bench, trial, plan, math.inf)


def _shuffle(bench: Workbench, plan: Plan, rng: np.random.Generator) -> Plan:
    """Make up to three random moves, swaps or exchanges."""
    instance, draft = bench.instance, plan.draft()
    grants, route = draft.grants, draft.grants["route"]
    free = np.flatnonzero(bench.candidates & ~instance.tasks["locked"])
    for _ in range(rng.integers(1, 4)):
        accepted = free[route[free] != REJECTED]
        if not len(accepted):
            break
        task, other = free[rng.integers(len(free))], accepted[rng.integers(len(accepted))]
        home, there = route[task], route[other]
        options = np.flatnonzero(instance.usable[task])
        anywhere = options[int(len(options) * rng.random() ** 2)]  # Short routes more often.
        if home == REJECTED:
            grants[task] = grants[other]
            route[task], route[other] = there if instance.usable[task, there] else anywhere, home
        elif home != there and instance.usable[task, there] and instance.usable[other, home]:
            route[task], route[other] = there, home
        else:
            route[task] = anywhere
        for k in (task, other):
            if route[k] != REJECTED:  # Keep the starting rate sane on the new route.
                given = instance.tasks[k]
                time_s = given["deadline_s"] - instance.routes[route[k]]["propagation_s"]
                grants["split"][k] = max(grants["split"][k], math.log(given["data"] / time_s / 4))
    return bench.solve(draft)


def _thin(bench: Workbench, plan: Plan, rng: np.random.Generator) -> Plan:
    """Drop a few random tasks, and fill the room again."""
    draft = plan.draft()
    route = draft.grants["route"]
    accepted = np.flatnonzero((route != REJECTED) & ~bench.instance.tasks["locked"])
    route[rng.permutation(accepted)[: rng.integers(2, 7)]] = REJECTED
    trial = bench.solve(draft)
    return Admission(bench).fill(trial, math.inf) if trial.feasible else trial
