"""Queries on pools and their history. Nothing here waits for a round."""

import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import BigInteger, Connection, Row, bindparam, case, func, literal, select

from bbu_controller.errors import NotFoundError, quoted
from bbu_controller.pool import clock, control_delay
from bbu_controller.pool.status import reliability, task_status
from bbu_controller.schemas import Decision
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.pool_status import (
    DecisionPage,
    PoolPage,
    PoolStatus,
    PoolSummary,
    TaskPage,
    TaskState,
    TaskStatus,
)
from bbu_controller.store import rows
from bbu_controller.store.database import Database
from bbu_controller.store.errors import no_such_pool, no_such_task
from bbu_controller.store.tables import configs, decisions, pools, tasks

_BATCH_DECISIONS = 8
"""An event stream reads this many decisions at once, which bounds its memory."""

_HEAD = select(pools).where(pools.c.id == bindparam("id"))
_BEFORE = select(pools.c.decisions_before).where(pools.c.key == bindparam("key"))
_EXISTS = select(pools.c.key).where(pools.c.key == bindparam("key"))
_DECISIONS_AFTER = (
    select(
        decisions.c.number, decisions.c.recipients, decisions.c.decision, decisions.c.named_before
    )
    .where(decisions.c.pool == bindparam("key"), decisions.c.number > bindparam("after"))
    .order_by(decisions.c.number)
    .limit(_BATCH_DECISIONS)
)


class StoredDecision(NamedTuple):
    """A stored decision, in JSON."""

    number: int
    recipients: bytes
    decision: bytes
    named_before: bytes | None


class Reader:
    """A reader of the tables. Each of its pages holds up to `limit` items after `cursor`."""

    def __init__(self, database: Database) -> None:
        self._connect = database.connect

    def pool(self, pool_id: str) -> tuple[int, PoolStatus]:
        """Return the pool's key, and its status."""
        with self._connect() as connection:
            found = _HEAD.join(configs).add_columns(configs.c.config)
            if (head := connection.execute(found, {"id": pool_id}).first()) is None:
                raise no_such_pool(pool_id)
            config = PoolConfig.model_validate_json(head.config)
            fields = vars(config) | vars(summary := _summary(connection, head))
            wait_ms = _settled_until(connection, head.key, summary.now_ms) - summary.now_ms
        record = reliability(config, rows.to_learned(head.learned))
        behind = clock.WALL.warning() if head.clock == "wall" else None
        warnings = [w for w in (control_delay.warning_of_wait(config, wait_ms), behind) if w]
        return head.key, PoolStatus(**fields, reliability=record, warnings=warnings or None)

    def pools(self, cursor: int | None, limit: int) -> PoolPage:
        after = literal(cursor or 0, BigInteger)  # A cursor may be wider than the column.
        query = select(pools).where(pools.c.key > after).order_by(pools.c.key).limit(limit + 1)
        with self._connect() as connection:
            found = connection.execute(query).all()
            items = [_summary(connection, head) for head in found[:limit]]
        return PoolPage(items=items, next_cursor=_next([head.key for head in found], limit))

    def automatic_pools(self) -> dict[str, int]:
        """Return the revision of each pool that has automatic rounds and open tasks."""
        is_open = (tasks.c.pool == pools.c.key) & (tasks.c.ends_ms > clock.read("wall", 0))
        query = select(pools.c.id, pools.c.revision).where(
            pools.c.round_interval_ms > 0, select(tasks.c.pool).where(is_open).exists()
        )
        with self._connect() as connection:
            return {row.id: row.revision for row in connection.execute(query)}

    def journaled_pools(self) -> list[str]:
        """Return the ids of the pools whose latest round is only in their journal."""
        with self._connect() as connection:
            return list(connection.scalars(select(pools.c.id).where(pools.c.journal.is_not(None))))

    def task(self, pool_id: str, task_id: str) -> TaskStatus:
        with self._connect() as connection:
            head = _head(connection, pool_id)
            query = select(tasks).where(tasks.c.pool == head.key, tasks.c.id == task_id)
            if (row := connection.execute(query).first()) is None:
                raise no_such_task(task_id)
        return task_status(rows.to_entry(row), clock.read(head.clock, head.now_ms))

    def tasks(
        self, pool_id: str, state: TaskState | None, cursor: int | None, limit: int
    ) -> TaskPage:
        with self._connect() as connection:
            head = _head(connection, pool_id)
            now_ms = clock.read(head.clock, head.now_ms)
            query = select(tasks).where(tasks.c.pool == head.key, tasks.c.number > (cursor or 0))
            if state:
                has_ended = (tasks.c.state == "running") & (tasks.c.ends_ms <= now_ms)
                query = query.where(case((has_ended, "done"), else_=tasks.c.state) == state)
            found = connection.execute(query.order_by(tasks.c.number).limit(limit + 1)).all()
        return TaskPage(
            items=[task_status(rows.to_entry(row), now_ms) for row in found[:limit]],
            next_cursor=_next([row.number for row in found], limit),
        )

    def decision(
        self, pool_id: str, decision_id: str, part: Literal["decision", "scenario"]
    ) -> bytes:
        """Return the JSON of a decision, or of its scenario, with the values that were stored."""
        number = int(decision_id) if re.fullmatch(r"[1-9][0-9]{0,17}", decision_id) else 0
        with self._connect() as connection:
            head = _head(connection, pool_id)
            wanted = (decisions.c.pool == head.key) & (decisions.c.number == number)
            query = select(decisions.c[part], decisions.c.arrivals).where(wanted)
            row = connection.execute(query).first()
        if row:
            return rows.to_scenario_json(*row) if part == "scenario" else bytes(row.decision)
        if head.decisions_before < number <= head.last_decision:
            raise NotFoundError(f"Decision {number} is older than those kept (BBU_KEEP_DECISIONS).")
        raise NotFoundError(f"The pool has no decision {quoted(decision_id)}.")

    def decisions(self, pool_id: str, cursor: int | None, limit: int) -> DecisionPage:
        query = select(decisions.c.number, decisions.c.decision).limit(limit + 1)
        if cursor is not None:
            query = query.where(decisions.c.number < cursor)
        with self._connect() as connection:
            query = query.where(decisions.c.pool == _head(connection, pool_id).key)
            found = connection.execute(query.order_by(decisions.c.number.desc())).all()
        return DecisionPage(
            items=[Decision.model_validate_json(row.decision) for row in found[:limit]],
            next_cursor=_next([row.number for row in found], limit),
        )

    def decisions_before(self, key: int) -> int:
        """Return the number that comes before the pool's first decision."""
        with self._connect() as connection:
            return connection.scalar(_BEFORE, {"key": key}) or 0

    def decisions_after(self, key: int, after: int) -> list[StoredDecision] | None:
        """Return the next few decisions of a pool, or None if it has been deleted."""
        with self._connect() as connection:
            found = connection.execute(_DECISIONS_AFTER, {"key": key, "after": after}).all()
            if found or connection.scalar(_EXISTS, {"key": key}):
                return [StoredDecision(*row) for row in found]
        return None


