"""The RAN emulator's clocks: simulated time, or the wall clock.

Either way the emulator counts in milliseconds of its own, in which round n is due at n × 10.
"""

import math
import time

from bbu_controller.emulators.demo_network import ROUND_MS


class Clock:
    """The pool's simulated time, which stands still during a round."""

    origin_ms = 0.0
    """The time on the pool's clock at which the emulator's clock shows 0."""

    def unique(self, name: str) -> str:
        """Return a variant of a name that no earlier run in the pool has used."""
        return name

    def next_round(self, last: int) -> int:
        return last + 1

    def now_ms(self, number: int) -> float:
        """Return the time, during the round of this number."""
        return number * ROUND_MS

    def asked_ms(self, number: int) -> float | None:
        """Return the `now_ms` field of a round's request."""
        return self.now_ms(number)


class WallClock(Clock):
    """The wall clock, in Unix time. The controller's machine must be synchronised with it."""

    def __init__(self) -> None:
        self.origin_ms = float(round(1e3 * time.time()))

    def unique(self, name: str) -> str:
        """Append the start time to the name, since every run counts its rounds from 1."""
        return f"{name}@{self.origin_ms:.0f}"

    def next_round(self, last: int) -> int:
        """Wait for the next round and return its number, or skip to the latest if behind."""
        time.sleep(max(0.0, (last + 1) * ROUND_MS - self.now_ms(last)) / 1e3)
        return max(last + 1, math.floor(self.now_ms(last) / ROUND_MS))

    def now_ms(self, number: int) -> float:
        return 1e3 * time.time() - self.origin_ms

    def asked_ms(self, number: int) -> None:
        return None
