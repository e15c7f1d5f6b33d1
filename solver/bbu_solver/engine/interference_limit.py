"""Whether interference alone keeps a task out, however much CPU the network had."""

import numpy as np

from bbu_solver.engine.grants import needed_sinr, powers_for
from bbu_solver.engine.instance import Instance
from bbu_solver.engine.solution import Solution
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.support.arrays import Bools, Ints

_SPARE_RATE = 1.15
"""A task needs this times the rate D/T, which would leave it no time to execute."""


def is_interference_limited(instance: Instance, solution: Solution, outside: Ints) -> Bools:
    """Return, for each of these rejected tasks, whether no power gives it the rate that it needs.

    The accepted tasks get the lowest SINRs Γ that could meet their deadlines, and keep them. So
    each watt that newcomer k sends raises their powers by (I − ΓF)⁻¹ΓF[·, k]. It may send until it,
    or one of them, reaches its power limit.
    """
    tasks, coupling, inside = instance.tasks, instance.coupling, np.flatnonzero(solution.accepted)
    least_rate = tasks["data"] / np.where(tasks["deadline_s"] > 0, tasks["deadline_s"], np.inf)
    today_w = np.exp(solution.grants["log_power"][inside])
    power_w = powers_for(instance, inside, least_rate[inside], today_w)
    power_w = np.maximum(power_w, ROUNDING * today_w)
    rows = coupling[inside]
    heard_w = (rows[:, inside] @ power_w + tasks["noise_w"][inside])[:, None]

    # Each rise is a share of the task's power, which keeps the system well scaled.
    feedback = np.eye(len(inside)) - rows[:, inside] * power_w / heard_w
    try:
        rise = np.linalg.solve(feedback, rows[:, outside] / heard_w)
    except np.linalg.LinAlgError:
        return np.zeros(len(outside), bool)
    room = np.maximum(tasks["max_power_w"][inside] / power_w - 1, ROUNDING)[:, None]
    most_w = 1 / np.maximum((rise / room).max(axis=0, initial=0), 1 / tasks["max_power_w"][outside])
    raised_w = power_w * (1 + most_w[:, None] * rise.T)
    interference_w = (coupling[outside][:, inside] * raised_w).sum(axis=1)
    wanted = np.minimum(_SPARE_RATE * least_rate[outside], tasks["max_rate"][outside])
    return np.asarray(
        most_w / (interference_w + tasks["noise_w"][outside])
        < needed_sinr(instance, outside, wanted)
    )
