"""The starting point of the methods: the paper's "very small" powers."""

import numpy as np

from bbu_solver.published.convergence import MAX_ITERATIONS
from bbu_solver.published.setting import Setting
from bbu_solver.published.uplink import Uplink
from bbu_solver.support.arrays import Floats, Ints

MIN_START_SHARE = 1e-3
"""A new task starts at this share of D/T where uploads in flight fill its fronthaul."""


def first_powers(setting: Setting) -> tuple[Ints, Floats]:
    """Return the tasks that would fit alone, and powers for them that overload no fronthaul.

    A new task aims at D/T, which is less than any accepted task needs, as if it were alone. An
    upload in flight aims at its granted rate, and makes up for interference as far as it can.
    """
    task = np.flatnonzero(setting.alone.fits)
    uplink, granted_bps = Uplink.of(setting.problem, task), setting.granted_bps[task]
    is_new = granted_bps == 0
    new_bps = is_new * uplink.bits / setting.problem.tasks.deadline_s[task]
    room_bps = uplink.capacity_bps - uplink.carries @ granted_bps
    rate_bps = granted_bps + new_bps * np.maximum(_fit(uplink, new_bps, room_bps), MIN_START_SHARE)
    rate_bps *= _fit(uplink, rate_bps, uplink.capacity_bps)

    alone_w = uplink.sinr_for(rate_bps) / uplink.gain.diagonal()
    power_w, crosstalk = np.zeros(len(task)), uplink.crosstalk * ~is_new[:, None]
    for _ in range(MAX_ITERATIONS):  # From below, so that no rate passes its aim.
        power_w = np.minimum(alone_w * (1 + crosstalk @ power_w), uplink.max_power_w)
    return task, power_w


def _fit(uplink: Uplink, rate_bps: Floats, room_bps: Floats) -> Floats:
    """Return each task's factor, at most 1, that scales its fronthaul's load into `room_bps`."""
    load_bps = uplink.carries @ rate_bps
    factor = np.divide(room_bps, load_bps, out=np.ones_like(load_bps), where=load_bps > 0)
    return np.minimum(factor, 1) @ uplink.carries
