"""The time that all solves of one round share.

A round solves again with less slack, with schedules, without a task that makes the solver fail, or
for a longer control delay. It holds its pool's lock throughout, and loses it if it takes too long.
"""

from time import monotonic

MIN_LIMIT_MS = 1.0
"""A solve gets this time limit once the budget is spent, so it gives its first valid answer."""


class SolveBudget:
    """A budget of `total_ms`, which runs from now on."""

    def __init__(self, total_ms: float) -> None:
        self._ends_s = monotonic() + total_ms / 1e3

    @property
    def left_ms(self) -> float:
        """The longest time limit that the next solve may have."""
        return max(1e3 * (self._ends_s - monotonic()), MIN_LIMIT_MS)
