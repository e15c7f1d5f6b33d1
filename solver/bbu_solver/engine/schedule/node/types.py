"""The input and output records of the scheduling of one node."""

from typing import NamedTuple

import numpy as np

from bbu_solver.kernels.compiler import constant
from bbu_solver.support.arrays import Floats, Ints, Records

NOWHERE = constant(-1)
"""The node index of a job that does not run."""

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
"""One segment of a congestion price. From `from_s` until the next segment, a cycle costs `rise`
joules times the node's utilisation. A segment with a rise of 0 is ignored.
"""


class Nodes(NamedTuple):
    """The capacities, energy coefficients and congestion prices of a network's N nodes."""

    table: Records
    """(N,) The NODE record of each node."""
    prices: Records
    """(N, ·) Each node's CONGESTION_PRICE records, by time: its capacity's value to later tasks."""


class NodeSchedule(NamedTuple):
    """The cheapest schedule of one node's jobs."""

    fits: bool
    """This flag is true if the jobs are schedulable. If not, the costs and steps mean nothing."""
    energy_j: float
    """The computing energy of the schedule, weighted by η."""
    charge_j: float
    """The cost of the schedule under the congestion prices."""
    steps: Records
    """The STEP records, by job and then by time. They are valid only at the detail level STEPS."""
    work: float
    """The effort of computing the schedule, in the units of `Meter.work`."""


class Grid(NamedTuple):
    """A node's n jobs over the m intervals between their releases, due times and price changes.

    Speeds are shares of the node, times are shares of the last due time, and work is their product.
    """

    length: Floats
    """(m,) The length Δ of each interval."""
    first: Ints
    """(n,) The first interval in which each job may run."""
    end: Ints
    """(n,) The interval after the last in which each job may run."""
    work: Floats
    """(n,) The work that each job needs, in the grid's units."""
    max_speed: float
