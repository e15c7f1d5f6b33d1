"""The store creates, changes and deletes pools."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import bindparam, delete, func, insert, select

from bbu_controller import time_budget
from bbu_controller.pool.errors import BusyError
from bbu_controller.pool.state import Pool
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.store.cache import PoolCache
from bbu_controller.store.database import Database
from bbu_controller.store.edit import Edit, Retention, load, new_revision
from bbu_controller.store.errors import no_such_pool
from bbu_controller.store.prepared import Prepared, Transaction
from bbu_controller.store.tables import configs, deleted_pools, pools

_LOCK = Prepared(
    select(pools.c.key, pools.c.revision, pools.c.journal)
    .where(pools.c.id == bindparam("id"))
    .with_for_update()
)


class Store:
    """The pools of one database, with a cache of those that were edited lately."""

    def __init__(self, database: Database, keep: Retention) -> None:
        self._database = database
        self._keep = keep
        self._cache = PoolCache()

    def create(self, pool_id: str, config: PoolConfig, max_pools: int) -> bool:
        """Make a pool unless it exists, and say whether it was made."""
        with (
            self._database.changing(),
            self._database.connect() as connection,
            self._database.writing(),
        ):
            self._database.lock_all(connection)
            if connection.scalar(select(pools.c.key).where(pools.c.id == pool_id)):
                return False
            if connection.execute(select(func.count(pools.c.key))).scalar_one() >= max_pools:
                raise BusyError(
                    f"The limit (BBU_MAX_POOLS) of {max_pools:,} pools is reached. Delete one."
                )
            earlier = delete(deleted_pools).where(deleted_pools.c.id == pool_id)
            before = connection.scalar(earlier.returning(deleted_pools.c.last_decision)) or 0
            head = insert(pools).values(
                id=pool_id,
                revision=new_revision(),
                clock=config.clock,
                round_interval_ms=config.round_interval_ms,
                now_ms=0,
                decided_ms=0,
                last_task=0,
                last_decision=before,
                decisions_before=before,
            )
            connection.execute(head)
            key = select(pools.c.key).where(pools.c.id == pool_id).scalar_subquery()
            stored = config.model_dump_json().encode()
            connection.execute(insert(configs).values(pool=key, config=stored))
            connection.commit()
        return True

    def delete(self, pool_id: str) -> None:
        with (
            self._database.changing(),
            self._database.connect() as connection,
            self._database.writing(),
        ):
            gone = delete(pools).where(pools.c.id == pool_id)
            head = connection.execute(
                gone.returning(pools.c.last_decision, pools.c.journal)
            ).first()
            if head is None:
                raise no_such_pool(pool_id)
            if last := head.last_decision + bool(head.journal):
                connection.execute(insert(deleted_pools).values(id=pool_id, last_decision=last))
            connection.commit()
        self._cache.take(pool_id)

    @contextmanager
    def edit(self, pool_id: str) -> Iterator[Edit]:
        """Hold a pool, to read it and perhaps commit one change.

        PostgreSQL locks the pool's row, so replicas take turns. SQLite can only lock everything,
        which would let one pool's solve stop all others. It therefore locks nothing until the
        commit, which fails if the pool has changed since it was read.
        """
        with self._database.changing(), self._database.connect() as connection:
            transaction = Transaction(connection)
            head = transaction.first(_LOCK, {"id": pool_id})
            cached = self._cache.take(pool_id)
            if head is None:
                raise no_such_pool(pool_id)
            key, revision, journal = head
            if cached and cached.revision == revision:
                pool = cached.pool
            else:
                time_budget.require(math.inf)  # Nothing is known of its size.
                pool = load(connection, key)
            edit = Edit(
                self._database, connection, transaction, key, revision, pool, self._keep, journal
            )
            try:
                yield edit
            finally:
                self._cache.put(pool_id, edit.revision, edit.pool)

    def in_memory(self, pool_id: str) -> Pool | None:
        """Return the pool as this process last saw it, unless it is being edited or not cached."""
        return self._cache.peek(pool_id)
