"""The progress of a running task."""

import math
from typing import NamedTuple, Self

from bbu_controller.pool.schedule import TIME_TOLERANCE_MS, Schedule
from bbu_controller.schemas.limits import MIN_AMOUNT

_LATE_SHARE = 1e-8
"""A task may be behind by this share of its time left. The verifier allows a tenth of it."""


class Progress(NamedTuple):
    """The state of a task at `since_ms`, from which any later state follows.

    Durations count from `since_ms` and not from the epoch: a Unix time in milliseconds is exact to
    only 2e-4 ms, and a grant of least power has less slack than that. The fields are stored by
    position.
    """

    admitted_ms: float
    since_ms: float
    bits: float
    """The bits that are still to be uploaded."""
    rate_bps: float
    """The rate that gets through: the granted one, unless a report has made that impossible."""
    left_ms: float
    """The time until the deadline."""
    schedule: Schedule
    risk: str | None = None
    """The reason why the grant no longer meets the deadline. The task runs until a round rules."""

    @property
    def upload_ms(self) -> float:
        return 1e3 * self.bits / self.rate_bps if self.rate_bps else math.inf

    @property
    def ends_ms(self) -> float:
        """The time on the pool's clock at which the result is back. A task at risk has none."""
        if self.risk:
            return math.inf
        schedule = self.schedule
        return schedule.origin_ms + (schedule.last_cycle_ms + schedule.return_ms)

    @property
    def window_ms(self) -> tuple[float, float]:
        """The times, from the schedule's origin, when the data arrives and the work is due."""
        schedule = self.schedule
        since_ms = self.since_ms - schedule.origin_ms
        return (
            since_ms + self.upload_ms + schedule.outward_ms,
            since_ms + self.left_ms - schedule.return_ms,
        )

    @property
    def behind_ms(self) -> float:
        """The time by which the task misses its deadline, or its data the first step."""
        arrives_ms, due_ms = self.window_ms
        return max(arrives_ms - self.schedule.first_cycle_ms, self.schedule.last_cycle_ms - due_ms)

    def is_late(self) -> bool:
        """Return whether the task is behind by more than rounding."""
        return self.behind_ms > _LATE_SHARE * self.left_ms + TIME_TOLERANCE_MS

    def is_uploading(self, time_ms: float) -> bool:
        return time_ms - self.since_ms < self.upload_ms

    def at(self, time_ms: float) -> "Progress":
        """Return the same progress, restated at a later time within the upload."""
        elapsed_ms, rate_bps = time_ms - self.since_ms, self.rate_bps
        bits = max(self.bits - rate_bps * elapsed_ms / 1e3, MIN_AMOUNT)
        left_ms = self.left_ms - elapsed_ms
        return Progress(
            self.admitted_ms, time_ms, bits, rate_bps, left_ms, self.schedule, self.risk
        )

    def following(self, schedule: Schedule) -> "Progress":
        """Return the same progress under a new schedule, which ends any risk."""
        return Progress(
            self.admitted_ms, self.since_ms, self.bits, self.rate_bps, self.left_ms, schedule
        )

    def stalling(self, now_ms: float, after_ms: float = 0.0) -> Self:
        """Return the progress if no step runs from `after_ms` after now, or an earlier stall."""
        schedule = self.schedule
        stalls_ms = now_ms - schedule.origin_ms + after_ms
        if schedule.stalls_ms is not None and schedule.stalls_ms <= stalls_ms:
            return self
        return self._replace(schedule=schedule._replace(stalls_ms=stalls_ms))

    def realigned(self) -> Self:
        """Return the progress with a reserved step moved to the arrival of the data.

        A constant share runs whenever its data is there. The step stops at the deadline, so the
        data of a late task misses it by as much as the task is late.
        """
        if not self.schedule.reserved:
            return self
        ((from_ms, to_ms, cpu_hz),) = self.schedule.steps
        (arrives_ms, due_ms), execution_ms = self.window_ms, to_ms - from_ms
        start_ms = min(arrives_ms, due_ms - execution_ms)
        steps = ((start_ms, start_ms + execution_ms, cpu_hz),)
        return self._replace(schedule=self.schedule._replace(steps=steps))
