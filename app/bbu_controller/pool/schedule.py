"""The times at which a running task has its node's CPU, and how much of it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from bbu_controller.schemas import CpuStep

TIME_TOLERANCE_MS = 1e-6
"""Two instants this close count as one, since rounding alone may have parted them."""
CLOCK_TOLERANCE_MS = 1e-3
"""The same holds for two times on a pool's clock. A Unix time is exact to a fifth of this."""

Step = tuple[float, float, float]
"""A stretch of constant speed, as its `from_ms`, `to_ms` and `cpu_hz`."""


class Schedule(NamedTuple):
    """A task's CPU over time. A constant share is a schedule of one step that is `reserved`.

    Its times count from `origin_ms`. Its fields are stored by position.
    """

    origin_ms: float
    """The `effective_ms` of the decision that gave the schedule, on the pool's clock."""
    steps: tuple[Step, ...]
    """The steps in order. Any before 0 belong to the last schedule, which holds until then."""
    outward_ms: float
    """The path's delay for the data."""
    return_ms: float
    """The path's delay for the result. It differs if a link has slowed since the data crossed."""
    reserved: bool = False
    """The task holds its CPU from `origin_ms` until it ends, and not only during its step."""
    stalls_ms: float | None = None
    """The time from which the node cannot be counted on to run the steps."""

    @property
    def first_cycle_ms(self) -> float:
        return self.steps[0][0]

    @property
    def last_cycle_ms(self) -> float:
        return self.steps[-1][1]

    def between(self, start_ms: float, end_ms: float) -> list[Step]:
        """Return the steps, cut to these times."""
        if start_ms >= end_ms:
            return []
        return [
            (start_ms if from_ms < start_ms else from_ms, end_ms if to_ms > end_ms else to_ms, hz)
            for from_ms, to_ms, hz in self.steps
            if start_ms < to_ms and from_ms < end_ms and from_ms < to_ms
        ]

    def claim(self, time_ms: float) -> list[Step]:
        """Return the CPU that the task holds after a time on the pool's clock, counted from it."""
        elapsed_ms, held = time_ms - self.origin_ms, self
        if self.reserved:
            ((_, to_ms, cpu_hz),) = self.steps
            held = self._replace(steps=((0.0, to_ms + self.return_ms, cpu_hz),))
        return shifted(held.between(elapsed_ms, math.inf), -elapsed_ms)


def steps_of(granted: Iterable[CpuStep]) -> tuple[Step, ...]:
    return tuple([(step.from_ms, step.to_ms, step.cpu_hz) for step in granted])


def cycles_of(steps: Iterable[Step]) -> float:
    return sum([cpu_hz * (to_ms - from_ms) for from_ms, to_ms, cpu_hz in steps]) / 1e3


def shifted(steps: Iterable[Step], by_ms: float) -> list[Step]:
    return [(from_ms + by_ms, to_ms + by_ms, cpu_hz) for from_ms, to_ms, cpu_hz in steps]
