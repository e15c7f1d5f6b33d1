"""The cycles that a textbook policy expects of its tasks, and their jobs on a node."""

from collections import defaultdict, deque
from dataclasses import dataclass
from statistics import fmean

from bbu_controller.physics import Run
from bbu_controller.schemas import Task
from bbu_controller.simulation.baselines.processor import Job

CYCLES_MARGIN = 1.2
"""A task is expected to need this many times the mean of its kind."""
_WINDOW = 50
"""The mean is over so many tasks of a kind: within 2% at a spread of 15%, yet it follows change."""
_OVERRUN_SHARE = 0.25
"""A task is always expected to need this share of its estimate still, however far it has got."""


class CycleEstimator:
    """The mean ratio of true to declared cycles of each kind of task, which starts at 1."""

    def __init__(self) -> None:
        self._ratios: dict[str | None, deque[float]] = defaultdict(lambda: deque([1.0], _WINDOW))

    def learn(self, run: Run) -> None:
        """Learn from a run that has ended. One that was dropped counts only if it had overrun."""
        if run.executed_ms is not None or run.done_cycles > self.expected(run.task):
            self._ratios[run.task.kind].append(run.done_cycles / run.task.cycles)

    def expected(self, task: Task) -> float:
        return CYCLES_MARGIN * fmean(self._ratios[task.kind]) * task.cycles


@dataclass(frozen=True, slots=True)
class Admitted:
    """A run, with what was assumed for it on admission."""

    run: Run
    cycles: float
    starts_ms: float
    """The time at which its admission takes effect, and its upload may start."""
    uploaded_ms: float
    """The time by which its upload should end."""

    def job(self, now_ms: float) -> Job:
        """Return the work that remains, with times that count from `now_ms`."""
        run = self.run
        cycles = max(self.cycles - run.done_cycles, _OVERRUN_SHARE * self.cycles)
        arrives_ms = run.arrives_ms
        if run.is_uploading:
            arrives_ms = max(self.uploaded_ms, now_ms) + run.one_way_ms
        release_s, due_s = max(0.0, arrives_ms - now_ms) / 1e3, (run.due_ms - now_ms) / 1e3
        return Job(run.task.id, cycles, release_s, due_s)
