"""The work that one solve has done, and its time limit."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

from bbu_solver.support.arrays import Bools
from bbu_solver.support.clock import Clock

_INTERRUPTIBLE_TASKS = 64
"""A kernel on this many tasks runs for long, so the time limit interrupts it."""

_SILENT = np.zeros(1, bool)


class Meter:
    """A meter counts work in steps, weighted so that a unit is about a microsecond.

    Budgets count work and not time, so that the same input gives the same decision. A *budget* is
    the reading of `work` at which a stage stops.
    """

    def __init__(self, clock: Clock, alarm: Bools | None = None) -> None:
        """`alarm`, from `Clock.alarm`, interrupts kernels."""
        self.clock, self.work = clock, 0.0
        self.alarm = _SILENT if alarm is None else alarm
        self.is_interruptible = alarm is not None

    @classmethod
    @contextmanager
    def running(cls, clock: Clock, tasks: int) -> Iterator["Meter"]:
        """Provide the meter for a solve of so many tasks."""
        is_long = clock.has_limit and tasks >= _INTERRUPTIBLE_TASKS
        with clock.alarm() if is_long else nullcontext() as alarm:
            yield cls(clock, alarm)

    def allows(self, budget: float) -> bool:
        """Return whether both the budget and the time limit leave room for another step."""
        return self.work < budget and not self.clock.is_up()

    @contextmanager
    def unlimited(self) -> Iterator[None]:
        """Lift the time limit, for work that must be done whatever it takes."""
        limited = self.clock, self.alarm
        self.clock, self.alarm = Clock(None), _SILENT
        try:
            yield
        finally:
            self.clock, self.alarm = limited
