"""The radio's half of a decision."""

from typing import NamedTuple

from bbu_solver.support.arrays import Floats, Ints


class UplinkGrants(NamedTuple):
    """The uplink grants of the A tasks that send at the same time. Each array has the shape (A,)."""

    task: Ints
    """Indices into the problem's tasks."""
    rrh: Ints
    """The serving RRH, which receives the upload and forwards it over its fronthaul."""
    power_w: Floats
    rate_bps: Floats | None
    """The rates that the UEs keep to. Without them, each sends as fast as its SINR allows."""
    mcs: Ints | None
    """Positions in the radio's MCS table. Without them, each uses the highest that it reaches."""
