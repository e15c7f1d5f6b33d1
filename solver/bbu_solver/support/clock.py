"""The time limit of one solve."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bbu_solver.support.arrays import Bools


class Clock:
    """A deadline that methods poll between steps, to stop with their best valid allocation."""

    def __init__(self, limit_s: float | None) -> None:
        self._start = time.perf_counter()
        self._end = math.inf if limit_s is None else self._start + limit_s
        self.interrupted = False
        """This is true once a method has been told that time is up."""

    @property
    def has_limit(self) -> bool:
        return self._end < math.inf

    @property
    def remaining_s(self) -> float:
        return max(0.0, self._end - time.perf_counter())

    def keep_back(self, factor: float) -> None:
        """Bring the deadline forward by this factor times the time that has passed."""
        self._end -= factor * (time.perf_counter() - self._start)

    def is_up(self) -> bool:
        self.interrupted = self.interrupted or time.perf_counter() >= self._end
        return self.interrupted

    @contextmanager
    def alarm(self) -> Iterator[Bools]:
        """Yield a flag of shape (1,) that a timer thread sets if time runs out within the block.

        It is for compiled kernels, which cannot read the clock.
        """
        flag = np.full(1, self.is_up())
        if flag[0]:
            yield flag
            return
        timer = threading.Timer(min(self.remaining_s, threading.TIMEOUT_MAX), flag.fill, [True])
        timer.daemon = True
        timer.start()
        try:
            yield flag
        finally:
            timer.cancel()
            timer.join()
            self.interrupted = self.interrupted or bool(flag[0])
