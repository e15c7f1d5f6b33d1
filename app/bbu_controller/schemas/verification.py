"""The models for checking a decision that anyone made."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from bbu_controller.errors import quoted
from bbu_controller.schemas.base import (
    Consistent,
    Flaw,
    Id,
    Input,
    Output,
    Whole,
    dangling,
    duplicates,
    optional,
    repeated_ids,
    within,
)
from bbu_controller.schemas.decision import Totals
from bbu_controller.schemas.limits import MAX_RUNNING, MAX_STEPS, MAX_TASKS
from bbu_controller.schemas.scenario import EXAMPLE, Scenario
from bbu_controller.schemas.task import NodeIds


class PlannedStep(Input):
    """A stretch of constant speed."""

    from_ms: float = Field(ge=-1e12, le=1e12, examples=[6.2])
    to_ms: float = Field(ge=-1e12, le=1e12, examples=[14])
    cpu_hz: float = Field(ge=-1e21, le=1e21, examples=[4e8])


PlannedSteps = Annotated[list[PlannedStep], Field(max_length=MAX_STEPS, fail_fast=True)]
_Count = Annotated[int, Field(ge=-(10**9), le=10**9), Whole]


class PlannedSchedule(Input, extra="ignore"):
    """The part of an entry of `rescheduled` that is checked. Other fields are ignored."""

    task: Id = Field(examples=["task-0"])
    cpu_schedule: PlannedSteps
    spare_schedule: PlannedSteps | None = optional("Checked in place of an empty `cpu_schedule`.")


class PlannedGrant(Input, extra="ignore"):
    """The part of a grant from which the rest follows. Other fields are ignored."""

    task: Id = Field(description="The task's id.", examples=["task-1"])
    power_w: float = Field(ge=-1e12, le=1e12, description="Transmit power.", examples=[0.01])
    path: NodeIds = Field(description="From the BBU to its node.", examples=[["bbu"]])
    cpu_hz: float = Field(ge=-1e21, le=1e21, description="Its share of the node.", examples=[1e8])
    cpu_schedule: PlannedSteps | None = optional("In place of `cpu_hz`: for all grants, or none.")
    rate_bps: float | None = optional(
        "Read only with a `radio`: for all grants, or none. The most its SINR carries, if omitted.",
        ge=-1e21,
        le=1e21,
    )
    mcs: Annotated[int, Whole] | None = optional(
        "Read only with a radio's `mcs` or `mcs_table`: for all grants, or none."
    )
    rrh: Id | None = optional("Read only with `choose_rrh`. The task's own, if omitted.")
    first_subband: _Count | None = optional("The first of its sub-bands. The default is 0.")
    subbands: _Count | None = optional("The number of its sub-bands. The whole band, if omitted.")


class PlannedLocalRun(Input, extra="ignore"):
    """The part of an entry of `local` that is checked. Other fields are ignored."""

    task: Id = Field(examples=["task-4"])
    cpu_hz: float = Field(ge=-1e21, le=1e21, description="Its UE's speed.", examples=[2.5e7])


class Plan(Input, extra="ignore"):
    """The part of a Decision that is checked. Other fields are ignored."""

    accepted: list[PlannedGrant] = Field(max_length=MAX_TASKS, description="For new tasks.")
    updated: list[PlannedGrant] = Field(
        default_factory=list, max_length=MAX_TASKS, description="For uploads in flight."
    )
    broken: list[Id] = Field(
        default_factory=list,
        max_length=MAX_RUNNING,
        description="Running tasks given up. Those that the scenario lacks are passed over.",
    )
    rescheduled: list[PlannedSchedule] | None = optional(
        "For the scenario's executing tasks.", max_length=MAX_RUNNING
    )
    local: list[PlannedLocalRun] | None = optional(
        "For new tasks that run on their UEs.", max_length=MAX_TASKS
    )


def plan_flaws(plan: Plan, scenario: Scenario) -> Iterator[Flaw]:
    """Check that the plan names tasks of the scenario, each once and in the right list.

    A pool also breaks tasks that its round's scenario leaves out. A misspelt id in `broken` still
    shows: the upload that was meant is then a violation of kind `promise`.
    """
    running = {task.id: task.running is not None for task in scenario.tasks}
    named: list[Flaw] = [
        *((("accepted", i, "task"), grant.task) for i, grant in enumerate(plan.accepted)),
        *((("local", i, "task"), run.task) for i, run in enumerate(plan.local or ())),
        *((("updated", i, "task"), grant.task) for i, grant in enumerate(plan.updated)),
        *((("broken", i), task) for i, task in enumerate(plan.broken) if task in running),
    ]
    for place, task in named:
        is_for_new_tasks = place[0] in ("accepted", "local")
        if task not in running:
            yield place, dangling(task, "a task", running)
        elif running[task] and is_for_new_tasks:
            yield place, f"Expected a new task; {quoted(task)} is running, so it goes in updated."
        elif not running[task] and not is_for_new_tasks:
            yield place, f"Expected a running task, but {quoted(task)} is new."
    for i, _ in duplicates([task for _, task in named]):
        yield named[i][0], f"Expected each task once, but {quoted(named[i][1])} came before."
    yield from _schedule_flaws(plan, scenario)
    if radio := scenario.network.radio:
        yield from _all_or_none(plan, "rate_bps", "a rate")
        if radio.entries:
            yield from _all_or_none(plan, "mcs", "an MCS")


def _schedule_flaws(plan: Plan, scenario: Scenario) -> Iterator[Flaw]:
    executing = dict.fromkeys(task.task for task in scenario.executing or ())
    names = [entry.task for entry in plan.rescheduled or ()]
    for i, task in enumerate(names):
        if task not in executing:
            yield ("rescheduled", i, "task"), dangling(task, "an executing task", executing)
    kept = set(names)
    for i, task in enumerate(plan.broken):
        if task in kept:
            yield ("broken", i), f"Expected each task once, but {quoted(task)} is rescheduled too."
    yield from within(("rescheduled",), repeated_ids(names, "task"))
    yield from _all_or_none(plan, "cpu_schedule", "a schedule", is_needed=bool(names))


def _all_or_none(plan: Plan, field: str, what: str, is_needed: bool = False) -> Iterator[Flaw]:
    """Yield a flaw for each grant that lacks a field which another has, or which `is_needed`."""
    lacking = [
        (name, i, field)
        for name, grants in (("accepted", plan.accepted), ("updated", plan.updated))
        for i, grant in enumerate(grants)
        if getattr(grant, field) is None
    ]
    if is_needed or len(lacking) < len(plan.accepted) + len(plan.updated):
        yield from ((place, f"Expected {what}, as other tasks have.") for place in lacking)


_GRANT = {"task": "task-1", "power_w": 0.01, "path": ["bbu"], "cpu_hz": 1e8}
_EXAMPLE: dict[str, Any] = {"scenario": EXAMPLE, "decision": {"accepted": [_GRANT]}}


class VerifyRequest(Consistent):
    """A decision, and the scenario to check it against."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    scenario: Scenario = Field(description="The input that was decided on.")
    decision: Plan = Field(description="A Decision, or the part of one that is checked.")

    def _flaws(self) -> Iterator[Flaw]:
        return within(("decision",), plan_flaws(self.decision, self.scenario))


class Violation(Output):
    """One broken constraint."""

    kind: str = Field(
        description="`deadline`, `power`, `rate`, `mcs`, `subbands`, `rrh`, `cpu`, `path`, "
        "`local`, `promise` or `rescheduled` for a task; "
        "`node`, `link` or `fronthaul` for a capacity.",
        examples=["deadline"],
    )
    id: str = Field(description="A task, node, link as `a--b`, or RRH.", examples=["task-1"])
    detail: str = Field(description="One sentence, with numbers.")


class Verdict(Output):
    """The verifier's finding on what a decision really achieves."""

    valid: bool = Field(description="Whether there are no violations.")
    violations: list[Violation] = Field(description="The constraints that are broken.")
    summary: Totals = Field(description="The totals, as the verifier recomputes them.")
