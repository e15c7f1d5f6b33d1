"""The interface between a pool and the simulated network that executes its decisions."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from bbu_controller.schemas import Channel, Decision, Task
from bbu_controller.schemas.progress import TaskProgress
from bbu_controller.simulation.result import TaskResult


class Reports(NamedTuple):
    """The reports that RRHs and nodes send a pool with one round, beside the new tasks."""

    csi: list[Channel]
    progress: list[TaskProgress]


class Plant(Protocol):
    """A network that executes decisions: an `IdealNetwork` or a `TrueNetwork`."""

    @property
    def is_busy(self) -> bool:
        """This is true while the network has a task whose end it has yet to report."""

    def reports(self, now_ms: float, tasks: Sequence[Task]) -> Reports:
        """Return the reports for the round at this time, which is the first to see these tasks."""

    def record(self, decision: Decision, effective_ms: float) -> None:
        """Follow a decision from this time on."""

    def close(self) -> Iterable[TaskResult]:
        """Return the result of each task, in the order of the trace."""
