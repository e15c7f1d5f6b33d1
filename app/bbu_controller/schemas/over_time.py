"""The parts of a scenario on earlier and later rounds. A pool fills these in."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Self

from pydantic import Field

from bbu_controller.errors import quoted
from bbu_controller.schemas.base import (
    Consistent,
    Flaw,
    Id,
    Input,
    Whole,
    assemble,
    dangling,
    optional,
    repeated_ids,
    within,
)
from bbu_controller.schemas.limits import (
    MAX_ARRIVALS,
    MAX_CYCLES,
    MAX_PLANNED_CYCLES,
    MAX_TASKS,
    MIN_AMOUNT,
)
from bbu_controller.schemas.network import CpuHz, Network
from bbu_controller.schemas.task import NodeIds, Task
from bbu_solver.support.arrays import Floats


class HeldCpu(Input):
    """The CPU that earlier tasks hold of a node, on top of its `cpu_hz` in the network."""

    node: Id = Field(examples=["bbu"])
    cpu_hz: CpuHz = Field(examples=[5e8])


class ExecutingTask(Input):
    """A task that is past its upload. Times count from when the decision takes effect."""

    task: Id = Field(description="Unique among all tasks.", examples=["task-0"])
    node: Id = Field(description="The node that runs it.", examples=["bbu"])
    cycles: float = Field(
        ge=MIN_AMOUNT, le=MAX_PLANNED_CYCLES, description="Still to run.", examples=[5e5]
    )
    from_ms: float = Field(
        default=0, ge=0, le=1e10, description="When its data reaches the node; 0 if it has."
    )
    to_ms: float = Field(
        ge=0,
        le=1e10,
        description="When its last cycle must end: one path delay before its deadline.",
        examples=[12],
    )
    weight: float = Field(
        default=1, ge=1e-6, le=1e9, description="Counts where a node cannot keep all its tasks."
    )


class Slack(Input):
    """The figures with which a task is planned in place of its own, since those are uncertain."""

    task: Id = Field(description="One of `tasks` or of `executing`.", examples=["task-1"])
    cycles: float = Field(
        ge=MIN_AMOUNT, le=MAX_PLANNED_CYCLES, description="To give steps to.", examples=[1.2e6]
    )
    bits: float | None = optional("To give upload time to.", ge=MIN_AMOUNT, le=1e16)
    gap_ms: float = Field(
        default=0, ge=0, le=1e10, description="Left free between its last step and its deadline."
    )


ARRIVAL_LISTS = "age_ms", "cycles", "bits", "deadline_ms", "weight"

_Amounts = Annotated[
    list[Annotated[float, Field(ge=MIN_AMOUNT, le=MAX_CYCLES)]],
    Field(max_length=MAX_ARRIVALS, fail_fast=True),
]


class Restriction(Input):
    """Arrivals that could not run on every node."""

    arrivals: list[Annotated[int, Field(ge=0), Whole]] = Field(
        max_length=MAX_ARRIVALS,
        fail_fast=True,
        description="Their positions in the lists of the foresight, from 0.",
        examples=[[0]],
    )
    allowed_nodes: NodeIds = Field(examples=[["edge"]])


class UeWanted(Input):
    """A task whose UE will soon have another. A UE sends one at a time, so this one should end."""

    task: Id = Field(examples=["task-1"])
    within_ms: float = Field(
        ge=MIN_AMOUNT,
        le=1e15,
        description="When the UE's next task is expected, counted from when the decision takes "
        "effect. This task's upload or local run ends by then if it can, even at more energy.",
        examples=[10],
    )


class Foresight(Consistent):
    """The next round, and the tasks that arrived lately: one entry for each in every list.

    More of their kind are expected, at the same rate, and room is kept for them.
    """

    next_round_ms: float = Field(
        ge=0,
        le=1e15,
        description="The time until the next round. A task that is not accepted now is "
        "deferred, and not rejected, if it would still fit alone by then.",
        examples=[10],
    )
    age_ms: Annotated[
        list[Annotated[float, Field(ge=0, le=1e15)]], Field(max_length=MAX_ARRIVALS, fail_fast=True)
    ] = Field(description="How long ago each arrived.", examples=[[10]])
    cycles: _Amounts = Field(description="The CPU cycles of each.", examples=[[1e6]])
    bits: _Amounts = Field(description="The upload size of each.", examples=[[1e5]])
    deadline_ms: _Amounts = Field(
        description="The time that each had left to its deadline when it arrived.", examples=[[40]]
    )
    weight: _Amounts = Field(description="The weight of each.", examples=[[1]])
    restricted: list[Restriction] | None = optional(
        "The arrivals that had `allowed_nodes`.", max_length=MAX_ARRIVALS, fail_fast=True
    )
    ue_wanted: list[UeWanted] | None = optional(
        "The tasks that should free their UEs for the next task. At most one entry per task.",
        max_length=MAX_TASKS,
    )

    @classmethod
    def from_array(cls, next_round_ms: float, lists: Floats, **others: object) -> Self:
        """Return a foresight that is unchecked and must not change, with the rows as its lists."""
        named = dict(zip(ARRIVAL_LISTS, lists.tolist(), strict=True))
        foresight = assemble(cls, next_round_ms=next_round_ms, **named, **others)
        vars(foresight)["_packed"] = lists.astype("<f8", copy=False).tobytes()
        return foresight

    def packed(self) -> bytes:
        """Return the lists of `ARRIVAL_LISTS`, one after another, as little-endian doubles."""
        if known := vars(self).get("_packed"):
            return bytes(known)
        pack = struct.Struct(f"<{len(self.age_ms)}d").pack
        return b"".join([pack(*getattr(self, name)) for name in ARRIVAL_LISTS])

    def _flaws(self) -> Iterator[Flaw]:
        for name in ARRIVAL_LISTS:
            if (length := len(getattr(self, name))) != len(self.age_ms):
                yield (name,), f"Expected {len(self.age_ms)} entries, as in age_ms, not {length}."


def slack_flaws(slack: Sequence[Slack], tasks: Iterable[str]) -> Iterator[Flaw]:
    yield from repeated_ids([entry.task for entry in slack], "task")
    known = dict.fromkeys(tasks)
    for i, entry in enumerate(slack):
        if entry.task not in known:
            yield (i, "task"), dangling(entry.task, "a task", known)


def held_flaws(held: Sequence[HeldCpu], network: Network) -> Iterator[Flaw]:
    yield from repeated_ids([entry.node for entry in held], "node")
    nodes = dict.fromkeys(node.id for node in network.nodes)
    for i, entry in enumerate(held):
        if entry.node not in nodes:
            yield (i, "node"), dangling(entry.node, "a node", nodes)


def foresight_flaws(
    foresight: Foresight, tasks: Sequence[Task], network: Network
) -> Iterator[Flaw]:
    nodes, unnamed = dict.fromkeys(n.id for n in network.nodes), set(range(len(foresight.age_ms)))
    for i, entry in enumerate(foresight.restricted or ()):
        for j, position in enumerate(entry.arrivals):
            if position not in unnamed:
                expected = f"Expected a position below {len(foresight.age_ms)}, named only once."
                yield ("restricted", i, "arrivals", j), expected
            unnamed.discard(position)
        for j, name in enumerate(entry.allowed_nodes):
            if name not in nodes:
                yield ("restricted", i, "allowed_nodes", j), dangling(name, "a node", nodes)
    wanted, known = [e.task for e in foresight.ue_wanted or ()], dict.fromkeys(t.id for t in tasks)
    yield from within(("ue_wanted",), repeated_ids(wanted, "task"))
    for i, name in enumerate(wanted):
        if name not in known:
            yield ("ue_wanted", i, "task"), dangling(name, "a task", known)


def executing_flaws(
    executing: Sequence[ExecutingTask], tasks: Sequence[Task], network: Network
) -> Iterator[Flaw]:
    yield from repeated_ids([entry.task for entry in executing], "task")
    nodes, others = dict.fromkeys(node.id for node in network.nodes), {task.id for task in tasks}
    for i, entry in enumerate(executing):
        if entry.task in others:
            yield (i, "task"), f"Expected a unique id, but tasks has {quoted(entry.task)} too."
        if entry.node not in nodes:
            yield (i, "node"), dangling(entry.node, "a node", nodes)
