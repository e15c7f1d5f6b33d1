"""What RRHs and nodes report of the tasks that run."""

from collections.abc import Iterator

from pydantic import ConfigDict, Field

from bbu_controller.schemas.base import Consistent, Flaw, Id, optional
from bbu_controller.schemas.task import TimeMs


class TaskProgress(Consistent):
    """How far a task has really got. Each figure replaces what the pool had assumed."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"task": "task-1", "sent_bits": 41000}]}
    )

    task: Id = Field(description="A task that the pool has accepted.")
    sent_bits: float | None = optional("All bits that its RRH has received so far.", ge=0, le=2e15)
    done_cycles: float | None = optional(
        "All cycles that it has run so far, which may pass those that it declared.", ge=0, le=1e21
    )
    ended_ms: TimeMs | None = optional("When its last cycle ran, on the pool's clock.")
    missed: bool | None = optional("Whether it was dropped unfinished. The default is `false`.")

    def _flaws(self) -> Iterator[Flaw]:
        if self.missed and self.ended_ms is not None:
            yield ("ended_ms",), "Expected none beside missed: a dropped task has no last cycle."
