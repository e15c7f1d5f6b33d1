"""Writers take turns on a SQLite file, and keep its log short."""

import math
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from shutil import copyfile

import pytest
from sqlalchemy import event

from bbu_controller.store import writers
from tests.live import wait_until
from tests.pool.examples import task
from tests.pool.local import Local


def test_a_report_that_may_not_wait_for_its_turn_stores_nothing(database, monkeypatch):
    monkeypatch.setattr(writers, "_CHECKPOINT_S", math.inf)  # A checkpoint would take a turn too.
    pool = Local(database).put()
    with database.writing(), pytest.raises(writers.WouldWaitError):
        database.at_once(lambda: pool.tasks([task(1)]))
    assert pool.listed() == []
    database.at_once(lambda: pool.tasks([task(1)]))
    assert [status.id for status in pool.listed()] == ["task-1"]


def test_the_log_reaches_the_file_long_before_a_commit_has_to_see_to_it(
    database, tmp_path, monkeypatch
):
    def tasks_in_the_file_alone():
        with database.writing():
            copyfile(Path(database.url.database), tmp_path / "copy.db")
        with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
            has_tables = copy.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
            return has_tables and copy.execute("SELECT count(*) FROM tasks").fetchone()[0]

    monkeypatch.setattr(writers, "_CHECKPOINT_S", 0)
    pool = Local(database).put()
    for n in range(40):
        pool.tasks([task(n)])
    assert wait_until(tasks_in_the_file_alone, 10) > 10


def test_a_few_long_commits_bring_on_a_checkpoint_too(monkeypatch, tmp_path):
    monkeypatch.setattr(writers, "_CHECKPOINT_S", 0)
    checkpoints = []
    with (
        closing(writers.Writers(lambda: checkpoints.append(1), tmp_path / "log")) as turns,
        turns.turn(may_wait=True),
    ):
        time.sleep(0.11)
    assert checkpoints == [1]


def test_no_other_process_can_commit_during_a_checkpoint(database, monkeypatch):
    """Such a commit is the one condition of SQLite's WAL-reset bug."""
    attempts = []

    @event.listens_for(database.engine, "before_cursor_execute")
    def write_as_another_process_would(connection, cursor, statement, *_):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect(database.url.database, timeout=0)) as other:
                try:
                    other.execute("BEGIN IMMEDIATE")
                    attempts.append("let in")
                except sqlite3.OperationalError as error:
                    attempts.append(error.sqlite_errorname)

    monkeypatch.setattr(writers, "_CHECKPOINT_S", 0)
    pool = Local(database).put()
    for n in range(40):
        pool.tasks([task(n)])
    assert set(wait_until(lambda: attempts, 10)) == {"SQLITE_BUSY"}
    with database.connect() as connection:  # SQLite's own come after a commit has let go.
        assert connection.exec_driver_sql("PRAGMA wal_autocheckpoint").scalar() == 0
