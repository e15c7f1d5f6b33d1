"""The RAN emulator's clocks: simulated time, or the wall clock.

Either way the emulator counts in milliseconds of its own, in which round n is due at n × 10.
"""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

from bbu_controller.emulators.demo_network import ROUND_MS

_TICK_S = 0.002
"""While it waits for a decision, the emulator catches up with the wall clock this often."""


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

    @contextmanager
    def meanwhile(self, catch_up: Callable[[], None]) -> Iterator[None]:
        """Call `catch_up` whenever time has passed within this block, which here it never does."""
        yield


class WallClock(Clock):
    """The wall clock, in Unix time. The controller's machine must be synchronised with it."""

    def __init__(self) -> None:
        self.origin_ms = float(round(1e3 * time.time()))
        self._thread = ThreadPoolExecutor(1)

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

    @contextmanager
    def meanwhile(self, catch_up: Callable[[], None]) -> Iterator[None]:
        """Call `catch_up` on another thread, so that it runs while the controller decides."""
        has_ended = Event()

        def tick() -> None:
            while not has_ended.wait(_TICK_S):
                catch_up()

        ticking = self._thread.submit(tick)
        try:
            yield
        finally:
            has_ended.set()
            ticking.result()
