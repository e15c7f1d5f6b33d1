"""An accepted task on its node: the arrival of its data, and its CPU schedule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bbu_controller.emulators.tally import ROUNDING
from bbu_controller.schemas import CpuStep, Grant, Task


class Step(NamedTuple):
    """An interval of constant CPU speed, on the emulator's clock."""

    from_ms: float
    to_ms: float
    cpu_hz: float


@dataclass
class Job:
    task: Task
    node: str
    one_way_ms: float
    """The one-way propagation delay of the task's path."""
    created_ms: float
    cycles_left: float
    arrives_ms: float = math.inf
    """The time at which the last bit reaches the node, or infinity until that is known."""
    executed_ms: float | None = None
    _steps: list[Step] = field(default_factory=list, init=False)
    _fastest_hz: float = field(default=0, init=False)

    def follow(self, grant: Grant, effective_ms: float) -> None:
        """Adopt a grant's CPU schedule. A constant share is a single step with no end."""
        share = CpuStep.model_construct(from_ms=0, to_ms=math.inf, cpu_hz=grant.cpu_hz)
        self.reschedule([share] if grant.cpu_schedule is None else grant.cpu_schedule, effective_ms)

    def reschedule(self, schedule: Sequence[CpuStep], effective_ms: float) -> None:
        """Replace the schedule from `effective_ms` on. The new steps count from that time."""
        self._steps = [
            step._replace(to_ms=min(step.to_ms, effective_ms))
            for step in self._steps
            if step.from_ms < effective_ms
        ]
        for step in schedule:
            from_ms, to_ms = effective_ms + step.from_ms, effective_ms + step.to_ms
            self._steps.append(Step(from_ms, to_ms, step.cpu_hz))
            self._fastest_hz = max(self._fastest_hz, step.cpu_hz)

    def granted_hz(self, now_ms: float) -> float:
        """Return the granted speed: 0 between steps, before the data arrives and once done."""
        if self.executed_ms is not None or now_ms < self.arrives_ms:
            return 0
        return next((s.cpu_hz for s in self._steps if s.from_ms <= now_ms < s.to_ms), 0)

    def next_change_ms(self, now_ms: float) -> float:
        """Return the next time at which the data arrives, or a step begins or ends."""
        arrives_ms = self.arrives_ms if self.arrives_ms > now_ms else math.inf
        for from_ms, to_ms, _ in self._steps:
            if to_ms > now_ms:
                return min(arrives_ms, from_ms if from_ms > now_ms else to_ms)
        return arrives_ms

    def forget_until(self, now_ms: float) -> None:
        """Drop the steps that have ended, so that searching the schedule stays fast."""
        self._steps = [step for step in self._steps if step.to_ms > now_ms]

    def run(self, from_ms: float, to_ms: float, speed_hz: float) -> None:
        """Execute the job at one speed, within one step."""
        is_done = self.done_ms(from_ms, speed_hz) <= to_ms
        self.cycles_left -= speed_hz * (to_ms - from_ms) / 1e3
        # A schedule has no cycle to spare, so it gets a deadline's allowance for rounding.
        rounding_cycles = self._fastest_hz * ROUNDING * self.task.deadline_ms / 1e3
        if is_done or (self.is_out_of_steps(to_ms) and self.cycles_left <= rounding_cycles):
            self.executed_ms = to_ms

    def done_ms(self, now_ms: float, speed_hz: float) -> float:
        """Return the time at which the last cycle would end at this speed."""
        return now_ms + 1e3 * self.cycles_left / speed_hz

    def is_out_of_steps(self, now_ms: float) -> bool:
        return not self._steps or self._steps[-1].to_ms <= now_ms

    def is_overdue(self, now_ms: float) -> bool:
        return now_ms - self.created_ms > self.task.deadline_ms
