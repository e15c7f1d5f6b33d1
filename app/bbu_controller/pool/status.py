"""A pool's own records, as its users see them."""

import math

from bbu_controller.pool.state import Change, Entry, Outcome
from bbu_controller.schemas.pool_status import Receipt, TaskStatus


def task_status(entry: Entry, now_ms: float) -> TaskStatus:
    outcome, state = entry.outcome or Outcome(""), entry.state_at(now_ms)
    return TaskStatus(
        id=entry.task.id,
        state=state,
        task=entry.task,
        decision=outcome.decision or None,
        grant=outcome.grant,
        rejection=outcome.rejection,
        at_risk=outcome.progress.risk if outcome.progress and state == "running" else None,
        ends_ms=entry.ends_ms if math.isfinite(entry.ends_ms) else None,
    )


def receipt(change: Change) -> Receipt:
    at_risk = [entry.task.id for entry in change.changed if math.isinf(entry.ends_ms)]
    return Receipt(now_ms=change.now_ms, at_risk=at_risk)
