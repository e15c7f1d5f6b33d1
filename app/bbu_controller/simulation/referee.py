"""The interface between a pool and whatever follows its decisions."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from bbu_controller.schemas import Channel, Decision, Task
from bbu_controller.schemas.progress import TaskProgress
from bbu_controller.simulation.result import TaskResult


class Reports(NamedTuple):
    """What the RRHs and nodes tell a pool with one round, beside the new tasks."""

    csi: list[Channel]
    progress: list[TaskProgress]


class Referee(Protocol):
    """A network that follows decisions: to the letter (`Ledger`), or as it can (`TrueNetwork`)."""

    @property
    def is_busy(self) -> bool:
        """Whether there are tasks whose end it has yet to report."""

    def reports(self, now_ms: float, tasks: Sequence[Task]) -> Reports:
        """Return the reports for the round at this time, which is the first to see these tasks."""

    def record(self, decision: Decision, effective_ms: float) -> None:
        """Follow a decision from this time on."""

    def close(self) -> Iterable[TaskResult]:
        """Return the result of each task, in the order of the trace."""
