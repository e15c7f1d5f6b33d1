"""A task from its acceptance to its verdict."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bbu_controller.schemas import Task

ROUNDING = 1e-6
"""A task is late once it overruns by more than this share of its deadline."""

Outcome = Literal["met", "late", "broken"]


class Transmission(NamedTuple):
    """What a UE is told to send, and the RRH that serves it. With no power it is silent."""

    rrh: str
    power_w: float
    rate_bps: float
    """The UE sends no faster. With infinity, link adaptation alone sets the rate."""
    first_subband: int = 0
    subbands: int | None = None
    """None stands for the whole band."""
    mcs: int | None = None
    """The granted MCS. None stands for the slowest that carries the rate."""


SILENT = Transmission("", 0.0, 0.0)


class Step(NamedTuple):
    """An interval of constant CPU speed. One with no end is a constant share."""

    from_ms: float
    to_ms: float
    cpu_hz: float


@dataclass(slots=True, eq=False)
class Run:
    """The true state of a task that was accepted, or left to its UE."""

    task: Task
    path: tuple[str, ...]
    """The nodes from the BBU to the one that runs it. It is empty for a run on the UE."""
    one_way_ms: float
    """The propagation delay of the path."""
    created_ms: float
    true_cycles: float
    transmission: Transmission = SILENT
    steps: deque[Step] = field(default_factory=deque)
    """The steps that have not ended, in order of time."""
    sent_bits: float = 0.0
    sinr: float | None = None
    """The effective SINR in the last slot in which the UE sent."""
    arrives_ms: float = math.inf
    """The time at which the last bit reaches the node, or infinity during the upload."""
    done_cycles: float = 0.0
    backlog_cycles: float = 0.0
    """The cycles that its steps have offered so far, and that it has not run."""
    executed_ms: float | None = None
    """The time at which the last cycle ran."""
    outcome: Outcome | None = None
    transmit_j: float = 0.0
    compute_j: float = 0.0

    @property
    def is_local(self) -> bool:
        return not self.path

    @property
    def is_uploading(self) -> bool:
        return self.outcome is None and self.arrives_ms == math.inf

    @property
    def expires_ms(self) -> float:
        """The time by which the result must be back at the BBU, with the allowance for rounding."""
        return self.created_ms + self.task.deadline_ms * (1 + ROUNDING)

    @property
    def due_ms(self) -> float:
        """The time by which the last cycle must have run."""
        return self.expires_ms - self.one_way_ms

    @property
    def latency_ms(self) -> float | None:
        """The time from its creation until the result is back, if it ran to its end."""
        if self.executed_ms is None:
            return None
        return self.executed_ms + self.one_way_ms - self.created_ms

    def reschedule(self, steps: Iterable[Step]) -> None:
        """Replace the steps. With none, the task runs on its node's spare capacity."""
        self.steps = deque(steps)

    def finish(self, now_ms: float) -> None:
        """Record that the last cycle has run."""
        self.done_cycles, self.executed_ms = self.true_cycles, now_ms
        self.outcome = "met" if now_ms <= self.due_ms else "late"
