"""The requests that a pool takes."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from bbu_controller.schemas.base import Id, Input, dangling, optional, refuse, repeated_ids, within
from bbu_controller.schemas.channel import Channel, ChannelReport
from bbu_controller.schemas.limits import MAX_CHANNELS, MAX_NODES, MAX_RRHS, MAX_RUNNING, MAX_TASKS
from bbu_controller.schemas.network import CpuHz, Network
from bbu_controller.schemas.options import Options
from bbu_controller.schemas.progress import TaskProgress
from bbu_controller.schemas.scenario import EXAMPLE
from bbu_controller.schemas.task import RoundTask, TaskReport, TimeMs

MAX_CONTROL_DELAY_MS = 1e4
"""A pool chooses no longer control delay than this, and suspects a longer one of being mistyped."""


class ServedUes(Input):
    """The UEs for which an RRH's token may post tasks."""

    rrh: Id = Field(examples=["rrh-1"])
    ues: list[Id] = Field(max_length=MAX_CHANNELS, fail_fast=True, examples=[["ue-1"]])


class PoolConfig(Input):
    """A pool's network, and how it decides."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"network": EXAMPLE["network"], "clock": "simulated"}]}
    )

    network: Network
    options: Options = Field(default_factory=Options)
    clock: Literal["wall", "simulated"] = Field(
        default="wall",
        description="`wall` is Unix time. `simulated` starts at 0 and moves only by `now_ms`.",
    )
    csi_max_age_ms: float | None = optional(
        "A channel reported longer ago than this is unheard. None ages, if omitted.", ge=0, le=1e15
    )
    round_interval_ms: float | None = optional(
        "Decide this often without being asked. Needs the wall clock.", ge=1, le=1e9
    )

    max_control_delay_ms: float | None = optional(
        "Add the time that recent rounds took to each round's `control_delay_ms`, up to this in "
        "all, and plan a late round again. Needs the wall clock.",
        gt=0,
        le=MAX_CONTROL_DELAY_MS,
    )
    only_admin_moves_clock: bool | None = optional(
        "Refuse a later `now_ms` from the token of an RRH or a node. The default is `false`."
    )
    served_ues: list[ServedUes] | None = optional(
        "An RRH's token may post tasks only for the UEs listed for it. For any UE, if omitted.",
        max_length=MAX_RRHS,
    )

    @model_validator(mode="after")
    def _served_ues_name_its_rrhs(self) -> Self:
        named, rrhs = [e.rrh for e in self.served_ues or ()], [r.id for r in self.network.rrhs]
        refuse(within(("served_ues",), repeated_ids(named, "rrh")))
        refuse(
            (("served_ues", i, "rrh"), dangling(name, "an RRH", rrhs))
            for i, name in enumerate(named)
            if name not in rrhs
        )
        return self

    @model_validator(mode="after")
    def _options_are_consistent(self) -> Self:
        refuse(within(("options",), self.options.flaws()))
        return self

    @model_validator(mode="after")
    def _rounds_need_a_moving_clock(self) -> Self:
        refuse(
            ((name,), "Expected none: a simulated clock stands still.")
            for name in ("round_interval_ms", "max_control_delay_ms")
            if getattr(self, name) is not None and self.clock != "wall"
        )
        return self


class Timed(Input):
    """A request that may move a simulated clock."""

    now_ms: TimeMs | None = optional("Move the pool's simulated clock here first.", examples=[0])


class CsiReport(Timed):
    """Channels that one RRH has measured. Each replaces that RRH's entry for its UE."""

    csi: Annotated[list[ChannelReport], Field(max_length=MAX_CHANNELS, fail_fast=True)]


class TasksReport(Timed):
    """Tasks that UEs have announced to one RRH."""

    tasks: Annotated[list[TaskReport], Field(max_length=MAX_TASKS)]


class CapacityReport(Timed):
    """The capacity that one node offers the pool."""

    cpu_hz: CpuHz = Field(description="Its current grants included. 0 drains it.", examples=[2e9])


class ProgressReport(Timed):
    """The progress of tasks that one RRH serves, or that one node runs."""

    progress: Annotated[list[TaskProgress], Field(max_length=MAX_RUNNING, fail_fast=True)]


class CompletionReport(Timed):
    """A report that a task has finished."""


class NodeCapacity(Input):
    """The capacity that a node offers the pool, as reported with a round."""

    node: Id = Field(examples=["edge"])
    cpu_hz: CpuHz = Field(description="Its current grants included. 0 drains it.", examples=[2e9])


class RoundRequest(Timed):
    """A request to decide on the pending tasks. Its reports are stored with the round, or none."""

    options: Options | None = optional("Those given replace the pool's, for this round only.")
    dry_run: bool = Field(default=False, description="Decide, but store and grant nothing.")
    csi: list[Channel] | None = optional(
        "Each replaces the entry for its RRH and UE.", max_length=MAX_CHANNELS, fail_fast=True
    )
    tasks: list[RoundTask] | None = optional("New tasks, of any RRHs.", max_length=MAX_TASKS)
    capacity: list[NodeCapacity] | None = optional("At most one per node.", max_length=MAX_NODES)
    progress: list[TaskProgress] | None = optional(
        "At most one per task.", max_length=MAX_RUNNING, fail_fast=True
    )

    @property
    def has_reports(self) -> bool:
        return bool(self.csi or self.tasks or self.capacity or self.progress)

    def named_options(self) -> dict[str, Any]:
        """Return the options that replace the pool's. One that is named counts, even a default."""
        if (given := self.options) is None:
            return {}
        return {name: getattr(given, name) for name in given.model_fields_set}
