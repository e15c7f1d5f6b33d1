"""The SINR that a rejected task lacks because of interference."""

import numpy as np

from bbu_solver.engine.grants import needed_sinr, powers_for
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import Solution
from bbu_solver.model import rate
from bbu_solver.model.tolerances import ADMISSION_MARGIN, ROUNDING
from bbu_solver.support.arrays import Floats, Ints


def sinr_shortfall_db(setup: Setup, solution: Solution, outside: Ints, nats: Floats) -> Floats:
    """Return how far each of these rejected tasks falls short of its SINR at best, or else 0.

    `nats` holds a rate for them and for each accepted task. The accepted tasks keep the SINRs Γ of
    those rates. So each watt that newcomer k sends raises their powers by (I − ΓF)⁻¹ΓF[·, k]. It
    may send until it, or one of them, reaches its power limit.
    """
    if not (solution.size and len(outside)):
        return np.zeros(len(outside))
    if setup.radio.mcs:
        setup = setup.with_radio(mcs=rate.lowest_mcs(setup.radio, nats / setup.band))
    instance, inside = setup.instance, np.flatnonzero(solution.accepted)
    tasks, coupling = instance.tasks, instance.coupling
    present_w = np.exp(solution.grants["log_power"][inside])
    power_w = np.maximum(
        powers_for(instance, inside, nats[inside], present_w), ROUNDING * present_w
    )
    rows = coupling[inside]
    heard_w = (rows[:, inside] @ power_w + tasks["noise_w"][inside])[:, None]

    # Each rise is a share of the task's power, which keeps the system well scaled.
    feedback = np.eye(len(inside)) - rows[:, inside] * power_w / heard_w
    try:
        rise = np.linalg.solve(feedback, rows[:, outside] / heard_w)
    except np.linalg.LinAlgError:
        return np.zeros(len(outside))
    room = np.maximum(tasks["max_power_w"][inside] / power_w - 1, ROUNDING)[:, None]
    max_w = 1 / np.maximum((rise / room).max(axis=0, initial=0), 1 / tasks["max_power_w"][outside])
    raised_w = power_w * (1 + max_w[:, None] * np.maximum(rise.T, 0))
    interference_w = (coupling[outside][:, inside] * raised_w).sum(axis=1)
    sinr = max_w / (interference_w + tasks["noise_w"][outside])
    shortfall = needed_sinr(instance, outside, nats[outside]) / sinr
    return np.asarray(10 * np.log10(np.where(shortfall > 1 + ADMISSION_MARGIN, shortfall, 1)))