def _head(connection: Connection, pool_id: str) -> Row[Any]:
    if (head := connection.execute(_HEAD, {"id": pool_id}).first()) is None:
        raise no_such_pool(pool_id)
    return head


def _summary(connection: Connection, head: Row[Any]) -> PoolSummary:
    now_ms = clock.read(head.clock, head.now_ms)
    is_open = (tasks.c.pool == head.key) & (tasks.c.ends_ms > now_ms)
    query = select(
        tasks.c.state, func.count().label("tasks"), func.count(tasks.c.outcome).label("decided")
    )
    found = connection.execute(query.where(is_open).group_by(tasks.c.state)).all()
    counts = {row.state: row.tasks for row in found}
    deferred = sum(row.decided for row in found if row.state == "pending")
    return PoolSummary(
        id=head.id,
        clock=head.clock,
        now_ms=now_ms,
        pending=counts.get("pending", 0),
        deferred=deferred or None,
        running=counts.get("running", 0),
        last_decision=str(head.last_decision)
        if head.last_decision > head.decisions_before
        else None,
        round_error=head.round_error,
    )


def _settled_until(connection: Connection, key: int, now_ms: float) -> float:
    """Return the time by which all grants and stops that a pool has decided on are in effect."""
    is_open = (tasks.c.pool == key) & (tasks.c.ends_ms > now_ms) & (tasks.c.state != "pending")
    query = select(tasks.c.state, tasks.c.ends_ms, tasks.c.progress).where(is_open)
    settled_ms = now_ms
    for state, ends_ms, progress in connection.execute(query):
        if state == "rejected":
            settled_ms = max(settled_ms, ends_ms)
        elif progress:
            settled_ms = max(settled_ms, clock.takes_effect_ms(rows.to_progress(progress)))
    return settled_ms


def _next(numbers: Sequence[int], limit: int) -> str | None:
    return str(numbers[limit - 1]) if len(numbers) > limit else None
