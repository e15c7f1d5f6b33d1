"""The search's interface to the dual decomposition."""

import math

import numpy as np

from bbu_solver.engine.decomposition.passes import Passes, decompose
from bbu_solver.engine.decomposition.rounding import pack
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.grants import demands_of, needed_sinr
from bbu_solver.engine.instance import Instance
from bbu_solver.engine.shedding import growing_batches, interference_caused
from bbu_solver.engine.solution import REJECTED, Candidate, Solution, known_to_fit
from bbu_solver.model import receiver
from bbu_solver.model.tolerances import ADMISSION_MARGIN
from bbu_solver.support.arrays import Floats, Ints, copy_records

_SINR_MARGIN = 1 + 10 * ADMISSION_MARGIN
"""This factor exceeds the margin that packing takes off each SINR and power limit."""


def least_cpu_hz(evaluator: Evaluator) -> Floats:
    """Return the least CPU L/T of each admissible task, in cycles/s."""
    tasks, chosen = evaluator.instance.tasks, evaluator.admissible
    return np.asarray(tasks["cycles"][chosen] / tasks["deadline_s"][chosen])


def largest_first(evaluator: Evaluator) -> Ints:
    """Return the admissible tasks by falling least CPU per unit of weight, the required ones last.

    Large tasks choose first, while there is room. They are packed last, to leave out the fewest.
    """
    task, tasks = np.flatnonzero(evaluator.admissible), evaluator.instance.tasks
    size = least_cpu_hz(evaluator) / tasks["weight"][task]
    return task[np.argsort(np.where(tasks["required"][task], 0, -size), kind="stable")]


def decomposed(
    evaluator: Evaluator, solution: Solution, order: Ints, likely_objective: float, passes: Passes
) -> Candidate:
    """Return a candidate for the tasks in `order`. The solution gives the required tasks' grants.

    `likely_objective` sets the scale of the first prices.
    """
    value = math.inf if evaluator.task_value is None else float(evaluator.task_value)
    instance, meter, tasks = evaluator.instance, evaluator.meter, len(order)
    found = decompose(
        instance, solution.grants, order, likely_objective, value, meter.alarm, passes
    )
    # This was fitted to measured times, in microseconds.
    meter.work += passes.max_count * (
        2 + tasks * (0.3 + 0.007 * len(instance.routes) + 3e-4 * tasks)
    )
    return Candidate(*found)


def sparing_required(
    instance: Instance, candidate: Candidate, feasible: Solution, share: float
) -> Candidate:
    """Return the candidate, changed so that packing leaves out no required task.

    Their time ratios go only this `share` of the way from the feasible solution to the candidate:
    at 0 their loads are sure to fit. They get the powers that their rates need beside the other
    tasks. While a power limit is in the way, the others that interfere most stay out.
    """
    is_required, grants = instance.tasks["required"], copy_records(candidate.grants)
    if not (required := np.flatnonzero(is_required)).size:
        return candidate
    change = grants["log_ratio"][required] - feasible.grants["log_ratio"][required]
    grants[required], given = feasible.grants[required], instance.tasks[required]
    grants["log_ratio"][required] += share * change
    demands = demands_of(instance, feasible._replace(grants=grants))
    sinr = _SINR_MARGIN * needed_sinr(instance, required, demands.rate[is_required[demands.task]])

    heard, guess_w = instance.coupling[required], np.exp(grants["log_power"][required])
    others = np.flatnonzero(candidate.accepted & ~is_required)
    others_w = np.zeros(len(grants))
    others_w[others] = np.exp(grants["log_power"][others])
    for shed in growing_batches(instance, others, interference_caused(instance, grants)):
        grants["route"][shed], others_w[shed] = REJECTED, 0
        noise_w = given["noise_w"] + heard @ others_w
        power_w = receiver.powers_for(sinr, heard[:, required], noise_w, guess_w)
        if ((power_w > 0) & (_SINR_MARGIN * power_w < given["max_power_w"])).all():
            grants["log_power"][required] = np.log(power_w)
            break
    return Candidate(grants, candidate.prices)


def packed(instance: Instance, candidate: Candidate, order: Ints) -> Solution:
    """Return a feasible subset of a candidate, marked abandoned if it lacks a required task."""
    grants, objective = pack(instance, candidate.grants, order)
    solution = known_to_fit(instance, Candidate(grants, candidate.prices), objective)
    lacks_required = (instance.tasks["required"] & ~solution.accepted).any()
    return solution.abandoned() if lacks_required else solution
