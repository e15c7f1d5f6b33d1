"""The renewal of the gains for new powers, in turn with everything else.

For fixed combiners the problem is the one with MRC under other gains. For fixed powers, the MMSE
combiners give every task its highest SINR at once. So a valid solution stays valid when the
combiners are renewed, and then has SINR to spare, which the next solve turns into less power or
more tasks. The same holds for the weights of an upload's sub-bands: see `gains`.
"""

import numpy as np

from bbu_solver.engine.grants import demands_of, granted_rates
from bbu_solver.engine.radio.gains import linearise
from bbu_solver.engine.radio.rate_laws import rate_laws
from bbu_solver.engine.radio.uplink import ROUNDING_MARGIN
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import Solution
from bbu_solver.model import rate, receiver
from bbu_solver.model.uplink import Assignment
from bbu_solver.support.arrays import Floats, Ints

REFERENCE_MARGIN = 2.0
"""A task on a curve may raise its SINR by this factor before its gains must be renewed."""
TIGHT_MARGIN = 1.02
"""With this in its place, gains that differ over the band are nearly exact at the present rates."""
_MAX_ITERATIONS = 50
_POWER_TOLERANCE = 1e-6
"""Power control ends once no power changes by this share. The SINRs' error is about its square."""


def renewed(
    setup: Setup, solution: Solution, mcs: Ints | None = None, margin: float = REFERENCE_MARGIN
) -> Setup:
    """Return the setup with the gains that suit this solution's powers, and with these MCSs."""
    power_w = np.exp(solution.grants["log_power"]) * solution.accepted
    if not setup.has_choice:
        return setup.with_radio(setup.uplink.gains(setup.gains.assignment, power_w), mcs)
    task, _, nats, _ = demands_of(setup.instance, solution)
    return for_powers(setup, setup.gains.assignment, power_w, task, nats, mcs, margin)


def for_powers(
    setup: Setup,
    assignment: Assignment,
    power_w: Floats,
    task: Ints,
    nats: Floats,
    mcs: Ints | None = None,
    margin: float = REFERENCE_MARGIN,
) -> Setup:
    """Return the setup whose gains suit these powers, and the rates of some of the tasks."""
    mcs, reference = setup.mcs if mcs is None else mcs, np.full(len(power_w), np.inf)
    reference[task] = _true_sinr(setup, mcs[task], nats, assignment.subbands[task])
    reference[mcs < 0] *= margin
    return setup.with_radio(setup.uplink.gains(assignment, power_w, reference), mcs)


def for_granted_rates(setup: Setup, task: Ints) -> Setup:
    """Return the setup whose gains give these uploads their rates on the least power.

    Raising each power to what its SINR needs converges from below (Yates, 1995). Once the gains
    allow those SINRs at all, solving for the powers converges from above, and much faster.
    """
    tasks, channels = setup.instance.tasks, setup.uplink.channels
    own = setup.gains.assignment.of(task)
    channels = channels._replace(
        vectors=channels.vectors.take(task, 1), mean_gain=channels.mean_gain.take(task, 1)
    )
    nats = np.minimum(granted_rates(setup, task), setup.unconstrained.tasks["max_rate"][task])
    sinr = _true_sinr(setup, setup.mcs[task], nats, own.subbands) * ROUNDING_MARGIN
    max_w, power_w = tasks["max_power_w"][task], np.zeros(len(task))
    for _ in range(_MAX_ITERATIONS):
        gain, _ = linearise(channels, own, power_w, sinr)
        coupling, own_noise_w = receiver.normalised(gain, channels.noise_w)
        if not own_noise_w.all():  # An upload is not heard at all.
            break
        raised_w = np.minimum(sinr * (coupling @ power_w + own_noise_w), max_w)
        exact_w, before_w = receiver.powers_for(sinr, coupling, own_noise_w, raised_w), power_w
        power_w = np.minimum(exact_w, max_w) if (exact_w > 0).all() else raised_w
        if (np.abs(power_w - before_w) <= _POWER_TOLERANCE * power_w).all():
            break
    everyones_w = np.zeros(len(tasks))
    everyones_w[task] = power_w
    return for_powers(setup, setup.gains.assignment, everyones_w, task, nats)


def _true_sinr(setup: Setup, mcs: Ints, nats: Floats, subbands: Ints) -> Floats:
    """Return the SINRs that these rates need on so many sub-bands, with the allowances."""
    gap, min_sinr, max_rate = rate_laws(setup.radio, mcs)
    nats = np.minimum(nats * setup.radio.subbands / subbands, max_rate)
    sinr = np.maximum(rate.sinr_for(nats) * (1 if gap is None else gap), min_sinr)
    return np.asarray(sinr * setup.uplink.allowance)
