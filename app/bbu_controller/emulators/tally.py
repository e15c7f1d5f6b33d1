"""An emulator's statistics: the tasks accepted, the deadlines met and the round-trip times."""

import math
from collections import deque
from collections.abc import Container, Iterable

import numpy as np
from pydantic import BaseModel, PrivateAttr, computed_field

from bbu_controller.physics import Run
from bbu_controller.schemas import Decision, Deferral, Grant, LocalRun, Rejection
from bbu_controller.schemas.base import optional

_MAX_ROUND_TRIPS = 5_000
"""Percentiles cover this many of the latest rounds, so that an endless run needs no more memory."""


class Timing(BaseModel):
    """The wall-clock times of rounds, each from building its request to reading its decision."""

    rounds: int = 0
    late_rounds: int = 0
    """The number of rounds whose decision arrived after its `effective_ms`."""
    rounds_per_s: float = 0

    _first_s: float = PrivateAttr(default=0)
    _trips_ms: deque[float] = PrivateAttr(default_factory=lambda: deque(maxlen=_MAX_ROUND_TRIPS))

    def add(self, asked_s: float, answered_s: float, *, is_late: bool) -> None:
        if self.rounds:
            self.rounds_per_s = self.rounds / (asked_s - self._first_s)
        else:
            self._first_s = asked_s
        self.rounds += 1
        self.late_rounds += is_late
        self._trips_ms.append(1e3 * (answered_s - asked_s))

    @computed_field  # type: ignore[prop-decorator]
    @property
    def median_ms(self) -> float:
        return float(np.median(self._trips_ms or 0))

    @computed_field  # type: ignore[prop-decorator]
    @property
    def p99_ms(self) -> float:
        return float(np.percentile(self._trips_ms or 0, 99))


class Tally(BaseModel):
    """An emulator's running totals. Every accepted task ends as `met`, `late` or `broken`."""

    rounds: int = 0
    now_ms: float = 0
    """The pool's time at the last decision."""
    elapsed_ms: float = 0
    """The time emulated so far."""
    rejected: int = 0
    promised: int = 0
    met: int = 0
    late: int = 0
    """The number of tasks that missed their deadline with no notice from the controller."""
    late_uploads: int = 0
    """The number of late tasks whose upload never ended."""
    broken: int = 0
    """The number of tasks whose grant the controller withdrew."""
    finished: int = 0
    """The number of tasks that ran to their end, on time or late."""
    deadline_sum_ms: float = 0
    """This sum and `latency_sum_ms` cover the finished tasks."""
    latency_sum_ms: float = 0
    worst_overrun_ms: float = 0
    energy_j: float = 0
    """The energy spent on transmitting (RAN) or on computing (NFV)."""
    compute_j: float | None = optional("Of the RAN emulator, where it also plays the nodes.")
    deferred: int = 0
    """The number of tasks deferred at least once. Each also ends as promised, rejected or local."""
    local: int = 0
    """The number of tasks left to their own devices, which neither emulator runs or judges."""
    timing: Timing | None = optional("Of the RAN emulator on the wall clock.")
    is_judge: bool = True
    """False for an NFV emulator that only varies capacities, since the RAN's runs the tasks."""

    _last_deferred: set[str] = PrivateAttr(default_factory=set)

    def count(self, decision: Decision, own: Container[str] | None = None) -> None:
        """Count a decision's rulings, on all tasks or only on one's `own`."""

        def tasks(entries: Iterable[Grant | Rejection | LocalRun | Deferral] | None) -> set[str]:
            return {entry.task for entry in entries or () if own is None or entry.task in own}

        self.now_ms = decision.now_ms or 0
        self.rejected += len(tasks(decision.rejected))
        self.local += len(tasks(decision.local))
        deferred = tasks(decision.deferred)  # Each decision lists all that are still deferred.
        self.deferred += len(deferred - self._last_deferred)
        self._last_deferred = deferred

    def judge(self, run: Run) -> None:
        """Count the outcome of a task that was promised."""
        self.met += run.outcome == "met"
        self.broken += run.outcome == "broken"
        if run.outcome == "late":
            self.late += 1
            self.late_uploads += run.arrives_ms == math.inf
        if (latency_ms := run.latency_ms) is not None:
            self.finished += 1
            self.deadline_sum_ms += run.task.deadline_ms
            self.latency_sum_ms += latency_ms
            if run.outcome == "late":
                overrun_ms = latency_ms - run.task.deadline_ms
                self.worst_overrun_ms = max(self.worst_overrun_ms, overrun_ms)

    @property
    def requested(self) -> int:
        return self.promised + self.rejected + self.local

    @property
    def judged(self) -> int:
        return self.met + self.late + self.broken

    @property
    def given_up(self) -> int:
        """The number of late tasks that were dropped unfinished."""
        return self.met + self.late - self.finished

    def power_w(self, energy_j: float) -> float:
        """Return the mean power of this much energy over the emulated time."""
        return 1e3 * energy_j / self.elapsed_ms if self.elapsed_ms else 0
