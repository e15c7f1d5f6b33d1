"""The results of one policy on a trace: per task, per deadline class, and in total."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bbu_controller.schemas import Task

SERVED = "served"
"""The outcome of a task that met its deadline."""
_PROMISED = (SERVED, "late", "broken")
"""The outcomes of a task that was accepted."""

_MAX_CLASSES = 6
"""With up to this many distinct deadlines, each deadline is a class."""
_QUARTILES = (0.25, 0.5, 0.75, 1)
"""With more than `_MAX_CLASSES` distinct deadlines, the classes end at these quantiles."""
_PERCENTILES = (50, 95, 99)
"""The percentiles of latency that `TaskClass` holds."""


@dataclass(frozen=True, slots=True)
class TaskResult:
    """The outcome of one task, with its latency in ms and its energy in J."""

    task: Task
    outcome: str
    """The outcome is `served`, `late`, `broken`, or the reason for the task's rejection."""
    node: str | None = None
    latency_ms: float | None = None
    """The time from a served task's arrival until its result is at the BBU or on its device."""
    tx_energy_j: float = 0.0
    compute_energy_j: float = 0.0
    local: bool = False
    """This is true if the task ran on its own device. It then has no `node`."""
    true_cycles: float | None = None
    """The cycles that the task needed, if the truth was played."""

    @property
    def cycles(self) -> float:
        """The true cycles if they are known, and otherwise those that were declared."""
        return self.task.cycles if self.true_cycles is None else self.true_cycles


@dataclass(frozen=True)
class TaskClass:
    """The tasks of one deadline or range of deadlines. Percentiles cover those served, if any."""

    min_deadline_ms: float
    max_deadline_ms: float
    tasks: int
    served: int
    p50_ms: float | None = None
    p95_ms: float | None = None
    p99_ms: float | None = None

    @property
    def name(self) -> str:
        low, high = f"{self.min_deadline_ms:.6g}", f"{self.max_deadline_ms:.6g}"
        if low == high:
            return f"{high} ms"
        return f"{_rounded(self.min_deadline_ms)} to {_rounded(self.max_deadline_ms)} ms"

    def holds(self, task: Task) -> bool:
        return self.min_deadline_ms <= task.deadline_ms <= self.max_deadline_ms


@dataclass(frozen=True)
class Result:
    """The results of one policy on one trace. Ratios run from 0 to 1, and energies are in J."""

    policy: str
    tasks: int
    served: int
    served_ratio: float
    work_ratio: float
    """The cycles of the tasks served, divided by those of all tasks."""
    energy_j: float
    tx_energy_j: float
    compute_energy_j: float
    joules_per_gigacycle: float | None
    """The total energy per 10⁹ cycles of the tasks served, or None if none was served."""
    classes: list[TaskClass]
    task_results: list[TaskResult] = field(repr=False)
    """The result of each task, in the order of the trace."""
    local: int = 0
    """The number of served tasks that ran on their own devices."""
    promised: int | None = None
    """The number of tasks that were accepted, if the truth was played."""
    kept_ratio: float | None = None
    """The share of those that met their deadline, or None if there are none."""

    @property
    def losses(self) -> dict[str, int]:
        """The number of lost tasks for each `TaskResult.outcome`, the most frequent first."""
        outcomes = (each.outcome for each in self.task_results if each.outcome != SERVED)
        return dict(Counter(outcomes).most_common())


def summarise(policy: str, results: list[TaskResult]) -> Result:
    served = [result for result in results if result.outcome == SERVED]
    cycles = math.fsum(result.cycles for result in served)
    is_true = results[0].true_cycles is not None
    promised = sum(result.outcome in _PROMISED for result in results) if is_true else None
    tx_j = math.fsum(result.tx_energy_j for result in results)
    compute_j = math.fsum(result.compute_energy_j for result in results)
    return Result(
        policy=policy,
        tasks=len(results),
        served=len(served),
        served_ratio=len(served) / len(results),
        work_ratio=cycles / math.fsum(result.cycles for result in results),
        energy_j=tx_j + compute_j,
        tx_energy_j=tx_j,
        compute_energy_j=compute_j,
        joules_per_gigacycle=1e9 * (tx_j + compute_j) / cycles if served else None,
        classes=[_task_class(members) for members in _by_deadline(results)],
        task_results=results,
        local=sum(result.local for result in served),
        promised=promised,
        kept_ratio=len(served) / promised if promised else None,
    )


def _by_deadline(results: Sequence[TaskResult]) -> list[list[TaskResult]]:
    """Return the results by class, the most urgent first. Equal deadlines share a class."""
    deadlines_ms = np.array([result.task.deadline_ms for result in results])
    ends_ms = np.unique(deadlines_ms)
    if len(ends_ms) > _MAX_CLASSES:
        ends_ms = np.quantile(deadlines_ms, _QUARTILES, method="inverted_cdf")
    members = defaultdict(list)
    for result, index in zip(results, np.searchsorted(ends_ms, deadlines_ms), strict=True):
        members[index].append(result)
    return [members[index] for index in sorted(members)]


def _task_class(members: Sequence[TaskResult]) -> TaskClass:
    deadlines_ms = [result.task.deadline_ms for result in members]
    latencies_ms = [result.latency_ms for result in members if result.latency_ms is not None]
    percentiles = np.percentile(latencies_ms, _PERCENTILES).tolist() if latencies_ms else []
    span_ms = min(deadlines_ms), max(deadlines_ms)
    return TaskClass(*span_ms, len(members), len(latencies_ms), *percentiles)


def _rounded(value: float) -> str:
    """Format a value to four significant digits, with no exponent below a million."""
    return f"{float(f'{value:.4g}'):g}"
