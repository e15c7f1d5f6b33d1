"""How much SINR is left for a newcomer, counting every echo of the interference."""

import numpy as np

from bbu_solver.arrays import Floats
from bbu_solver.jto.grants import powers_for
from bbu_solver.jto.instance import Instance
from bbu_solver.jto.plan import REJECTED, Plan

SPARE_RATE = 1.15
"""A newcomer needs somewhat more than the rate that would take its whole deadline."""


def radio_room(instance: Instance, plan: Plan, *, unhurried: bool = False) -> Floats:
    """For each rejected task, the SINR that it could have over the SINR that it needs.

    The plan's tasks keep their SINRs, so each watt that the newcomer sends raises their powers by
    (I − ΓF)⁻¹ΓF[·, k]. It may send until it, or one of them, reaches its power limit.
    With `unhurried`, their SINRs are first lowered to what they would need with unlimited CPU.
    """
    tasks, coupling, room = instance.tasks, instance.coupling, np.full(len(instance.tasks), np.inf)
    accepted = plan.grants["route"] != REJECTED
    inside, outside = (
        np.flatnonzero(accepted),
        np.flatnonzero(~accepted & instance.usable.any(axis=1)),
    )
    power_w = np.exp(plan.grants["log_power"][inside])
    if unhurried:
        rate = tasks["data"][inside] / tasks["deadline_s"][inside]
        power_w = np.maximum(powers_for(instance, inside, rate, power_w), 1e-9 * power_w)
    rows, hearing = coupling[inside], coupling[outside][:, inside]
    heard_w = (rows[:, inside] @ power_w + tasks["noise_w"][inside])[:, None]

    # Each rise is a share of today's power, which keeps the system well scaled.
    feedback = np.eye(len(inside)) - rows[:, inside] * power_w / heard_w
    try:
        rise = np.linalg.solve(feedback, rows[:, outside] / heard_w)
    except np.linalg.LinAlgError:
        return room
    left = np.maximum(tasks["max_power_w"][inside] / power_w - 1, 1e-9)[:, None]
    most_w = 1 / np.maximum((rise / left).max(axis=0, initial=0), 1 / tasks["max_power_w"][outside])
    raised_w = power_w * (1 + most_w[:, None] * rise.T)
    sinr = most_w / ((hearing * raised_w).sum(axis=1) + tasks["noise_w"][outside])
    rate = np.minimum(
        SPARE_RATE * tasks["data"][outside] / tasks["deadline_s"][outside],
        tasks["max_rate"][outside],
    )
    room[outside] = sinr / np.expm1(rate)
    return room
