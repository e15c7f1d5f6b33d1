"""The progress of a running task."""

import math
from typing import NamedTuple, Self

from bbu_controller.pool.schedule import TIME_TOLERANCE_MS, Schedule, cycles_of
from bbu_controller.schemas.limits import MIN_AMOUNT

_LATE_SHARE = 1e-8
"""A task may be behind by this share of its time left. The verifier allows a tenth of it."""


class Tracking(NamedTuple):
    """What is known of a task that may not run as planned. The fields are stored by position."""

    counted_ms: float
    done_cycles: float = 0.0
    """The cycles that had run by `counted_ms`. The steps after that are taken to add to them."""
    reported_bits: float = 0.0
    reported_cycles: float | None = None
    reliability: float | None = None
    """The target for which the task was last planned, and against which its promise counts."""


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
    tracking: Tracking | None = None
    """This is set once a task has been reported on, or planned with slack."""
    earlier: tuple[tuple[float, float], ...] = ()
    """The start and the rate of each grant before `since_ms`, for reports that come meanwhile."""

    @property
    def reliability(self) -> float | None:
        return self.tracking.reliability if self.tracking else None

    @property
    def has_slack(self) -> bool:
        """The task was last planned for a target, so its steps may not be all that it needs."""
        return self.reliability is not None

    @property
    def awaits_its_end(self) -> bool:
        """This flag is true if only a report, and not the last step, can end the task early."""
        seen = self.tracking
        return seen is not None and (self.has_slack or seen.reported_cycles is not None)

    @property
    def deadline_ms(self) -> float:
        return self.since_ms + self.left_ms

    @property
    def due_ms(self) -> float:
        """The time on the pool's clock by which the last cycle must have run."""
        return self.deadline_ms - self.schedule.return_ms

    @property
    def upload_ms(self) -> float:
        return 1e3 * self.bits / self.rate_bps if self.rate_bps else math.inf

    @property
    def ends_ms(self) -> float:
        """The time on the pool's clock at which the result is back. A task at risk has none."""
        if self.risk:
            return math.inf
        if self.awaits_its_end:
            return self.deadline_ms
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
        elapsed_ms = time_ms - self.since_ms
        bits = max(self.bits - self.rate_bps * elapsed_ms / 1e3, MIN_AMOUNT)
        return self._replace(since_ms=time_ms, bits=bits, left_ms=self.left_ms - elapsed_ms)

    def done_cycles(self, time_ms: float) -> float:
        """Return the cycles that a tracked task is taken to have run by a time."""
        seen, schedule = self.tracking or Tracking(self.admitted_ms), self.schedule
        start_ms = max(seen.counted_ms - schedule.origin_ms, self.window_ms[0])
        end_ms = time_ms - schedule.origin_ms
        end_ms = end_ms if schedule.stalls_ms is None else min(end_ms, schedule.stalls_ms)
        return seen.done_cycles + cycles_of(schedule.between(start_ms, end_ms))

    def following(self, schedule: Schedule) -> "Progress":
        """Return the same progress under a new schedule, which ends any risk."""
        return self._replace(schedule=schedule, risk=None)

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
