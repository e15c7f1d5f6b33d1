"""One transaction on one pool."""

import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic_core import to_json
from sqlalchemy import Connection, bindparam, delete, insert, literal_column, select, update

from bbu_controller.pool.arrivals import KEPT_ARRIVALS, Arrival, Arrivals
from bbu_controller.pool.deduplication import with_digest
from bbu_controller.pool.event_filter import LastNamed
from bbu_controller.pool.state import Change, Entry, Pool
from bbu_controller.schemas import Decision
from bbu_controller.schemas.base import to_bytes
from bbu_controller.schemas.pool import PoolConfig, ProgressReport, RoundRequest
from bbu_controller.store import channel_rows, rows
from bbu_controller.store.announcements import ANNOUNCE
from bbu_controller.store.database import Database
from bbu_controller.store.errors import UnavailableError
from bbu_controller.store.prepared import Prepared, Transaction
from bbu_controller.store.tables import arrivals, channels, configs, decisions, pools, tasks

_KEY = bindparam("key", type_=pools.c.key.type)
_WHICH = bindparam("which", type_=tasks.c.number.type)

_HEAD = select(pools).where(pools.c.key == _KEY)
_CONFIG = select(configs.c.config).where(configs.c.pool == _KEY)
_CHANNELS = select(channels).where(channels.c.pool == _KEY).order_by(channels.c.reported_ms)
_OPEN_TASKS = select(tasks).where(tasks.c.pool == _KEY, tasks.c.ends_ms > bindparam("now_ms"))
_ARRIVALS = (
    select(*(arrivals.c[name] for name in Arrival._fields))
    .where(arrivals.c.pool == _KEY)
    .order_by(arrivals.c.number)
)
_DECISION = select(decisions.c.named_before, decisions.c.recipients, decisions.c.decision).where(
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
_UPDATE_HEAD = update(pools).where(pools.c.key == _WHICH, pools.c.revision == bindparam("seen"))
_SET_HEAD, _SET_JOURNAL = Prepared(_UPDATE_HEAD), Prepared(_UPDATE_HEAD)
_SET_LEARNED = Prepared(update(pools).where(pools.c.key == _WHICH))
_SET_CONFIG = Prepared(update(configs).where(configs.c.pool == _KEY))
_ADD_TASK = Prepared(insert(tasks))
_UPDATE_TASK = update(tasks).where(tasks.c.pool == _KEY, tasks.c.number == _WHICH)
_SET_TASK, _SET_PROGRESS = Prepared(_UPDATE_TASK), Prepared(_UPDATE_TASK)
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
_ANNOUNCE = Prepared(ANNOUNCE)
_ADD_DECISION = Prepared(insert(decisions))
_PRUNE_DECISIONS = Prepared(
    delete(decisions).where(decisions.c.pool == _KEY, decisions.c.number <= _WHICH)
)

_FEW_IDS = 8
"""Up to this many ids, asking SQLite for each is quicker than having SQLAlchemy write one query."""


@dataclass(frozen=True)
class Retention:
    """The numbers of decisions and tasks that each pool keeps. Open tasks are always kept."""

    decisions: int
    tasks: int


def new_revision() -> int:
    """Return a random revision, so that no cache mistakes a restored backup for its own copy."""
    return secrets.randbits(63)


def load(connection: Connection, pool_key: int) -> Pool:
    key = {"key": pool_key}
    head = connection.execute(_HEAD, key).one()
    csi = [rows.to_csi_entry(row) for row in connection.execute(_CHANNELS, key)]
    entries = map(rows.to_entry, connection.execute(_OPEN_TASKS, key | {"now_ms": head.now_ms}))
    return Pool(
        config=PoolConfig.model_validate_json(connection.execute(_CONFIG, key).scalar_one()),
        now_ms=head.now_ms,
        decided_ms=head.decided_ms,
        last_task=head.last_task,
        last_decision=head.last_decision,
        channels={entry.pair: entry for entry in csi},
        channel_bytes=sum(entry.size for entry in csi),
        tasks={entry.task.id: entry for entry in sorted(entries, key=lambda entry: entry.number)},
        arrivals=Arrivals().extended(
            [rows.to_arrival(r) for r in connection.execute(_ARRIVALS, key)]
        ),
        gaps_ms=tuple(json.loads(head.gaps_ms)),
        decisions_before=head.decisions_before,
        last_named=_last_named(connection, pool_key, head.last_decision),
        digests=head.digests or b"",
        round_error=head.round_error,
        learned=rows.to_learned(head.learned),
    )


def _last_named(connection: Connection, pool_key: int, number: int) -> LastNamed:
    if (row := connection.execute(_DECISION, {"key": pool_key, "which": number}).first()) is None:
        return LastNamed(unknown_until=number)
    decision, recipients = Decision.model_validate_json(row.decision), json.loads(row.recipients)
    return rows.to_named(number, row.named_before).after(number, decision, recipients)


@dataclass
class Edit:
    """A pool that nothing else changes meanwhile. `Store.edit` makes one."""

    database: Database
    connection: Connection
    transaction: Transaction
    key: int
    revision: int
    pool: Pool
    keep: Retention
    journal: bytes | None
    """The record of a round that `pool` and the tables lack. The next commit must be that round."""

    def find_tasks(self, ids: Sequence[str]) -> dict[str, Entry]:
        """Return those of these tasks that exist, open or not."""
        are_few = len(ids) <= (0 if self.database.is_postgresql else _FEW_IDS)
        if are_few and not any(
            self.transaction.first(_HAS_TASK, {"key": self.key, "text": id_}) for id_ in ids
        ):
            return {}
        found = self.connection.execute(_NAMED_TASKS, {"key": self.key, "ids": ids})
        return {row.id: rows.to_entry(row) for row in found}

    def find_named(self, request: RoundRequest | ProgressReport) -> dict[str, Entry]:
        """Return the tasks that a request adds again, and the closed ones that it reports on."""
        new = [task.id for task in request.tasks or ()] if isinstance(request, RoundRequest) else []
        closed = [
            entry.task for entry in request.progress or () if entry.task not in self.pool.tasks
        ]
        return self.find_tasks(new) | (self.find_tasks(closed) if closed else {})

    def find_answer(self, idempotency_key: str) -> tuple[bytes, bytes] | None:
        """Return the request that came with this key, and its decision."""
        asked = {"key": self.key, "text": idempotency_key}
        row = self.transaction.first(_ANSWERED, asked)
        return None if row is None else (row[0], row[1])

    def commit(
        self, change: Change, request: bytes = b"{}", idempotency_key: str | None = None
    ) -> None:
        """Store the change durably, and only then apply it to `pool`."""
        csi = channel_rows.statements(self.key, change, is_postgresql=self.database.is_postgresql)
        with self.database.writing():
            revision = self._claim(_SET_HEAD, self._head_after(change))
            if change.config:
                config = to_bytes(change.config)
                self.transaction.run(_SET_CONFIG, [{"key": self.key, "config": config}])
            if change.learned and not change.learned.is_same(self.pool.learned):
                learned = {"which": self.key, "learned": to_json(change.learned)}
                self.transaction.run(_SET_LEARNED, [learned])
            self.transaction.run_all(csi)
            self._write_tasks(change)
            self._write_arrivals(change)
            self._write_round(change, request, idempotency_key)
            self.transaction.commit()
        self.pool.apply(change)
        self.revision, self.journal = revision, None

    def commit_journal(self, record: bytes) -> None:
        """Store a round's record durably, and nothing else."""
        with self.database.writing(may_checkpoint=False):  # The round's rows are next.
            revision = self._claim(_SET_JOURNAL, {"journal": record})
            self.transaction.commit()
        self.revision, self.journal = revision, record

    def _claim(self, statement: Prepared, head: rows.Values) -> int:
        """Update the pool's own row unless it has changed, and return its new revision."""
        revision = new_revision()
        head |= {"which": self.key, "seen": self.revision, "revision": revision}
        if not self.transaction.run(statement, [head]):
            raise UnavailableError(
                "Another process changed the pool meanwhile, so nothing was stored. Retry the "
                "request. Replicas need PostgreSQL: SQLite cannot make them take turns."
            )
        return revision

    def _head_after(self, change: Change) -> rows.Values:
        pool = self.pool
        gaps_ms = pool.gaps_with_round(change.now_ms) if change.round else pool.gaps_ms
        return {
            "journal": None,
            "round_interval_ms": (change.config or pool.config).round_interval_ms,
            "now_ms": change.now_ms,
            "decided_ms": change.now_ms if change.round else pool.decided_ms,
            "last_task": pool.last_task + len(change.added),
            "last_decision": pool.last_decision + bool(change.round),
            "gaps_ms": to_json(gaps_ms).decode(),
            "digests": with_digest(pool.digests, change.digest),
            "round_error": pool.round_error_after(change),
        }

    def _write_tasks(self, change: Change) -> None:
        key, run, progressed, decided = self.key, self.transaction.run, [], []
        for entry in change.changed:
            if (before := self.pool.tasks.get(entry.task.id)) and before.outcome is entry.outcome:
                progressed.append(rows.progress_values(key, entry))
            else:
                decided.append(rows.changed_task_values(key, entry))
        run(_ADD_TASK, [rows.new_task_values(key, entry) for entry in change.added])
        run(_SET_TASK, decided)
        run(_SET_PROGRESS, progressed)
        if change.added and (cut := change.added[-1].number - self.keep.tasks) > 0:
            run(_PRUNE_TASKS, [{"key": key, "which": cut, "now_ms": change.now_ms}])

    def _write_arrivals(self, change: Change) -> None:
        key, run = self.key, self.transaction.run
        run(_ADD_ARRIVAL, [rows.arrival_values(key, new) for new in change.arrivals])
        run(_SET_ARRIVAL, [{"key": key, "which": n, "needs_node": False} for n in change.unheard])
        # `Arrivals` ignores older rows, so those are deleted only once per `KEPT_ARRIVALS` tasks.
        last = self.pool.last_task + len(change.added)
        if last // KEPT_ARRIVALS > self.pool.last_task // KEPT_ARRIVALS:
            run(_PRUNE_ARRIVALS, [{"key": key, "which": last - KEPT_ARRIVALS}])

    def _write_round(self, change: Change, request: bytes, idempotency_key: str | None) -> None:
        if (played := change.round) is None:
            return
        number = self.pool.last_decision + 1
        if (cut := number - self.keep.decisions) > 0:
            self.transaction.run(_PRUNE_DECISIONS, [{"key": self.key, "which": cut}])
        decision = {
            "pool": self.key,
            "number": number,
            "idempotency_key": idempotency_key,
            "request": request,
            "recipients": to_json(played.recipients),
            "decision": played.decision_json,
            "named_before": rows.named_json(self.pool.last_named),
            **rows.scenario_values(played),
        }
        self.transaction.run(_ADD_DECISION, [decision])
        if self.database.is_postgresql:
            self.transaction.first(_ANNOUNCE, {"key": str(self.key)})
