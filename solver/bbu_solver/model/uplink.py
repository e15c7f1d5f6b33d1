"""The uplink part of a decision."""

from typing import NamedTuple

from bbu_solver.support.arrays import Floats, Ints


class UplinkGrants(NamedTuple):
    """The uplink grants of the A tasks that transmit at the same time."""

    task: Ints
    """(A,) The index of each task in the problem's tasks."""
    rrh: Ints
    """(A,) The serving RRH, which receives the upload and forwards it over its fronthaul."""
    power_w: Floats
    rate_bps: Floats | None
    """(A,) The granted rates, in bit/s. With None, each UE sends as fast as its SINR allows."""
    mcs: Ints | None
    """(A,) Each task's index in the MCS table. With None, each uses the highest MCS it reaches."""
