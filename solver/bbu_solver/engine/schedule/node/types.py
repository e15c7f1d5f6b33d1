"""The records that go into the schedule of one node, and those that come out."""

from typing import NamedTuple

import numpy as np

from bbu_solver.kernels.compiler import constant
from bbu_solver.support.arrays import Floats, Ints, Records

NOWHERE = constant(-1)
"""The node of a job that does not run."""

JOB = np.dtype(
    [
        ("node", "i8"),
        ("cycles", "f8"),
        ("release_s", "f8"),  # when its data is at the node
        ("due_s", "f8"),  # when its last cycle must end
        # The rest is for a task that has yet to upload.
        ("route", "i8"),
        ("upload_s", "f8"),
        ("max_upload_s", "f8"),  # when its UE is wanted for another task, or infinity
        ("slope", "f8"),  # what a later release would cost its node, in joules per second
        ("latest_s", "f8"),  # the latest release that its node allows
    ]
)

STEP = np.dtype([("job", "i8"), ("from_s", "f8"), ("to_s", "f8"), ("cpu_hz", "f8")])

NODE = np.dtype(
    [
        ("capacity_hz", "f8"),
        ("max_speed_hz", "f8"),  # of one job
        ("coefficient", "f8"),  # ηΛ
    ]
)

CONGESTION_PRICE = np.dtype([("from_s", "f8"), ("rise", "f8")])
"""From this time until the next entry's, a cycle costs `rise` joules times the share of the node
that is in use. An entry with a rise of 0 is ignored."""


class Nodes(NamedTuple):
    """The N nodes of a network, as the scheduler sees them."""

    table: Records
    """(N,) NODE"""
    prices: Records
    """(N, ·) CONGESTION_PRICE, in order of time: what later tasks would pay for the capacity."""


class NodeSchedule(NamedTuple):
    """The cheapest schedule of one node's jobs."""

    fits: bool
    """If the jobs do not fit, the other fields mean nothing."""
    energy_j: float
    """The energy, weighted by η."""
    charge_j: float
    """The cost under the congestion prices."""
    steps: Records
    """STEP records by job, and then by time. Only the level of detail STEPS gives them."""
    work: float
    """What finding it took, in the units of `Meter.work`."""


class Grid(NamedTuple):
    """A node's n jobs over the m intervals between their releases, due times and price changes.

    Speeds are shares of the node, times are shares of the last due time, and work is their product.
    """

    length: Floats
    """(m,) Δ"""
    first: Ints
    end: Ints
    """(n,) A job may run in the intervals from `first` up to, but not including, `end`."""
    work: Floats
    """(n,)"""
    max_speed: float
