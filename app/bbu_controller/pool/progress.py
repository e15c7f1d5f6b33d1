"""The progress of a running task."""

import math
from typing import NamedTuple, Self

from bbu_controller.pool.schedule import TIME_TOLERANCE_MS, Schedule, cycles_of
from bbu_controller.schemas.limits import MIN_AMOUNT
from bbu_solver.model.tolerances import ROUNDING

_LATE_SHARE = 1e-8
"""A task may be behind by this share of its time left. The verifier allows a tenth of it."""
_BEHIND_SHARE = 1e-4
"""A reported count may fall short by this share of a task's cycles, which covers rounding."""


class Tracking(NamedTuple):
    """What is known of a task that may not run as planned. The fields are stored by position."""

    counted_ms: float
    done_cycles: float = 0.0
    """The cycles that had run by `counted_ms`. The steps after that are taken to add to them."""
    earlier_bps: float = 0.0
    """The rate before `since_ms`, for reports that come while a decision is on its way."""
    reported_bits: float = 0.0
    reported_cycles: float | None = None
    has_slack: bool = False
    """The task was last planned for a reliability target, so its steps may not be all it needs."""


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

    @property
    def tracked(self) -> "Progress":
        """The same progress with tracking, which counts from the start of its first schedule."""
        return self if self.tracking else self._replace(tracking=Tracking(self.admitted_ms))

    @property
    def has_slack(self) -> bool:
        return self.tracking is not None and self.tracking.has_slack

    @property
    def awaits_its_end(self) -> bool:
        """This flag is true if only a report, and not the last step, can end the task early."""
        seen = self.tracking
        return seen is not None and (seen.has_slack or seen.reported_cycles is not None)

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
        elapsed_ms, rate_bps = time_ms - self.since_ms, self.rate_bps
        bits = max(self.bits - rate_bps * elapsed_ms / 1e3, MIN_AMOUNT)
        left_ms = self.left_ms - elapsed_ms
        return Progress(
            self.admitted_ms,
            time_ms,
            bits,
            rate_bps,
            left_ms,
            self.schedule,
            self.risk,
            self.tracking,
        )

    def share_delivered(self, now_ms: float, sent: float, bits: float) -> float | None:
        """Return what has arrived since the last report, as a share of what the rate allowed.

        It is 1 if all of the task's `bits` have, and None if none was expected.
        """
        reported = self.tracking.reported_bits if self.tracking else 0.0
        if (expected := bits - self._bits_left(now_ms) - reported) <= ROUNDING * bits:
            return None
        return 1.0 if sent == bits else (sent - reported) / expected

    def _bits_left(self, time_ms: float) -> float:
        """Return the unsent bits at any time. They go on below 0 once the upload should be over."""
        elapsed_ms, earlier_bps = (
            time_ms - self.since_ms,
            self.tracking.earlier_bps if self.tracking else 0,
        )
        return self.bits - (self.rate_bps if elapsed_ms > 0 else earlier_bps) * elapsed_ms / 1e3

    def done_cycles(self, time_ms: float) -> float:
        """Return the cycles that a tracked task is taken to have run by a time."""
        seen, schedule = self.tracking or Tracking(self.admitted_ms), self.schedule
        start_ms = max(seen.counted_ms - schedule.origin_ms, self.window_ms[0])
        end_ms = time_ms - schedule.origin_ms
        end_ms = end_ms if schedule.stalls_ms is None else min(end_ms, schedule.stalls_ms)
        return seen.done_cycles + cycles_of(schedule.between(start_ms, end_ms))

    def with_sent(self, now_ms: float, sent: float, bits: float, granted_bps: float) -> "Progress":
        """Return the progress after a report that so many of the task's `bits` have arrived."""
        seen = (self.tracking or Tracking(now_ms))._replace(reported_bits=sent)
        if sent == bits and not self.is_uploading(now_ms):
            return self._replace(tracking=seen)
        if sent < bits and now_ms < self.since_ms:
            lag = bits - sent - min(self._bits_left(now_ms), bits)
            return self._replace(bits=max(self.bits + lag, MIN_AMOUNT), tracking=seen)
        return self._replace(
            since_ms=now_ms,
            bits=bits - sent,
            rate_bps=self.rate_bps if sent < bits else granted_bps,
            left_ms=self.left_ms - (now_ms - self.since_ms),
            tracking=seen._replace(counted_ms=now_ms, done_cycles=0.0),
        )

    def with_done(self, now_ms: float, done: float) -> "Progress":
        """Return the progress after a report that the task has run so many cycles."""
        seen, schedule = self.tracking or Tracking(now_ms), self.schedule
        if done and self.window_ms[0] > now_ms - schedule.origin_ms:  # So its data has arrived.
            schedule = schedule._replace(outward_ms=0.0)
        seen = seen._replace(counted_ms=now_ms, done_cycles=done, reported_cycles=done)
        return self._replace(schedule=schedule, tracking=seen)

    def following(self, schedule: Schedule) -> "Progress":
        """Return the same progress under a new schedule, which ends any risk."""
        return Progress(
            self.admitted_ms,
            self.since_ms,
            self.bits,
            self.rate_bps,
            self.left_ms,
            schedule,
            None,
            self.tracking,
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

    def judged(self, now_ms: float, declared_cycles: float) -> "Progress":
        """Return the progress after a report, at risk if its grant no longer suffices.

        A constant share goes on until the task's cycles are done, or else until it is due.
        """
        progress, seen, (arrives_ms, due_ms) = self.realigned(), self.tracking, self.window_ms
        schedule, elapsed_ms = progress.schedule, now_ms - self.schedule.origin_ms
        if schedule.stalls_ms is not None or seen is None:
            return progress
        if arrives_ms > elapsed_ms:
            risk = (
                f"Its upload is {progress.behind_ms:.3g} ms behind." if progress.is_late() else None
            )
            return progress._replace(risk=risk)
        left = declared_cycles - self.done_cycles(now_ms)
        if schedule.reserved:
            ((from_ms, _, cpu_hz),) = schedule.steps
            to_ms = min(elapsed_ms + 1e3 * left / cpu_hz, due_ms) if left > 0 else due_ms
            return progress.following(
                schedule._replace(steps=((min(from_ms, elapsed_ms), to_ms, cpu_hz),))
            )
        short = left - cycles_of(schedule.between(elapsed_ms, math.inf))
        if seen.has_slack or (left > 0 and short < _BEHIND_SHARE * declared_cycles):
            return progress._replace(risk=None)
        risk = f"It is {short:.3g} cycles behind its schedule."
        return progress._replace(risk=risk if left > 0 else "It has overrun its declared cycles.")
