"""The search for the best upload times of a fixed set and placement."""

from typing import Annotated

import numpy as np

from bbu_solver.engine.convex.accuracy import ROUGH, Accuracy
from bbu_solver.engine.schedule.scheduler import ScheduledPlan, Scheduler
from bbu_solver.engine.tuning import Range

ITERATIONS: Annotated[int, Range(1, 6)] = 3
"""Retiming takes at most so many steps during a search, and where a later round will plan again."""

_SHRINK, _GROWTH, _FAILURE_SHRINK = 0.4, 1.3, 0.25
"""The distance to a task's asymptote is multiplied by the first when its upload time turns back, by
the second when that goes on, and by the third when a step fails."""
_MIN_UPLOAD_FACTOR = 2.0
"""To free its UE, an upload is shortened to no less than this times its fastest."""
_SHORTENING_TRIES = 3
"""Each failed try moves the limit halfway back to the usual upload time, on a logarithmic scale."""


def retime(
    scheduler: Scheduler, best: ScheduledPlan, iterations: int, accuracy: Accuracy = ROUGH
) -> ScheduledPlan:
    """Move the asymptotes and step, until a step gains less than the accuracy's tolerance."""
    tasks = len(best.setup.mcs)
    reach, last_change_s = np.ones(tasks), np.zeros(tasks)
    for _ in range(iterations if best.solution.size else 0):
        if scheduler.meter.clock.is_up():
            break
        trial = scheduler.step(best, best.setup, reach, accuracy)
        if not trial.solution.feasible:
            break
        gain_j = best.cost_j - trial.cost_j
        if abs(gain_j) < accuracy.tolerance * best.energy_j:
            return trial if gain_j > 0 else best
        if gain_j > 0:
            change_s = trial.load.jobs["upload_s"][:tasks] - best.load.jobs["upload_s"][:tasks]
            reach = np.minimum(reach * np.where(change_s * last_change_s < 0, _SHRINK, _GROWTH), 1)
            best, last_change_s = trial, change_s
        else:
            reach = reach * _FAILURE_SHRINK
    return best


def free_ues(scheduler: Scheduler, best: ScheduledPlan) -> ScheduledPlan:
    """End uploads by the time that their UEs are wanted, or as near to it as the radio allows.

    The limits stay in the plan's jobs, so that later steps keep them.
    """
    setup, foresight, jobs = best.setup, best.setup.problem.foresight, best.load.jobs
    wanted = foresight.ue_wanted_s if foresight else {}
    task = [k for k in wanted if jobs["upload_s"][k] and jobs["max_upload_s"][k] == np.inf]
    if not (task := [k for k in task if not setup.instance.tasks["fixed_rate"][k]]):
        return best
    fastest_s = _MIN_UPLOAD_FACTOR * setup.alone.upload_s[task]
    limit_s, usual_s = np.maximum([wanted[k] for k in task], fastest_s), jobs["upload_s"][task]
    for _ in range(_SHORTENING_TRIES):
        load = best.load.copy()
        load.jobs["max_upload_s"][task] = limit_s
        limited = ScheduledPlan(setup, best.solution, load, best.energy_j, best.charge_j)
        if (usual_s <= limit_s).all():
            return limited
        if (shortened := scheduler.step(limited, setup)).solution.feasible:
            return shortened
        limit_s = np.maximum(limit_s, np.sqrt(limit_s * usual_s))
    return best
