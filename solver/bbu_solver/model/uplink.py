"""The uplink part of a decision."""

from typing import NamedTuple, Self

import numpy as np

from bbu_solver.support.arrays import Bools, Floats, Ints


class Assignment(NamedTuple):
    """The serving RRH and the adjacent sub-bands of each of some uploads."""

    rrh: Ints
    """The RRH that receives the upload, and forwards it over its fronthaul."""
    first_subband: Ints
    subbands: Ints
    """The number of sub-bands, over which the UE spreads its power evenly."""

    @classmethod
    def whole_band(cls, rrh: Ints, subbands: int) -> Self:
        first = np.zeros(len(rrh), np.int64)
        return cls(rrh, first, first + subbands)

    def of(self, uploads: Ints) -> "Assignment":
        """Return the assignment of some of the uploads."""
        return Assignment(self.rrh[uploads], self.first_subband[uploads], self.subbands[uploads])

    def where(self, is_kept: Bools, other: "Assignment") -> "Assignment":
        """Return this assignment where `is_kept`, and the other one elsewhere."""
        return Assignment(*(np.where(is_kept, *pair) for pair in zip(self, other, strict=True)))

    def covers(self, subband: Ints) -> Bools:
        """Return whether each upload, by row, sends on each of these sub-bands, by column."""
        offset = subband - self.first_subband[:, None]
        return np.asarray((offset >= 0) & (offset < self.subbands[:, None]))


class UplinkGrants(NamedTuple):
    """The uplink grants of the A tasks that transmit at the same time."""

    task: Ints
    """(A,) The index of each task in the problem's tasks."""
    assignment: Assignment
    power_w: Floats
    rate_bps: Floats | None
    """(A,) The granted rates, in bit/s. With None, each UE sends as fast as its SINR allows."""
    mcs: Ints | None
    """(A,) Each task's index in the MCS table. With None, each uses the highest MCS it reaches."""
