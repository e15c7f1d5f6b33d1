"""From a scheduled plan to an allocation, its bound, and what keeps each other task out."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np

from bbu_solver.engine import sensitivity
from bbu_solver.engine.budgets import stage_budget
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.grants import paths_of, uplink_of
from bbu_solver.engine.schedule.insertion import price_of
from bbu_solver.engine.schedule.node.types import NOWHERE
from bbu_solver.engine.schedule.scheduler import ScheduledPlan, Scheduler
from bbu_solver.engine.solution import REJECTED
from bbu_solver.explain import Obstacle
from bbu_solver.model import cost
from bbu_solver.model.allocation import Allocation, CpuSchedule
from bbu_solver.model.over_time import Executing
from bbu_solver.result import Bottleneck
from bbu_solver.support.arrays import Bools


def scheduled_allocation(scheduler: Scheduler, plan: ScheduledPlan) -> Allocation:
    steps, schedules, end = scheduler.steps(plan), {}, 0
    from_s, to_s, cpu_hz = steps["from_s"], steps["to_s"], steps["cpu_hz"]
    for job, own in groupby(steps["job"].tolist()):
        part = slice(end, end := end + len(list(own)))
        schedules[job] = CpuSchedule(from_s[part], to_s[part], cpu_hz[part])

    setup, tasks = plan.setup, len(plan.setup.mcs)
    uplink = uplink_of(setup, plan.solution)
    running_s = np.bincount(steps["job"], to_s - from_s, tasks)[uplink.task]
    return Allocation.of(
        uplink,
        cpu_hz=setup.instance.tasks["cycles"][uplink.task] / running_s,
        paths=paths_of(setup, plan.solution),
        cpu_schedules=tuple([schedules[k] for k in uplink.task.tolist()]),
        rescheduled={job - tasks: schedules[job] for job in sorted(schedules) if job >= tasks},
    )


def least_energy_j(scheduler: Scheduler, plan: ScheduledPlan) -> float:
    """Return a lower bound for this set and placement: the energy if no two jobs shared a node.

    A pool's round trades energy for room, and so is far above any bound. There, and once time is
    up, the uploads count as free and instant, which takes no solve.
    """
    setup, jobs, least_j = plan.setup, plan.load.jobs, 0.0
    tasks, executing = len(setup.mcs), setup.problem.executing or Executing.none()
    windows_s = np.append(setup.problem.tasks.deadline_s, executing.due_s - executing.release_s)
    runs = jobs["node"] != NOWHERE
    if setup.problem.foresight is None and not scheduler.meter.clock.interrupted:
        least_j = Evaluator(setup.relaxed().instance, scheduler.meter).bound(plan.solution)
        runs[:tasks] = False
    coefficient = scheduler.forecast.nodes.table["coefficient"][jobs["node"][runs]]
    cycles = jobs["cycles"][runs]
    return least_j + float(
        cost.compute_cost(coefficient, cycles / windows_s[runs], cycles, True).sum()
    )


def obstacles(scheduler: Scheduler, plan: ScheduledPlan) -> dict[int, Obstacle]:
    """Return what keeps each task out: the nearest node if none has time, or else the way there.

    Where the way has room too, busy nodes have time only for faster uploads than there can be.
    """
    setup, meter = plan.setup, scheduler.meter
    if plan.solution.size == len(setup.mcs):
        return {}
    found = sensitivity.obstacles(setup, Evaluator(setup.instance, meter), plan.solution)
    tasks = [k for k in found if setup.instance.usable[k].any()]
    working, budget = scheduler.begin(plan, tasks), meter.work + stage_budget(len(setup.mcs))
    values, is_queued_out = working.values, _is_queued_out(plan)
    dry_run = working._replace(values=values._replace(weight=np.full(len(setup.mcs), -math.inf)))
    for k in tasks:
        obstacle, nearest = found[k], int(setup.routes.node[setup.alone.usable[k].argmax()])
        if obstacle.bottleneck is None and is_queued_out[k]:
            found[k] = obstacle = replace(obstacle, bottleneck=Bottleneck("node", nearest))
        if meter.work > budget or meter.clock.interrupted:
            continue
        (option,) = scheduler.insert_greedily(dry_run, [k])
        if option["route"] == REJECTED:
            found[k] = Obstacle(Bottleneck("node", nearest))
        elif values.weight[k] <= price_of(values, option["energy_j"], option["charge_j"]):
            displaced = float(values.per_charge_j * option["charge_j"])
            is_displacing = displaced >= values.weight[k]
            found[k] = replace(
                obstacle, too_costly=True, displaced=displaced if is_displacing else 0.0
            )

    def can_wait(k: int, obstacle: Obstacle) -> bool:
        # Waiting only adds to a task's own cost.
        costs_too_much = obstacle.too_costly and not obstacle.displaced
        return bool(scheduler.forecast.can_wait[k]) and not costs_too_much

    return {k: replace(obstacle, can_wait=can_wait(k, obstacle)) for k, obstacle in found.items()}


def _is_queued_out(plan: ScheduledPlan) -> Bools:
    """Return the tasks that would be late on every route if they waited for its node's jobs."""
    setup, jobs = plan.setup, plan.load.jobs
    runs, cpu_hz = jobs["node"] != NOWHERE, setup.problem.network.cpu_hz
    cycles = np.bincount(jobs["node"][runs], jobs["cycles"][runs], len(cpu_hz))
    wait_s = cycles / np.where(cpu_hz > 0, cpu_hz, np.inf)
    latency_s = np.where(setup.alone.usable, setup.alone.latency_s, np.inf)
    least_s = (latency_s + wait_s[setup.routes.node]).min(axis=1, initial=np.inf)
    return np.asarray(least_s > setup.problem.tasks.deadline_s)
