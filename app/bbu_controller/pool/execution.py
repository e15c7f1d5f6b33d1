"""The work that is left of a task that is past its upload, when a round schedules it again."""

import math
from collections.abc import Sequence

from bbu_controller.pool.progress import Progress, Tracking
from bbu_controller.pool.schedule import (
    CLOCK_TOLERANCE_MS,
    Schedule,
    Step,
    cycles_of,
    shifted,
    steps_of,
)
from bbu_controller.pool.state import Run
from bbu_controller.schemas import CpuStep, ExecutingTask
from bbu_controller.schemas.base import assemble
from bbu_controller.schemas.limits import MAX_PLANNED_CYCLES, MIN_AMOUNT
from bbu_solver.model.tolerances import ROUNDING

NEGLIGIBLE_MS = 1e-9
"""A task that ends this soon keeps its schedule: rounding would decide whether another one fits.

The node's other tasks wait for it, which takes far less than the reserve in their deadlines.
"""
OVERRUN_SHARE = 0.25
"""With no reliability target, a task that has overrun its cycles gets this share of them more."""


def remainder(run: Run, time_ms: float, free_ms: float) -> ExecutingTask | None:
    """Return a task's work after `time_ms`, on a node that is free `free_ms` later.

    A task at risk also has to make up for the steps that it could not use. The result is None if
    the task has no time left.
    """
    entry, grant, progress = run
    elapsed_ms, (arrives_ms, due_ms) = time_ms - progress.schedule.origin_ms, progress.window_ms
    from_ms = max(arrives_ms - elapsed_ms, free_ms)
    if progress.tracking:
        has_time = due_ms - elapsed_ms - from_ms > CLOCK_TOLERANCE_MS
        cycles = _tracked_cycles(run, time_ms)
    else:
        steps = _steps_left(progress, elapsed_ms)
        due_ms = due_ms if progress.risk else max(due_ms, progress.schedule.last_cycle_ms)
        has_time, cycles = bool(steps) and due_ms > elapsed_ms, cycles_of(steps)
    if not has_time:
        return None
    return assemble(
        ExecutingTask,
        task=grant.task,
        node=grant.node,
        cycles=max(cycles, MIN_AMOUNT),
        from_ms=from_ms,
        to_ms=due_ms - elapsed_ms,
        weight=entry.task.weight,
    )


def _steps_left(progress: Progress, elapsed_ms: float) -> list[Step]:
    """Return the steps still to come, and for a task at risk those that it could not use."""
    schedule = progress.schedule
    if not progress.risk:
        return schedule.between(elapsed_ms, math.inf)
    start_ms, end_ms = _usable_ms(progress, elapsed_ms)
    return [*schedule.between(-math.inf, start_ms), *schedule.between(end_ms, math.inf)]


def _tracked_cycles(run: Run, time_ms: float) -> float:
    """Return the declared cycles that are not done or, once they are overrun, some more."""
    done = run.progress.done_cycles(time_ms)
    cycles = OVERRUN_SHARE * done if has_overrun(run, time_ms) else run.entry.task.cycles - done
    return min(cycles, MAX_PLANNED_CYCLES)


def has_overrun(run: Run, time_ms: float) -> bool:
    """Return whether a tracked task has run all its declared cycles by a time."""
    progress, declared = run.progress, run.entry.task.cycles
    return bool(progress.tracking) and progress.done_cycles(time_ms) >= declared * (1 - ROUNDING)


def is_out_of_reach(progress: Progress, now_ms: float, effective_ms: float) -> bool:
    """Return whether a tracked task may still be on time, but is due before a round can help it."""
    may_be_on_time = not progress.risk or now_ms <= progress.deadline_ms
    is_due = progress.due_ms <= effective_ms + CLOCK_TOLERANCE_MS
    return bool(progress.tracking) and may_be_on_time and is_due


def rescheduled(
    progress: Progress, granted: Sequence[CpuStep], now_ms: float, effective_ms: float
) -> Progress:
    """Return the progress under the granted steps.

    The steps that run while the decision is on its way stay on record, since they can be lost.
    """
    old, steps = progress.schedule, steps_of(granted)
    if effective_ms > now_ms:
        elapsed_ms = effective_ms - old.origin_ms
        start_ms, end_ms = _usable_ms(progress, elapsed_ms)
        meanwhile = old.between(max(start_ms, now_ms - old.origin_ms), end_ms)
        steps = (*shifted(meanwhile, -elapsed_ms), *steps)
    if seen := progress.tracking:
        seen = seen._replace(counted_ms=now_ms, done_cycles=progress.done_cycles(now_ms))
        progress = progress._replace(tracking=seen)
    return progress.following(Schedule(effective_ms, steps, old.outward_ms, old.return_ms))


def assumed(done_cycles: float, progress: Progress, now_ms: float) -> Tracking:
    """Return the tracking of a task that will have run so many cycles when its schedule begins."""
    meanwhile = cycles_of(progress.schedule.between(-math.inf, 0.0))
    return Tracking(now_ms, max(done_cycles - meanwhile, 0.0))


def _usable_ms(progress: Progress, until_ms: float) -> tuple[float, float]:
    """Return the span in which the steps do work: from the data's arrival until a stall."""
    (arrives_ms, _), stalls_ms = progress.window_ms, progress.schedule.stalls_ms
    return arrives_ms, max(arrives_ms, until_ms if stalls_ms is None else min(until_ms, stalls_ms))
