"""The tasks that users ask to have run."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from bbu_controller.schemas.base import Flaw, Id, Input, Whole, dangling, optional, repeated_ids
from bbu_controller.schemas.limits import MAX_CYCLES, MAX_DEADLINE_MS, MAX_NODES, MIN_AMOUNT
from bbu_controller.schemas.network import Coefficient, CpuHz, Network
from bbu_solver.model.radio import MAX_SUBBANDS

TimeMs = Annotated[float, Field(ge=0, le=1e15)]
NodeIds = Annotated[list[Id], Field(max_length=MAX_NODES, fail_fast=True)]

_EXAMPLE = {"cycles": 1e6, "bits": 1e5, "deadline_ms": 40, "max_power_w": 0.5}
EXAMPLE_TASK: dict[str, Any] = {"id": "task-1", "ue": "ue-1", "rrh": "rrh-1", **_EXAMPLE}


class Processor(Input):
    """A UE's own processor."""

    cpu_hz: CpuHz = Field(description="Its top speed. With 0 it runs nothing.", examples=[5e8])
    energy_coefficient: Coefficient = Field(
        description="At v cycles per second it draws this times v cubed, in watts.",
        examples=[1e-27],
    )


class TaskReport(Input):
    """A computation that a UE wants run for it."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"id": "task-1", "ue": "ue-1", **_EXAMPLE}]}
    )

    id: Id = Field(description="Unique among the tasks.")
    ue: Id = Field(description="The UE that uploads it. A UE sends one task at a time.")
    cycles: float = Field(ge=MIN_AMOUNT, le=MAX_CYCLES, description="CPU cycles to run.")
    bits: float = Field(ge=MIN_AMOUNT, le=1e15, description="Bits to upload.")
    deadline_ms: float = Field(
        gt=0,
        le=MAX_DEADLINE_MS,
        description="For upload, propagation both ways and execution together.",
    )
    max_power_w: float = Field(ge=1e-12, le=1e6, description="The UE's transmit power budget.")
    weight: float = Field(default=1, ge=1e-6, le=1e9, description="What admitting it counts for.")
    allowed_nodes: NodeIds | None = optional("Where it may run. Anywhere, if omitted.")
    created_ms: TimeMs | None = optional(
        "When its deadline began to count, on the clock of `now_ms`. The decision, if omitted."
    )
    rrh: Id | None = optional("The RRH that reports it, which the path already names.")
    local: Processor | None = optional("Lets it run on its UE, in place of being offloaded.")
    kind: Id | None = optional("Any label for tasks that behave alike, which a pool learns from.")


class RoundTask(TaskReport):
    """A task that is reported with a round, and so names its RRH."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE_TASK]})

    rrh: Id = Field(description="The RRH that reports it, and serves it without `choose_rrh`.")


class Running(Input):
    """The grant of an upload in flight, which goes before every new task and keeps its path.

    The task's `bits` and `deadline_ms` are what remains of them, and `created_ms` has no effect.
    """

    path: NodeIds = Field(description="From the BBU to its node.", examples=[["bbu", "edge"]])
    rate_bps: float = Field(gt=0, le=1e15, description="The rate granted so far.", examples=[5e6])
    first_subband: Annotated[int, Field(ge=0, lt=MAX_SUBBANDS), Whole] | None = optional(
        "The first of the sub-bands granted so far. The default is 0."
    )
    subbands: Annotated[int, Field(ge=1, le=MAX_SUBBANDS), Whole] | None = optional(
        "The number of those sub-bands. The whole band, if omitted."
    )


class Task(TaskReport):
    """A computation that a UE wants run for it."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE_TASK]})

    rrh: Id | None = optional(
        "The RRH that serves it, unless `choose_rrh` finds a better one. "
        "The one that hears it best, if omitted."
    )
    running: Running | None = optional("Set if an earlier decision has started its upload.")

    def time_left_ms(self, now_ms: float | None) -> float:
        """Return the time until the task's deadline, for a decision at `now_ms`."""
        return self.deadline_ms - self.waited_ms(now_ms)

    def waited_ms(self, now_ms: float | None) -> float:
        """Return how much of the task's deadline has gone by."""
        if self.running or self.created_ms is None or now_ms is None:
            return 0.0
        return max(0.0, now_ms - self.created_ms)


def task_flaws(tasks: Sequence[TaskReport], network: Network) -> Iterator[Flaw]:
    """Check that ids are unique and that allowed nodes exist."""
    yield from repeated_ids([task.id for task in tasks])
    nodes = dict.fromkeys(node.id for node in network.nodes)
    for i, task in enumerate(tasks):
        for j, name in enumerate(task.allowed_nodes or ()):
            if name not in nodes:
                yield (i, "allowed_nodes", j), dangling(name, "a node", nodes)
