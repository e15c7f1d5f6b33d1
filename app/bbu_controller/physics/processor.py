"""The execution of tasks on one node or UE, exactly, from one change of speed to the next."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from bbu_controller.physics.run import ROUNDING, Run


@dataclass(slots=True)
class _Share:
    """The speeds of one run until the next event."""

    run: Run
    scheduled_hz: float
    """The speed of its current step, or 0 between steps."""
    speed_hz: float


class Processor:
    """A processor serves its runs' steps in order of admission, as far as its capacity goes.

    A task at v cycles per second draws `energy_coefficient` · v³ watts.
    """

    def __init__(
        self, cpu_hz: float, energy_coefficient: float, max_task_hz: float | None, catch_up: bool
    ) -> None:
        self.cpu_hz = cpu_hz
        self.runs: list[Run] = []
        self._energy_coefficient, self._catch_up = energy_coefficient, catch_up
        self._max_task_hz = max_task_hz or math.inf

    def serve_last(self, names: Iterable[str]) -> None:
        """Make these tasks the first to be slowed when capacity is short."""
        last = set(names)
        self.runs.sort(key=lambda run: run.task.id in last)

    def execute(self, now_ms: float, end_ms: float) -> float:
        """Run the tasks from `now_ms` to `end_ms`, and return the energy spent, in J."""
        energy_j = 0.0
        while True:
            self.runs = [run for run in self.runs if self._goes_on(run, now_ms)]
            if now_ms >= end_ms or not self.runs:
                return energy_j
            shares = self._shares(now_ms)
            next_ms = min(end_ms, *(self._next_event_ms(share, now_ms) for share in shares))
            energy_j += sum(self._advance(share, now_ms, next_ms) for share in shares)
            now_ms = next_ms

    def _goes_on(self, run: Run, now_ms: float) -> bool:
        """Discard the run's past steps, drop it if it is too late, and return whether it lives."""
        while run.steps and run.steps[0].to_ms <= now_ms:
            run.steps.popleft()
        if run.outcome is None and now_ms >= self._dropped_ms(run):
            run.outcome = "late"
        return run.outcome is None

    def _dropped_ms(self, run: Run) -> float:
        """Return when a run is given up. Without catch-up, it always gets to use its steps."""
        if self._catch_up:
            return run.due_ms
        return math.inf if run.steps else run.expires_ms

    def _shares(self, now_ms: float) -> list[_Share]:
        free_hz, shares, behind = self.cpu_hz, [], []
        for run in self.runs:
            is_in_step = run.steps and run.steps[0].from_ms <= now_ms
            shares.append(share := _Share(run, run.steps[0].cpu_hz if is_in_step else 0.0, 0.0))
            if run.arrives_ms <= now_ms:
                share.speed_hz = min(share.scheduled_hz, free_hz, self._max_task_hz)
                free_hz -= share.speed_hz
                if self._catch_up and (run.backlog_cycles > 0 or not run.steps):
                    behind.append(share)
        for share in sorted(behind, key=lambda share: share.run.due_ms):
            extra_hz = min(free_hz, self._max_task_hz - share.speed_hz)
            share.speed_hz += extra_hz
            free_hz -= extra_hz
        return shares

    def _next_event_ms(self, share: _Share, now_ms: float) -> float:
        """Return when the run next arrives, changes its step, catches up, ends or is dropped."""
        run = share.run
        times_ms = [self._dropped_ms(run), _done_ms(share, now_ms), _caught_up_ms(share, now_ms)]
        if run.arrives_ms > now_ms:
            times_ms.append(run.arrives_ms)
        if run.steps:
            from_ms, to_ms, _ = run.steps[0]
            times_ms.append(from_ms if from_ms > now_ms else to_ms)
        return min(times_ms)

    def _advance(self, share: _Share, from_ms: float, to_ms: float) -> float:
        run, speed_hz, seconds = share.run, share.speed_hz, (to_ms - from_ms) / 1e3
        if _caught_up_ms(share, from_ms) <= to_ms:
            run.backlog_cycles = 0.0
        elif run.steps and run.steps[0].to_ms < math.inf:
            run.backlog_cycles += (share.scheduled_hz - speed_hz) * seconds
        else:  # Nothing is owed to a constant share, or to a run that is out of steps.
            run.backlog_cycles = 0.0
        if not speed_hz:
            return 0.0
        is_done = _done_ms(share, from_ms) <= to_ms
        run.done_cycles += speed_hz * seconds
        is_last = len(run.steps) == 1 and run.steps[0].to_ms <= to_ms
        if is_done or (is_last and _lacks_only_rounding(share)):
            run.finish(to_ms)
        energy_j = self._energy_coefficient * speed_hz**3 * seconds
        run.compute_j += energy_j
        return energy_j


def _lacks_only_rounding(share: _Share) -> bool:
    """Return whether the cycles left are a rounding error, since a schedule has none to spare.

    The error is one of time if the last step is fast, and one of cycles if it is very slow.
    """
    run = share.run
    scale_cycles = max(run.true_cycles, share.speed_hz * run.task.deadline_ms / 1e3)
    return run.true_cycles - run.done_cycles <= ROUNDING * scale_cycles


def _done_ms(share: _Share, now_ms: float) -> float:
    cycles_left = max(0.0, share.run.true_cycles - share.run.done_cycles)
    return now_ms + 1e3 * cycles_left / share.speed_hz if share.speed_hz else math.inf


def _caught_up_ms(share: _Share, now_ms: float) -> float:
    gain_hz = share.speed_hz - share.scheduled_hz
    if gain_hz <= 0 or not share.run.steps:
        return math.inf
    return now_ms + 1e3 * share.run.backlog_cycles / gain_hz
