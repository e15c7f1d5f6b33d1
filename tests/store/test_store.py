"""The store's promises, on SQLite and on PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import func, select

from bbu_controller.errors import NotFoundError
from bbu_controller.pool.errors import BusyError
from bbu_controller.store import migrate, tables
from bbu_controller.store.database import Database
from bbu_controller.store.errors import StoreFormatError, UnavailableError
from tests.live import on_both_databases
from tests.pool.examples import channel, task
from tests.pool.local import Local

pytestmark = on_both_databases


def row_counts(database):
    with database.connect() as connection:
        return {
            name: connection.scalar(select(func.count()).select_from(table))
            for name, table in tables.metadata.tables.items()
        }


def test_the_migrations_build_exactly_the_tables_that_the_code_uses(database):
    with database.connect() as connection:
        options = {"version_table": migrate.VERSION_TABLE}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, tables.metadata) == []


def test_a_newer_format_is_refused(database):
    with database.connect() as connection:
        connection.exec_driver_sql("UPDATE bbu_format SET version_num = '999'")
        connection.commit()
    for use in (migrate.upgrade, migrate.check):
        with pytest.raises(StoreFormatError, match=r'"999", which a newer release wrote'):
            use(database)


def test_another_programs_database_is_left_alone(database_url):
    with closing(Database(database_url)) as database:
        with database.connect() as connection:
            connection.exec_driver_sql("CREATE TABLE tasks (title TEXT)")
            connection.commit()
        with pytest.raises(StoreFormatError, match='"tasks"'):
            migrate.upgrade(database)


def test_a_pool_read_back_from_the_database_equals_the_one_in_memory(database):
    pool = Local(database).put(csi_max_age_ms=30)
    for n in range(8):
        pool.submit(n, n + 10, cycles=4e6)
        pool.offload(now_ms=9 * n)
    pool.cancel("task-7")
    pool.csi([channel(17, amplitude=1e-5)], now_ms=64)
    pool.submit(30)
    with pool.do.store.edit("pool") as cached:
        in_memory = cached.pool
    pool.restart()
    with pool.do.store.edit("pool") as loaded:
        assert loaded.pool is not in_memory
        assert loaded.pool == in_memory
    assert {entry.state for entry in in_memory.tasks.values()} == {"pending", "running"}


def test_a_round_that_fails_at_its_last_write_leaves_no_trace(database):
    pool = Local(database).put()
    pool.submit(1, 2)

    with database.connect() as connection:
        in_the_way = dict.fromkeys(("request", "recipients", "decision", "scenario"), b"")
        connection.execute(tables.decisions.insert().values(pool=1, number=1, **in_the_way))
        connection.commit()
        with pytest.raises(database.engine.dialect.loaded_dbapi.IntegrityError):
            pool.offload(now_ms=5)
        connection.execute(tables.decisions.delete())
        connection.commit()
    assert [status.state for status in pool.listed()] == ["pending", "pending"]
    decision = pool.offload()
    assert (decision["id"], decision["now_ms"], len(decision["accepted"])) == ("1", 0, 2)


def test_two_writers_who_share_no_memory_decide_each_task_once(database):
    def work(first):
        pool, decided = Local(database), []
        for n in range(first, first + 15):
            for step in (lambda n=n: pool.tasks([task(n)]) and None, pool.offload):
                while True:
                    with suppress(UnavailableError):  # SQLite refuses the loser of a race.
                        decided += (step() or {"rejected": []})["rejected"]
                        break
        return [rejection["task"] for rejection in decided]

    Local(database).put()
    with ThreadPoolExecutor(2) as threads:
        ours, theirs = threads.map(work, (0, 15))
    assert sorted(ours + theirs) == sorted(f"task-{n}" for n in range(30))


def test_history_is_bounded_but_open_tasks_are_kept(database):
    pool = Local(database, keep_decisions=3, keep_tasks=4).put()
    pool.submit(0, deadline_ms=1e6)
    for n in range(1, 13):
        pool.csi([channel(1)], now_ms=100 * n)
        pool.tasks([task(n, ue="ue-1")])
        pool.offload(key=f"key-{n}")
    assert [status.id for status in pool.listed()] == [f"task-{n}" for n in (0, 9, 10, 11, 12)]
    assert [row.number for row in pool.reader.decisions_after(1, after=0)] == [10, 11, 12]
    with pytest.raises(NotFoundError, match="BBU_KEEP_DECISIONS"):
        pool.reader.decision("pool", "9", "scenario")
    assert pool.offload(key="key-10")["id"] == "10"


def test_deleting_a_pool_deletes_its_rows_and_no_others(database):
    for name in ("kept", "deleted"):
        before = row_counts(database)
        pool = Local(database, name, max_pools=2).put()
        pool.submit(1)
        pool.offload()
    with pytest.raises(BusyError, match="BBU_MAX_POOLS"):
        Local(database, "third", max_pools=2).put()
    pool.do.delete_pool("deleted")
    assert before == dict.fromkeys(before, 1) | {"deleted_pools": 0}
    assert row_counts(database) == dict.fromkeys(before, 1)


def test_every_list_takes_the_largest_cursor(database):
    pool, cursor = Local(database).put(), 10**18 - 1
    assert pool.reader.pools(cursor, 1).items == []
    assert pool.reader.tasks(pool.name, None, cursor, 1).items == []
    assert pool.reader.decisions(pool.name, cursor, 1).items == []
