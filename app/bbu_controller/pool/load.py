"""The load that steps put on one node, instant by instant."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from bbu_controller.pool.schedule import TIME_TOLERANCE_MS, Step


def peak_hz(steps: Iterable[Step]) -> float:
    return max((load_hz for _, load_hz in _profile(steps)), default=0.0)


def first_overload_ms(steps: Iterable[Step], capacity_hz: float) -> float:
    """Return the first time at which the load exceeds the capacity, or infinity."""
    return next((ms for ms, load_hz in _profile(steps) if load_hz > capacity_hz), math.inf)


class FreeCapacity:
    """The free capacity of a node, while tasks take their steps out of `steps` one by one."""

    def __init__(self, capacity_hz: float, steps: Iterable[Step]) -> None:
        self._starts_ms = sorted({from_ms for from_ms, _, _ in steps})
        self._free_hz = [capacity_hz] * len(self._starts_ms)
        """The free capacity at each of `_starts_ms`. The load rises only where a step starts."""

    def take(self, steps: Sequence[Step]) -> bool:
        """Take all of one task's steps, or none if one does not fit."""
        wanted = [
            (i, cpu_hz)
            for from_ms, to_ms, cpu_hz in _trimmed(steps)
            for i in range(*(bisect_left(self._starts_ms, ms) for ms in (from_ms, to_ms)))
        ]
        if any(cpu_hz > self._free_hz[i] for i, cpu_hz in wanted):
            return False
        for i, cpu_hz in wanted:
            self._free_hz[i] -= cpu_hz
        return True


def _profile(steps: Iterable[Step]) -> Iterator[tuple[float, float]]:
    """Return each time at which the load changes, with the new load."""
    changes = sorted(
        change
        for from_ms, to_ms, cpu_hz in _trimmed(steps)
        for change in ((from_ms, cpu_hz), (to_ms, -cpu_hz))
    )
    return zip((ms for ms, _ in changes), accumulate(hz for _, hz in changes), strict=True)


def _trimmed(steps: Iterable[Step]) -> Iterator[Step]:
    """Return the steps cut a little short, so that none overlaps one that starts where it ends."""
    return (
        (from_ms, to_ms - TIME_TOLERANCE_MS, cpu_hz)
        for from_ms, to_ms, cpu_hz in steps
        if from_ms < to_ms - TIME_TOLERANCE_MS
    )
