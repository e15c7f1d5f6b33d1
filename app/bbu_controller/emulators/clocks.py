"""The RAN emulator's time: simulated, or the wall clock, which waits for nobody.

Either way the emulator counts in milliseconds of its own, in which round n is due at n × 10.
"""

import math
import time

from bbu_controller.emulators.demo_network import ROUND_MS
from bbu_controller.schemas import Decision


class Clock:
    """The pool's simulated time, which stands still during a round."""

    origin_ms = 0.0
    """On the pool's clock, when the emulator's shows 0."""

    def unique(self, name: str) -> str:
        """A name made from a round's number, such that no earlier run in the pool has used it."""
        return name

    def next_round(self, last: int) -> int:
        return last + 1

    def asked_ms(self, now_ms: float) -> float | None:
        """The `now_ms` of a request."""
        return now_ms

    def starts_ms(self, decision: Decision) -> tuple[float, float]:
        """When the UEs begin to follow a decision that has just come, and when they should."""
        effective_ms = (decision.effective_ms or 0.0) - self.origin_ms
        return effective_ms, effective_ms


class WallClock(Clock):
    """Unix time, which the controller's machine must agree on."""

    def __init__(self) -> None:
        self.origin_ms = float(round(1e3 * time.time()))

    def unique(self, name: str) -> str:
        """Every run counts its rounds from 1."""
        return f"{name}@{self.origin_ms:.0f}"

    def next_round(self, last: int) -> int:
        """Wait until it is due. An emulator that has fallen behind skips to the latest one."""
        time.sleep(max(0.0, (last + 1) * ROUND_MS - self._now_ms()) / 1e3)
        return max(last + 1, math.floor(self._now_ms() / ROUND_MS))

    def asked_ms(self, now_ms: float) -> None:
        return None

    def starts_ms(self, decision: Decision) -> tuple[float, float]:
        _, effective_ms = super().starts_ms(decision)
        return max(effective_ms, self._now_ms()), effective_ms

    def _now_ms(self) -> float:
        return 1e3 * time.time() - self.origin_ms
