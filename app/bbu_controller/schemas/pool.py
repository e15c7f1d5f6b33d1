"""What is sent to a pool."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from bbu_controller.schemas.base import Input, optional, refuse
from bbu_controller.schemas.channel import ChannelReport
from bbu_controller.schemas.limits import MAX_CHANNELS, MAX_TASKS
from bbu_controller.schemas.network import CpuHz, Network
from bbu_controller.schemas.options import Options
from bbu_controller.schemas.scenario import EXAMPLE
from bbu_controller.schemas.task import TaskReport, TimeMs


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

    @model_validator(mode="after")
    def _rounds_need_a_moving_clock(self) -> Self:
        if self.round_interval_ms is not None and self.clock != "wall":
            refuse([(("round_interval_ms",), "Expected none: a simulated clock stands still.")])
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
    """What one node offers the pool."""

    cpu_hz: CpuHz = Field(description="Its current grants included. 0 drains it.", examples=[2e9])


class CompletionReport(Timed):
    """A task has finished."""


class RoundRequest(Timed):
    """A request to decide on the pending tasks."""

    options: Options | None = optional("Those given replace the pool's, for this round only.")
    dry_run: bool = Field(default=False, description="Decide, but store and grant nothing.")

    def named_options(self) -> dict[str, Any]:
        """Those that replace the pool's. One that is named counts even if it is the default."""
        if (given := self.options) is None:
            return {}
        return {name: getattr(given, name) for name in given.model_fields_set}
