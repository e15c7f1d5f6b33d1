"""Uploads in flight are planned first, and on their own."""

import math

import numpy as np

from bbu_solver.allocation import Allocation
from bbu_solver.clock import Clock
from bbu_solver.jto.grants import powers_for
from bbu_solver.jto.instance import Instance, nats_per_bit
from bbu_solver.jto.plan import REJECTED, Plan
from bbu_solver.jto.search import search
from bbu_solver.jto.workbench import Workbench
from bbu_solver.problem import Problem
from bbu_solver.routes import Routes, routes_along
from bbu_solver.verify import ROUNDING, verify


def keep_promises(problem: Problem, routes: Routes, instance: Instance) -> Plan:
    """Plan as many promised tasks as fit, whatever the time limit, and lock them in."""
    plan = Plan.empty(instance)
    if not problem.promises:
        return plan
    promised = np.zeros(len(problem.tasks), bool)
    promised[list(problem.promises)] = True
    bench = Workbench(instance._replace(usable=instance.usable & promised[:, None]), Clock(None))

    draft = plan.draft()
    for k in np.flatnonzero(bench.candidates).tolist():
        promise, task = problem.promises[k], instance.tasks[k]
        route = routes.paths.index(promise.path)
        time_s = task["deadline_s"] - routes.propagation_s[route]
        rate = min(promise.rate_bps * nats_per_bit(problem), task["max_rate"])
        upload = min(task["data"] / rate / time_s, 0.999)
        power_w = min(2 * task["noise_w"] * np.expm1(rate), task["max_power_w"])
        draft.grants[k] = (
            route,
            np.log(upload / (1 - upload)),
            np.log(power_w),
            1 / len(problem.promises),
            0,
        )
    instance.tasks["locked"] = bench.candidates
    draft = bench.solve(draft)
    if not draft.feasible:
        instance.tasks["locked"] = False
        draft = search(bench, plan, "fast", lambda _: math.inf)
        instance.tasks["locked"] = draft.grants["route"] != REJECTED
    return draft


def as_granted(problem: Problem, instance: Instance, promised: list[int]) -> Allocation | None:
    """These promised tasks at their granted rates, if that is valid.

    It may be valid with so little to spare that the convex step finds no point inside the limits.
    """
    task, promises = np.array(promised), [problem.promises[k] for k in promised]
    paths = tuple(promise.path for promise in promises)
    rate_bps = np.array([promise.rate_bps for promise in promises])
    execution_s = problem.tasks.deadline_s[task] - problem.tasks.bits[task] / rate_bps
    execution_s -= routes_along(problem.network, paths).propagation_s
    rate, tasks = rate_bps * nats_per_bit(problem), instance.tasks[task]
    if (execution_s <= 0).any() or (rate > tasks["max_rate"] * (1 + ROUNDING)).any():
        return None
    power_w = powers_for(instance, task, rate, tasks["noise_w"] * np.expm1(rate))
    allocation = Allocation(task, power_w, tasks["cycles"] / execution_s, paths)
    return allocation if verify(problem, allocation).valid else None
