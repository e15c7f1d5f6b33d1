"""One transaction on one pool."""

import json
import secrets
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic_core import to_json
from sqlalchemy import (
    Connection,
    bindparam,
    delete,
    insert,
    literal_column,
    select,
    update,
)

from bbu_controller.pool.deduplication import with_digest
from bbu_controller.pool.event_filter import LastNamed
from bbu_controller.pool.foresight import KEPT_ARRIVALS, Arrival
from bbu_controller.pool.state import Change, Entry, Pool
from bbu_controller.schemas import Decision
from bbu_controller.schemas.base import to_bytes
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.store import rows
from bbu_controller.store.announcements import ANNOUNCE
from bbu_controller.store.database import Database
from bbu_controller.store.errors import UnavailableError
from bbu_controller.store.prepared import Prepared
from bbu_controller.store.tables import arrivals, channels, configs, decisions, pools, tasks

_KEY, _WHICH = (
    bindparam("key", type_=pools.c.key.type),
    bindparam("which", type_=tasks.c.number.type),
)

_HEAD = select(pools).where(pools.c.key == _KEY)
_CONFIG = select(configs.c.config).where(configs.c.pool == _KEY)
_CHANNELS = select(channels).where(channels.c.pool == _KEY).order_by(channels.c.reported_ms)
_OPEN_TASKS = select(tasks).where(tasks.c.pool == _KEY, tasks.c.ends_ms > bindparam("now_ms"))
_ARRIVALS = (
    select(*(arrivals.c[name] for name in Arrival._fields))
    .where(arrivals.c.pool == _KEY)
    .order_by(arrivals.c.number)
)
_DECISION = select(decisions.c.named_before, decisions.c.audience, decisions.c.decision).where(
    decisions.c.pool == _KEY, decisions.c.number == _WHICH
)
_NAMED_TASKS = select(tasks).where(
    tasks.c.pool == _KEY, tasks.c.id.in_(bindparam("ids", expanding=True))
)

_ANSWERED = Prepared(
    select(decisions.c.request, decisions.c.decision).where(
        decisions.c.pool == _KEY, decisions.c.idempotency_key == bindparam("text")
    )
)
_HAS_TASK = Prepared(
    select(tasks.c.number).where(tasks.c.pool == _KEY, tasks.c.id == bindparam("text"))
)
_CLAIM = Prepared(update(pools).where(pools.c.key == _WHICH, pools.c.revision == bindparam("seen")))
_SET_CONFIG = Prepared(update(configs).where(configs.c.pool == _KEY))
_ADD_CHANNEL = Prepared(insert(channels))
_IS_PAIR = (
    channels.c.pool == _KEY,
    channels.c.rrh == bindparam("by"),
    channels.c.ue == bindparam("of"),
)
_SET_CHANNEL = Prepared(update(channels).where(*_IS_PAIR))
_FORGET_CHANNEL = Prepared(delete(channels).where(*_IS_PAIR))
_ADD_TASK = Prepared(insert(tasks))
_SET_TASK = Prepared(update(tasks).where(tasks.c.pool == _KEY, tasks.c.number == _WHICH))
# The subtraction keeps the planner off the index by end, through which it would visit all history.
_HAS_ENDED = tasks.c.ends_ms - bindparam("now_ms") <= literal_column("0")
_PRUNE_TASKS = Prepared(
    delete(tasks).where(tasks.c.pool == _KEY, tasks.c.number <= _WHICH, _HAS_ENDED)
)
_ADD_ARRIVAL = Prepared(insert(arrivals))
_SET_ARRIVAL = Prepared(
    update(arrivals).where(arrivals.c.pool == _KEY, arrivals.c.number == _WHICH)
)
_PRUNE_ARRIVALS = Prepared(
    delete(arrivals).where(arrivals.c.pool == _KEY, arrivals.c.number <= _WHICH)
)
_ADD_DECISION = Prepared(insert(decisions))
_PRUNE_DECISIONS = Prepared(
    delete(decisions).where(decisions.c.pool == _KEY, decisions.c.number <= _WHICH)
)

_FEW_IDS = 8
"""Up to here, asking SQLite for each id is quicker than having SQLAlchemy write a query for all."""


@dataclass(frozen=True)
class Retention:
    """How many of the latest decisions and tasks each pool keeps. Open tasks are always kept."""

    decisions: int
    tasks: int


def new_revision() -> int:
    """Random, not counted, so that no cache mistakes a restored backup for its own copy."""
    return secrets.randbits(63)


def load(connection: Connection, pool_key: int) -> Pool:
    key = {"key": pool_key}
    head = connection.execute(_HEAD, key).one()
    heard = [rows.to_heard(row) for row in connection.execute(_CHANNELS, key)]
    entries = map(rows.to_entry, connection.execute(_OPEN_TASKS, key | {"now_ms": head.now_ms}))
    return Pool(
        config=PoolConfig.model_validate_json(connection.execute(_CONFIG, key).scalar_one()),
        now_ms=head.now_ms,
        decided_ms=head.decided_ms,
        last_task=head.last_task,
        last_decision=head.last_decision,
        channels={entry.pair: entry for entry in heard},
        channel_bytes=sum(entry.size for entry in heard),
        tasks={entry.task.id: entry for entry in sorted(entries, key=lambda entry: entry.number)},
        arrivals=deque(map(rows.to_arrival, connection.execute(_ARRIVALS, key)), KEPT_ARRIVALS),
        gaps_ms=tuple(json.loads(head.gaps_ms)),
        decisions_before=head.decisions_before,
        last_named=_last_named(connection, pool_key, head.last_decision),
        digests=head.digests or b"",
        round_error=head.round_error,
    )


