"""The answers that a pool gives."""

from typing import Literal

from pydantic import Field

from bbu_controller.schemas.base import Output, optional
from bbu_controller.schemas.decision import CpuStep, Decision, Grant, LocalRun, Rejection
from bbu_controller.schemas.network import Network
from bbu_controller.schemas.options import Options
from bbu_controller.schemas.pool import ServedUes
from bbu_controller.schemas.task import Task

TaskState = Literal["pending", "running", "done", "missed", "rejected", "cancelled"]


class PoolSummary(Output):
    """A pool, in brief."""

    id: str = Field(examples=["city"])
    clock: str = Field(description="`wall` or `simulated`.", examples=["simulated"])
    now_ms: float = Field(description="The time on its clock.", examples=[0])
    pending: int = Field(description="Tasks that wait for a round.", examples=[0])
    deferred: int | None = optional("Those of them that a round has deferred, if any.")
    running: int = Field(description="Tasks that hold a grant or run on their UEs.", examples=[1])
    last_decision: str | None = optional("The id of its latest decision.", examples=["1"])
    round_error: str | None = optional(
        "Why an automatic round failed, until a round succeeds or the pool is configured anew."
    )


class LearnedKind(Output):
    """What a pool has learned of one kind of task. Ratios are true cycles per declared one."""

    kind: str | None = optional("Its label. Tasks that have none share one entry.")
    tasks: int = Field(description="Those whose cycles were reported.", examples=[120])
    median_ratio: float = Field(examples=[1.02])
    spread: float = Field(description="The standard deviation of ln(ratio).", examples=[0.15])
    limit_ratio: float | None = optional("With a target: the ratio up to which deadlines hold.")


class LearnedRrh(Output):
    """What a pool has learned of the uploads to one RRH."""

    rrh: str = Field(examples=["rrh-1"])
    margin_db: float = Field(description="The SINR margin that they need.", examples=[2.4])


class Reliability(Output):
    """The promises that a pool has kept, and what it has learned from progress reports."""

    target: float | None = optional("The option `reliability`.", examples=[0.99])
    kept: int = Field(description="Tasks that were reported to end in time.", examples=[995])
    missed: int = Field(description="Those reported late or dropped, or broken.", examples=[5])
    recent_share_kept: float | None = optional("Over about the last 1,000 of both.")
    kinds: list[LearnedKind] = Field(description="At most 256, the most recently heard of last.")
    rrhs: list[LearnedRrh]
    margin_db: float | None = optional(
        "With a target: the median over all RRHs, which rounds add to `sinr_margin_db`."
    )
    warning: str | None = optional("Set while tasks are accepted and no progress is reported.")


class PoolStatus(PoolSummary):
    """A pool, with the capacities that its nodes last reported."""

    network: Network
    options: Options
    csi_max_age_ms: float | None = optional("As configured.")
    round_interval_ms: float | None = optional("As configured.")
    max_control_delay_ms: float | None = optional("As configured.")
    only_admin_moves_clock: bool | None = optional("As configured.")
    served_ues: list[ServedUes] | None = optional("As configured.")
    reliability: Reliability | None = optional("With a target, or once progress is reported.")
    warnings: list[str] | None = optional(
        "Set while an earlier decision holds rounds back, or the system clock is behind the pool's."
    )


class Receipt(Output):
    """The receipt for a report that is stored whole."""

    now_ms: float = Field(description="The pool's time when it was stored.", examples=[0])
    at_risk: list[str] = Field(
        description="Running tasks that it has put at risk, or that are so already on this node or "
        "through this RRH's channels. The next round mends or breaks them.",
        examples=[[]],
    )


class TaskStatus(Output):
    """The state of a task, with its grant or its rejection."""

    id: str = Field(examples=["task-1"])
    state: str = Field(
        description="`pending`, `running`, `done`, `missed`, `rejected` or `cancelled`.",
        examples=["running"],
    )
    task: Task
    decision: str | None = optional("The id of the last decision that named it.", examples=["1"])
    grant: Grant | None = optional("Its latest grant, as it was given.")
    local: LocalRun | None = optional("In place of a grant, if it runs or ran on its UE.")
    cpu_schedule: list[CpuStep] | None = optional(
        "Its latest schedule, from a grant or from `rescheduled`. It replaces the grant's CPU."
    )
    schedule_origin_ms: float | None = optional(
        "The time on the pool's clock from which `cpu_schedule` counts."
    )
    deferred: str | None = optional("Why the last round that saw it has left it pending.")
    rejection: Rejection | None = optional(
        "Why it was rejected. The reason is `broken` if it had been accepted before."
    )
    at_risk: str | None = optional("Why its grant may no longer meet its deadline.")
    ends_ms: float | None = optional("When it ends, or ended, on the pool's clock.", examples=[40])


class Page(Output):
    next_cursor: str | None = optional("Pass this as `cursor` to go on. The last page has none.")


class PoolPage(Page):
    """A page of pools, oldest first."""

    items: list[PoolSummary]


class TaskPage(Page):
    """A page of tasks, oldest first."""

    items: list[TaskStatus]


class DecisionPage(Page):
    """A page of decisions, newest first."""

    items: list[Decision]
