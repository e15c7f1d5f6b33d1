"""The options of a decision."""

from collections.abc import Iterator
from typing import Any

from pydantic import ConfigDict, Field

from bbu_controller.schemas.base import Flaw, Input, optional
from bbu_controller.schemas.limits import MAX_MARGIN_DB
from bbu_solver.model.options import Effort, Method, Objective


def _publish(schema: dict[str, Any]) -> None:
    """Give defaults in words only.

    A generated client sends every `default` that it finds, and in a round each would replace the
    pool's own option: asking for another effort would drop the pool's margin and control delay.
    """
    schema["examples"] = [{"method": "jto"}]
    for field in schema["properties"].values():
        if "default" in field:
            field["description"] += f" The default is `{field.pop('default')}`."


class Options(Input):
    """The goal is the largest accepted weight, and then the least objective."""

    model_config = ConfigDict(json_schema_extra=_publish)

    method: Method = Field(
        default="jto", description="`jto` is the engine; the others are the paper's own methods."
    )
    effort: Effort = Field(default="fast", description="How long `jto` searches.")
    time_limit_ms: float | None = optional(
        "Return the best valid decision so far once this has passed.", gt=0, le=1e9
    )
    compute_weight: float = Field(
        default=1,
        ge=0,
        le=1e12,
        description="What a watt of computing counts for beside a watt of transmit power.",
    )
    objective: Objective = Field(
        default="power", description="Minimise watts (`power`) or joules (`energy`)."
    )
    ran_share: float = Field(
        default=0.2,
        gt=0,
        lt=1,
        description="The share of each deadline that `dto` gives to upload.",
    )
    sinr_margin_db: float = Field(
        default=0,
        ge=0,
        le=MAX_MARGIN_DB,
        description="Grant rates as if every SINR were this much lower.",
    )
    control_delay_ms: float = Field(
        default=0, ge=0, le=1e9, description="Taken off every deadline, for the grant to arrive."
    )
    task_value_w: float | None = optional(
        "When set, maximise this value per unit of accepted weight, less the objective. "
        "It has the objective's unit: watts for `power`, and joules for `energy`.",
        ge=0,
        le=1e12,
    )
    schedule: bool | None = optional(
        "Give each task CPU over time, and not one constant share. The objective is then "
        "`energy`, whatever `objective` says. The default is `false`."
    )
    choose_rrh: bool | None = optional(
        "Let any RRH serve a task, and hand uploads over. A task's `rrh` then only says who "
        "reported it. The default is `false`."
    )
    reliability: float | None = optional(
        "With `schedule`: the share of accepted tasks that should really meet their deadlines, "
        "such as 0.99. A pool learns the slack that this takes from progress reports.",
        ge=0.5,
        le=0.99999,
    )

    def flaws(self) -> Iterator[Flaw]:
        """Check options that stand alone. Those of one round may rely on the pool's."""
        if self.reliability is not None and not self.schedule:
            yield ("reliability",), "Expected none without the option schedule."