def _last_named(connection: Connection, pool_key: int, number: int) -> LastNamed:
    if (row := connection.execute(_DECISION, {"key": pool_key, "which": number}).first()) is None:
        return LastNamed(unknown_until=number)
    decision, audience = Decision.model_validate_json(row.decision), json.loads(row.audience)
    return rows.to_named(number, row.named_before).after(number, decision, audience)


@dataclass
class Edit:
    """A pool that nothing else changes meanwhile. `Store.edit` makes one."""

    database: Database
    connection: Connection
    key: int
    revision: int
    pool: Pool
    keep: Retention

    def find_tasks(self, ids: Sequence[str]) -> dict[str, Entry]:
        """Those that exist, open or not."""
        are_few = len(ids) <= (0 if self.database.is_postgresql else _FEW_IDS)
        if are_few and not any(
            _HAS_TASK.first(self.connection, {"key": self.key, "text": id_}) for id_ in ids
        ):
            return {}
        found = self.connection.execute(_NAMED_TASKS, {"key": self.key, "ids": ids})
        return {row.id: rows.to_entry(row) for row in found}

    def find_answer(self, idempotency_key: str) -> tuple[bytes, bytes] | None:
        """The request that came with this key, and its decision."""
        asked = {"key": self.key, "text": idempotency_key}
        row = _ANSWERED.first(self.connection, asked)
        return None if row is None else (row[0], row[1])

    def commit(
        self, change: Change, request: bytes = b"{}", idempotency_key: str | None = None
    ) -> None:
        """Store the change durably, and only then apply it to `pool`."""
        with self.database.writing():
            revision = self._claim(change)
            if change.config:
                config = to_bytes(change.config)
                _SET_CONFIG.run(self.connection, [{"key": self.key, "config": config}])
            self._write_channels(change)
            self._write_tasks(change)
            self._write_arrivals(change)
            self._write_round(change, request, idempotency_key)
            self.connection.commit()
        self.pool.apply(change)
        self.revision = revision

    def _claim(self, change: Change) -> int:
        pool, revision = self.pool, new_revision()
        gaps_ms = pool.gaps_with_round(change.now_ms) if change.round else pool.gaps_ms
        head = {
            "which": self.key,
            "seen": self.revision,
            "revision": revision,
            "round_interval_ms": (change.config or pool.config).round_interval_ms,
            "now_ms": change.now_ms,
            "decided_ms": change.now_ms if change.round else pool.decided_ms,
            "last_task": pool.last_task + len(change.added),
            "last_decision": pool.last_decision + bool(change.round),
            "gaps_ms": json.dumps(gaps_ms),
            "digests": with_digest(pool.digests, change.digest),
            "round_error": pool.round_error_after(change),
        }
        if not _CLAIM.run(self.connection, [head]):
            raise UnavailableError(
                "Another process changed the pool meanwhile, so nothing was stored. Retry the "
                "request. Replicas need PostgreSQL: SQLite cannot make them take turns."
            )
        return revision

    def _write_channels(self, change: Change) -> None:
        key, known = self.key, self.pool.channels
        forgotten = [{"key": key, "by": rrh, "of": ue} for rrh, ue in change.forgotten]
        replaced = [rows.changed_channel_values(key, h) for h in change.heard if h.pair in known]
        new = [rows.new_channel_values(key, h) for h in change.heard if h.pair not in known]
        _FORGET_CHANNEL.run(self.connection, forgotten)
        _SET_CHANNEL.run(self.connection, replaced)
        _ADD_CHANNEL.run(self.connection, new)

    def _write_tasks(self, change: Change) -> None:
        _ADD_TASK.run(self.connection, [rows.new_task_values(self.key, e) for e in change.added])
        _SET_TASK.run(
            self.connection, [rows.changed_task_values(self.key, e) for e in change.changed]
        )
        if change.added and (cut := change.added[-1].number - self.keep.tasks) > 0:
            old = {"key": self.key, "which": cut, "now_ms": change.now_ms}
            _PRUNE_TASKS.run(self.connection, [old])

    def _write_arrivals(self, change: Change) -> None:
        _ADD_ARRIVAL.run(
            self.connection, [rows.arrival_values(self.key, new) for new in change.arrivals]
        )
        unheard = [{"key": self.key, "which": n, "needs_node": False} for n in change.unheard]
        _SET_ARRIVAL.run(self.connection, unheard)
        if change.added and (cut := change.added[-1].number - KEPT_ARRIVALS) > 0:
            _PRUNE_ARRIVALS.run(self.connection, [{"key": self.key, "which": cut}])

    def _write_round(self, change: Change, request: bytes, idempotency_key: str | None) -> None:
        if (played := change.round) is None:
            return
        number = self.pool.last_decision + 1
        if (cut := number - self.keep.decisions) > 0:
            _PRUNE_DECISIONS.run(self.connection, [{"key": self.key, "which": cut}])
        decision = {
            "pool": self.key,
            "number": number,
            "idempotency_key": idempotency_key,
            "request": request,
            "audience": to_json(played.audience),
            "decision": played.decision_json,
            "scenario": played.scenario_json,
            "named_before": rows.named_json(self.pool.last_named),
        }
        _ADD_DECISION.run(self.connection, [decision])
        if self.database.is_postgresql:
            self.connection.execute(ANNOUNCE, {"key": str(self.key)})
