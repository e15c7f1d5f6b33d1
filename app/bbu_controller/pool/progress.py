"""How far a running task has come."""

import math
from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True, slots=True)
class Progress:
    """The state of a task at `since_ms`, from which any later state follows.

    Durations count from `since_ms` and not from the epoch: a Unix time in milliseconds is exact to
    only 2e-4 ms, and a grant of least power has less slack than that.
    """

    admitted_ms: float
    since_ms: float
    bits: float
    """Still to upload."""
    rate_bps: float
    """What gets through: the granted rate, unless a report has made that impossible."""
    tail_ms: float
    """Propagation and execution, which follow the upload."""
    left_ms: float
    """Until the deadline."""
    risk: str | None = None
    """Why the grant no longer meets the deadline. Such a task runs until a round rules on it."""

    @property
    def upload_ms(self) -> float:
        return 1e3 * self.bits / self.rate_bps if self.rate_bps else math.inf

    @property
    def ends_ms(self) -> float:
        return math.inf if self.risk else self.since_ms + self.upload_ms + self.tail_ms

    @property
    def is_late(self) -> bool:
        """Whether it ends after its deadline by more than rounding."""
        return self.upload_ms + self.tail_ms > self.left_ms * (1 + 1e-8) + 1e-6

    def is_uploading(self, time_ms: float) -> bool:
        return time_ms - self.since_ms < self.upload_ms

    def at(self, time_ms: float) -> Self:
        """The same progress, restated at a later time within the upload."""
        elapsed_ms = time_ms - self.since_ms
        return replace(
            self,
            since_ms=time_ms,
            bits=max(self.bits - self.rate_bps * elapsed_ms / 1e3, 1e-9),
            left_ms=self.left_ms - elapsed_ms,
        )
