"""The nodes' cost as the convex step sees it, by the method of moving asymptotes.

The nodes' cost is a function of all upload times t, whose slopes `node.slopes` gives. The model
replaces it with one term per task that has the same slope at the present t (Svanberg, 1987):

    c / (U − t)²,      t ≤ the latest release that its node allows

That is the energy of a constant CPU share, ηΛL³/(T' − t)², with c for ηΛL³ and U for T'. So the
convex step solves it as it stands, together with the powers, links and fronthauls.

With U = T' the model is exact for a task that has its node to itself. A nearer asymptote U makes it
more curved, and the step shorter.
"""

import math

import numpy as np

from bbu_solver.engine.instance import ROUTE, TASK, Instance
from bbu_solver.engine.schedule.jobs import longest_upload_s
from bbu_solver.engine.solution import GRANT, REJECTED
from bbu_solver.kernels.compiler import kernel
from bbu_solver.model import cost, latency
from bbu_solver.support.arrays import Floats, Records

_MIN_GAP = 0.05
"""A step always leaves this share of the distance to the asymptote."""


@kernel
def asymptotic_model(
    instance: Instance, start: Records, jobs: Records, reach: Floats
) -> tuple[Records, Records, Records]:
    """Return the model's TASK and ROUTE records, and the grants of `start` as its warm start.

    Task k's asymptote lies the share `reach[k]` of the way from its job's t to T'.
    """
    tasks, routes = np.empty(len(start), TASK), np.empty(len(instance.routes), ROUTE)
    grants = np.empty(len(start), GRANT)
    for r in range(len(routes)):
        routes[r] = instance.routes[r]
        routes[r].coefficient, routes[r].max_cpu = 0.0, math.inf
    for k in range(len(tasks)):
        tasks[k], grants[k] = instance.tasks[k], start[k]
        task, job = tasks[k], jobs[k]
        grants[k].route = job.route
        if job.route != REJECTED:
            propagation_s = routes[job.route].propagation_s
            upload_s = min(job.upload_s, job.max_upload_s)
            gap_s = reach[k] * (latency.time_left_s(task.deadline_s, propagation_s) - upload_s)
            asymptote_s = upload_s + gap_s
            min_gap_s = max(asymptote_s - longest_upload_s(instance, k, job), _MIN_GAP * gap_s)
            task.deadline_s, task.max_cpu = asymptote_s + propagation_s, task.cycles / min_gap_s
            # The slope of a constant share's energy by t is 2ηΛv³.
            unit_slope = cost.compute_exponent(True) * cost.compute_w(1.0, task.cycles / gap_s)
            task.coefficient = job.slope / unit_slope
            grants[k].log_ratio = math.log(upload_s / gap_s)
    return tasks, routes, grants


@kernel
def model_error_j(before: Records, after: Records) -> float:
    """Return an estimate of what one more step would save, from the jobs before and after a step.

    At its optimum an upload's energy falls with t at the node's slope s, and that fall flattens by
    about s/t. So a slope that has turned out to be off by Δs leaves about t·Δs²/2s to gain.
    """
    error_j = 0.0
    for k in range(len(after)):
        slope = max(before[k].slope, after[k].slope)
        if after[k].route != REJECTED and slope > 0.0:
            error_j += 0.5 * after[k].upload_s * (after[k].slope - before[k].slope) ** 2 / slope
    return error_j
