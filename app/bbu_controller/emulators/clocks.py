"""The RAN emulator's clocks: simulated time, or the wall clock.

Either way the emulator counts in milliseconds of its own, in which round n is due at n × 10.
"""

import math
import time

from bbu_controller.emulators.demo_network import ROUND_MS
from bbu_controller.schemas import Decision


class Clock:
    """The pool's simulated time, which stands still during a round."""

    origin_ms = 0.0
    """The time on the pool's clock at which the emulator's clock shows 0."""

    def unique(self, name: str) -> str:
        """Return a variant of a name that no earlier run in the pool has used."""
        return name

    def next_round(self, last: int) -> int:
        return last + 1

    def asked_ms(self, now_ms: float) -> float | None:
        """Return the `now_ms` field of a round's request."""
        return now_ms

    def starts_ms(self, decision: Decision) -> tuple[float, float]:
        """Return when the UEs start to follow a decision just received, and when they should."""
        effective_ms = (decision.effective_ms or 0.0) - self.origin_ms
        return effective_ms, effective_ms


class WallClock(Clock):
    """The wall clock, in Unix time. The controller's machine must be synchronised with it."""

    def __init__(self) -> None:
        self.origin_ms = float(round(1e3 * time.time()))

    def unique(self, name: str) -> str:
        """Append the start time to the name, since every run counts its rounds from 1."""
        return f"{name}@{self.origin_ms:.0f}"

    def next_round(self, last: int) -> int:
        """Wait for the next round and return its number, or skip to the latest if behind."""
        time.sleep(max(0.0, (last + 1) * ROUND_MS - self._now_ms()) / 1e3)
        return max(last + 1, math.floor(self._now_ms() / ROUND_MS))

    def asked_ms(self, now_ms: float) -> None:
        return None

    def starts_ms(self, decision: Decision) -> tuple[float, float]:
        _, effective_ms = super().starts_ms(decision)
        return max(effective_ms, self._now_ms()), effective_ms

    def _now_ms(self) -> float:
        return 1e3 * time.time() - self.origin_ms
