"""A pool's own records, as its users see them."""

import math
from collections.abc import Callable, Mapping

from bbu_controller.pool import slack
from bbu_controller.pool.learning import Learned
from bbu_controller.pool.schedule import Schedule
from bbu_controller.pool.state import Entry, Outcome, Pool, Run
from bbu_controller.schemas import CpuStep
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.pool_status import (
    LearnedKind,
    LearnedRrh,
    Receipt,
    Reliability,
    TaskStatus,
)


def task_status(entry: Entry, now_ms: float) -> TaskStatus:
    outcome, state, progress = entry.outcome or Outcome(), entry.state_at(now_ms), entry.progress
    schedule = progress.schedule if progress and not progress.schedule.reserved else None
    return TaskStatus(
        id=entry.task.id,
        state=state,
        task=entry.task,
        decision=entry.decision,
        grant=outcome.grant,
        local=outcome.local,
        cpu_schedule=_steps(schedule) if schedule else None,
        schedule_origin_ms=schedule.origin_ms if schedule else None,
        deferred=outcome.deferral.detail if outcome.deferral and state == "pending" else None,
        rejection=outcome.rejection,
        at_risk=progress.risk if progress and state == "running" else None,
        ends_ms=entry.ends_ms if math.isfinite(entry.ends_ms) else None,
    )


def _steps(schedule: Schedule) -> list[CpuStep]:
    steps = schedule.between(0.0, math.inf)
    return [CpuStep(from_ms=from_ms, to_ms=to_ms, cpu_hz=hz) for from_ms, to_ms, hz in steps]


def reliability(config: PoolConfig, learned: Learned) -> Reliability | None:
    """Return the pool's record, or None if it has no target and has learned nothing."""
    target, promises = config.options.reliability, learned.kept + learned.missed
    if target is None and not promises:
        return None
    kinds = [
        LearnedKind(
            kind=label or None,
            tasks=kind.tasks,
            median_ratio=kind.ratio(0),
            spread=kind.spread,
            limit_ratio=target and kind.ratio(kind.deviations(target)),
        )
        for label, kind in learned.kinds.items()
    ]
    return Reliability(
        target=target,
        kept=learned.kept,
        missed=learned.missed,
        recent_share_kept=learned.recent_kept if promises else None,
        kinds=kinds,
        rrhs=[LearnedRrh(rrh=rrh, margin_db=db) for rrh, db in learned.margins_db.items()],
        margin_db=target and slack.margin_db(learned, config.network),
        warning=learned.warning if target else None,
    )


def receipt(pool: Pool, before: Mapping[str, Entry], concerns: Callable[[Run], bool]) -> Receipt:
    """Return the receipt of a report that is applied, given the pool's tasks `before` it.

    A duplicate puts nothing at risk, so the tasks that are so already count if it `concerns` them.
    """

    def is_new(run: Run) -> bool:
        earlier = before[run.grant.task].progress
        return earlier is None or earlier.risk != run.progress.risk

    at_risk = [run for run in pool.running(pool.now_ms) if run.progress.risk]
    named = [run.grant.task for run in at_risk if is_new(run) or concerns(run)]
    return Receipt(now_ms=pool.now_ms, at_risk=named)
