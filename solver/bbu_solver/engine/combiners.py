"""MMSE combiners, which are optimised in turn with everything else.

For fixed combiners the problem is the one with MRC under other gains. For fixed powers, the MMSE
combiners give every task its highest SINR at once. So a valid solution stays valid when the
combiners are renewed, and then has SINR to spare, which the next solve turns into less power or
more tasks.
"""

import numpy as np

from bbu_solver.engine.grants import granted_rates, needed_sinr
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import Solution
from bbu_solver.model import receiver
from bbu_solver.model.allowances import sinr_allowance, weakened
from bbu_solver.support.arrays import Floats, Ints

_ROUNDING_MARGIN = 1 + 1e-8
"""This comes off each own gain, since a checker gets the SINR from an ill-conditioned matrix."""
_MAX_ITERATIONS = 50
_POWER_TOLERANCE = 1e-6
"""Power control ends once no power changes by this share. The SINRs' error is about its square."""


def renewed_gain(setup: Setup, solution: Solution) -> Floats:
    """Return the gains into the combiners that suit this solution's powers."""
    return _gain_for(setup, np.exp(solution.grants["log_power"]) * solution.accepted)


def for_granted_rates(setup: Setup, task: Ints) -> Setup:
    """Return the setup whose combiners give these uploads their rates on the least power.

    Raising each power to what its SINR needs converges from below (Yates, 1995). Once the combiners
    allow those SINRs at all, solving for the powers converges from above, and much faster.
    """
    assert setup.given.receiver is not None
    heard, tasks = receiver.of_users(setup.given.receiver, task), setup.instance.tasks
    nats = np.minimum(granted_rates(setup, task), tasks["max_rate"][task])
    # The instance has the allowances and any gap of an MCS in its noise: see `with_radio`.
    noise_w, own_gain = setup.given.network.noise_w, setup.given.gain[task, task]
    allowance = tasks["noise_w"][task] * own_gain / noise_w * _ROUNDING_MARGIN
    sinr, max_w = allowance * needed_sinr(setup.instance, task, nats), tasks["max_power_w"][task]
    gain, power_w = setup.given.gain[task][:, task], np.zeros(len(task))
    for _ in range(_MAX_ITERATIONS):
        coupling, own_noise_w = receiver.normalised(gain, noise_w)
        raised_w = np.minimum(sinr * (coupling @ power_w + own_noise_w), max_w)
        exact_w, before_w = receiver.powers_for(sinr, coupling, own_noise_w, raised_w), power_w
        power_w = np.minimum(exact_w, max_w) if (exact_w > 0).all() else raised_w
        if (np.abs(power_w - before_w) <= _POWER_TOLERANCE * power_w).all():
            break
        gain = heard.gains(setup.rrh[task], power_w / noise_w)
    everyones_w = np.zeros(len(tasks))
    everyones_w[task] = power_w
    return setup.with_radio(_gain_for(setup, everyones_w))


def _gain_for(setup: Setup, power_w: Floats) -> Floats:
    given = setup.given
    assert given.receiver is not None
    gain = given.receiver.gains(setup.rrh, power_w / given.network.noise_w)
    return weakened(gain, sinr_allowance(given, setup.options) * _ROUNDING_MARGIN)
