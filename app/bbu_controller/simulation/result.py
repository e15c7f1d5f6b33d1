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
    """The outcome of one task.

    Attributes:
        task: The task, as the trace has it.
        outcome: `served` if it met its deadline. A task that was accepted and lost is `late` or
            `broken`, and any other has the reason for its rejection.
        node: The id of the node that it was sent to, or None if it was not offloaded.
        latency_ms: The time from its arrival until its result is at the BBU or ready on its UE, in
            milliseconds. It is None unless the task was served.
        tx_energy_j: The energy of its upload, in joules.
        compute_energy_j: The energy of its execution on a node or on its UE, in joules.
        local: Whether it ran on its own UE.
        true_cycles: The cycles that it really needed, or None if no `Truth` was given.
    """

    task: Task
    outcome: str
    node: str | None = None
    latency_ms: float | None = None
    tx_energy_j: float = 0.0
    compute_energy_j: float = 0.0
    local: bool = False
    true_cycles: float | None = None

    @property
    def cycles(self) -> float:
        """The true cycles if they are known, and otherwise those that were declared."""
        return self.task.cycles if self.true_cycles is None else self.true_cycles


@dataclass(frozen=True)
class TaskClass:
    """The results of the tasks that have one deadline, or a range of deadlines.

    With up to six distinct deadlines in a trace, each is a class. With more, the classes are the
    quartiles of the deadlines.

    Attributes:
        min_deadline_ms: The shortest deadline in the class, in milliseconds.
        max_deadline_ms: The longest deadline in the class, in milliseconds.
        tasks: The number of tasks in the class.
        served: The number of them that met their deadline.
        p50_ms: The median latency of the served tasks in milliseconds, or None if there are none.
        p95_ms: The 95th percentile of that latency.
        p99_ms: The 99th percentile of that latency.
    """

    min_deadline_ms: float
    max_deadline_ms: float
    tasks: int
    served: int
    p50_ms: float | None = None
    p95_ms: float | None = None
    p99_ms: float | None = None

    @property
    def name(self) -> str:
        """The label of the class in tables and plots, such as `25 ms` or `20 to 40 ms`."""
        low, high = f"{self.min_deadline_ms:.6g}", f"{self.max_deadline_ms:.6g}"
        if low == high:
            return f"{high} ms"
        return f"{_rounded(self.min_deadline_ms)} to {_rounded(self.max_deadline_ms)} ms"

    def holds(self, task: Task) -> bool:
        """Return whether a task's deadline lies in this class."""
        return self.min_deadline_ms <= task.deadline_ms <= self.max_deadline_ms


@dataclass(frozen=True)
class Result:
    """The results of one policy on one trace.

    Attributes:
        policy: The name of the policy, or of the placement function.
        tasks: The number of tasks in the trace.
        served: The number of tasks that met their deadline, on a node or on their UE.
        served_ratio: `served` divided by `tasks`, from 0 to 1.
        work_ratio: The cycles of the served tasks divided by those of all tasks, from 0 to 1.
        energy_j: The energy of all tasks, served or not, in joules. It is the sum of the next two.
        tx_energy_j: The energy of the uploads, in joules.
        compute_energy_j: The energy of execution on nodes and UEs, in joules.
        joules_per_gigacycle: `energy_j` per 10⁹ cycles of the served tasks, or None if no task was
            served.
        classes: The results by class of deadline, the most urgent first.
        task_results: The result of each task, in the order of the trace.
        local: The number of served tasks that ran on their own UEs.
        promised: The number of tasks that were accepted, or None if no `Truth` was given.
        kept_ratio: `served` divided by `promised`, or None if that is None or 0.
    """

    policy: str
    tasks: int
    served: int
    served_ratio: float
    work_ratio: float
    energy_j: float
    tx_energy_j: float
    compute_energy_j: float
    joules_per_gigacycle: float | None
    classes: list[TaskClass]
    task_results: list[TaskResult] = field(repr=False)
    local: int = 0
    promised: int | None = None
    kept_ratio: float | None = None

    @property
    def losses(self) -> dict[str, int]:
        """The number of lost tasks for each `TaskResult.outcome`, the most frequent first."""
        outcomes = (each.outcome for each in self.task_results if each.outcome != SERVED)
        return dict(Counter(outcomes).most_common())


def summarise(policy: str, results: list[TaskResult]) -> Result:
    """Return the totals and the classes of the results of all tasks in a trace."""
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
