"""Format 3: a task's progress has a column of its own, and always holds a schedule.

A constant CPU share becomes one reserved step. Decisions may keep their foresight's lists in
binary; those that are stored already keep them in their scenarios. A pool may hold its latest
round as one record, and what it has learned from progress reports.
"""

import json
import math
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"

_NEXT_TASKS = sa.text(
    "SELECT pool, number, outcome FROM tasks "
    "WHERE (pool, number) > (:pool, :number) AND outcome IS NOT NULL "
    "ORDER BY pool, number LIMIT 1000"
)
_SET_TASK = sa.text(
    "UPDATE tasks SET decision = :decision, outcome = :outcome, progress = :progress "
    "WHERE pool = :pool AND number = :number"
)


def upgrade() -> None:
    op.add_column("pools", sa.Column("journal", sa.LargeBinary))
    op.add_column("pools", sa.Column("learned", sa.LargeBinary))
    op.add_column("tasks", sa.Column("decision", sa.Text))
    op.add_column("tasks", sa.Column("progress", sa.LargeBinary))
    op.add_column("decisions", sa.Column("arrivals", sa.LargeBinary))
    op.alter_column("decisions", "audience", new_column_name="recipients")
    connection, after = op.get_bind(), {"pool": 0, "number": 0}
    while rows := connection.execute(_NEXT_TASKS, after).all():
        connection.execute(_SET_TASK, [_split(*row) for row in rows])
        after = {"pool": rows[-1].pool, "number": rows[-1].number}


def _split(pool: int, number: int, stored: bytes) -> dict[str, Any]:
    outcome = json.loads(stored)
    decision, old = outcome.pop("decision"), outcome.pop("progress", None)
    progress = None
    if old:
        upload = [old[name] for name in ("admitted_ms", "since_ms", "bits", "rate_bps", "left_ms")]
        schedule = _schedule(old["schedule"]) if old.get("schedule") else _share(old, outcome)
        progress = json.dumps([*upload, schedule, old.get("risk")]).encode()
    return {
        "pool": pool,
        "number": number,
        "decision": decision,
        "outcome": json.dumps(outcome).encode(),
        "progress": progress,
    }


def _schedule(old: dict[str, Any]) -> list[Any]:
    times = [old[name] for name in ("origin_ms", "steps", "outward_ms", "return_ms")]
    return [*times, False, old.get("stalls_ms")]


def _share(old: dict[str, Any], outcome: dict[str, Any]) -> list[Any]:
    """Return a constant share as a schedule. One that is at risk is credited with no cycle."""
    execution_ms = outcome["grant"]["latency_ms"]["execution"]
    path_ms = max(0.0, old["tail_ms"] - execution_ms) / 2
    upload_ms = 1e3 * old["bits"] / old["rate_bps"] if old["rate_bps"] else math.inf
    start_ms = min(upload_ms + path_ms, old["left_ms"] - path_ms - execution_ms)
    step = start_ms, start_ms + execution_ms, outcome["grant"]["cpu_hz"]
    return [old["since_ms"], [step], path_ms, path_ms, True, start_ms if old.get("risk") else None]
