"""The time limit of one solve."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Clock:
    """Methods ask between steps, and stop with their best valid allocation when time is up."""

    def __init__(self, limit_s: float | None) -> None:
        self._end = math.inf if limit_s is None else time.perf_counter() + limit_s
        self.interrupted = False
        """Whether a method was ever told that time is up."""

    @property
    def remaining_s(self) -> float:
        return max(0.0, self._end - time.perf_counter())

    def is_up(self) -> bool:
        self.interrupted = self.interrupted or time.perf_counter() >= self._end
        return self.interrupted

    @contextmanager
    def alarm(self, ring: Callable[[], object]) -> Iterator[None]:
        """Call `ring` from another thread if time runs out within the block."""
        timer = threading.Timer(min(self.remaining_s, threading.TIMEOUT_MAX), ring)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
