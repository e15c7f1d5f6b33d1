"""The latency and energy of each task in a network that does exactly as it is told.

A later decision replaces the rest of a task's plan, so only the part before it counts.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from bbu_controller.schemas import CpuStep, Decision, Grant, LocalRun, Task
from bbu_controller.simulation.plant import Reports
from bbu_controller.simulation.result import SERVED, TaskResult
from bbu_controller.simulation.trace import Trace, arrival_ms


@dataclass
class _Execution:
    """The joules that an accepted task has spent up to `since_ms`, and its plan from then on."""

    grant: Grant
    energy_coefficient: float
    since_ms: float
    """The plan's times count from here, which keeps them exact on a clock of any size."""
    upload_ms: float = 0.0
    steps: Sequence[CpuStep] = ()
    tx_j: float = 0.0
    compute_j: float = 0.0

    def advance(self, until_ms: float) -> None:
        """Follow the plan up to this time, and drop the rest of it."""
        elapsed_ms = until_ms - self.since_ms
        self.tx_j += self.grant.power_w * min(self.upload_ms, elapsed_ms) / 1e3
        for step in self.steps:
            ran_s = max(0.0, min(step.to_ms, elapsed_ms) - step.from_ms) / 1e3
            self.compute_j += self.energy_coefficient * step.cpu_hz**3 * ran_s
        self.since_ms, self.upload_ms, self.steps = until_ms, 0.0, ()

    def follow(self, grant: Grant) -> None:
        """Take a grant as the plan from `since_ms` on."""
        self.grant, self.upload_ms, self.steps = grant, grant.latency_ms.tx, grant.cpu_steps

    def latency_ms(self, task: Task) -> float:
        """Return the time from a task's arrival until its result is back, if the plan holds."""
        last_cycle_ms = max((step.to_ms for step in self.steps if step.cpu_hz), default=0.0)
        return self.since_ms - arrival_ms(task) + last_cycle_ms + self.grant.latency_ms.path


class IdealNetwork:
    """The `Plant` of a network that does exactly as planned, and whose channels never change."""

    is_busy = False
    """This network reports no progress, so no round waits for it."""

    def __init__(self, trace: Trace) -> None:
        self._unreported_csi = trace.csi
        self._tasks = {task.id: task for task in trace.tasks}
        self._coefficients = {node.id: node.energy_coefficient for node in trace.network.nodes}
        self._executions: dict[str, _Execution] = {}
        self._local_results: dict[str, TaskResult] = {}
        self._losses: dict[str, str] = {}
        """The reason why each lost task was not served."""

    def reports(self, now_ms: float, tasks: Sequence[Task]) -> Reports:
        """Return the trace's channels for the first round, and nothing after that."""
        csi, self._unreported_csi = self._unreported_csi, []
        return Reports(csi, progress=[])

    def record(self, decision: Decision, effective_ms: float) -> None:
        """Replace the plans of the tasks that a decision names, from this time on."""
        for grant in decision.accepted:
            coefficient = self._coefficients[grant.node]
            self._executions[grant.task] = _Execution(grant, coefficient, effective_ms)
        for grant in (*decision.accepted, *decision.updated):
            self._advanced(grant.task, effective_ms).follow(grant)
        for change in decision.rescheduled or ():
            self._advanced(change.task, effective_ms).steps = change.cpu_schedule
        for run in decision.local or ():
            self._local_results[run.task] = _local_result(self._tasks[run.task], run, effective_ms)
        for task in decision.broken:
            self._advanced(task, effective_ms)
            self._losses[task] = "broken"
        self._losses |= {rejection.task: rejection.reason for rejection in decision.rejected}

    def close(self) -> Iterable[TaskResult]:
        """Let every plan run to its end. The results are in the order of the trace."""
        for task in self._tasks.values():
            outcome = self._losses.get(task.id, SERVED)
            if (execution := self._executions.get(task.id)) is None:
                yield self._local_results.get(task.id) or TaskResult(task, self._losses[task.id])
                continue
            latency_ms = execution.latency_ms(task) if outcome == SERVED else None
            execution.advance(math.inf)
            node = execution.grant.node
            yield TaskResult(task, outcome, node, latency_ms, execution.tx_j, execution.compute_j)

    def _advanced(self, task: str, until_ms: float) -> _Execution:
        """Return a task's execution, after following its plan up to this time."""
        self._executions[task].advance(until_ms)
        return self._executions[task]


def _local_result(task: Task, run: LocalRun, effective_ms: float) -> TaskResult:
    """Return the result of a local run, which starts at once and no later decision changes."""
    assert task.local, "the verifier lets only a task with a processor run on it"
    return TaskResult(
        task,
        SERVED,
        latency_ms=effective_ms - arrival_ms(task) + run.duration_ms(task.cycles),
        compute_energy_j=task.local.energy_coefficient * run.cpu_hz**2 * task.cycles,
        local=True,
    )
