"""The databases that a service refuses, and the connections that it takes."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import psycopg
import pytest
from sqlalchemy import make_url

from bbu_controller.store import migrate
from bbu_controller.store.database import Database
from bbu_controller.store.errors import UnavailableError
from tests.api.client import Remote
from tests.live import BBU, environment, spawn, wait_until
from tests.pool.local import Local


@contextmanager
def made(url, kind, clauses):
    """Yield the URL of a further database, or of a further role, on the same server."""
    part = {"DATABASE": "database", "ROLE": "username"}[kind]
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute(f"CREATE {kind} other {clauses}")
        try:
            yield make_url(url).set(**{part: "other"}).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP {kind} other {'WITH (FORCE)' if kind == 'DATABASE' else ''}")


def refusal(url, folder):
    with (folder / "log").open("wb") as log:
        process = spawn([BBU, "serve"], folder, environment(db=url, port=0), log, log)
    try:
        status = process.wait(60)
    except subprocess.TimeoutExpired:
        process.kill()
        status = process.wait()
    text = " ".join((folder / "log").read_text().split())
    assert status > 0, text
    assert "Traceback" not in text
    return text


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_is_not_in_utf8_is_refused_at_the_start(postgres_url, tmp_path, encoding):
    clauses = f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
    with made(postgres_url, "DATABASE", clauses) as url:
        assert f"has the encoding {encoding}, but ids need UTF8" in refusal(url, tmp_path)


def test_a_role_that_may_not_create_tables_is_refused_at_the_start(postgres_url, tmp_path):
    with made(postgres_url, "ROLE", "LOGIN") as url:
        assert "may not create tables" in refusal(url, tmp_path)


def test_a_role_that_may_not_use_the_tables_is_refused_at_the_start(postgres_url, tmp_path):
    with closing(Database(postgres_url)) as owned:
        migrate.upgrade(owned)
    with psycopg.connect(postgres_url, autocommit=True) as admin:
        admin.execute("GRANT USAGE ON SCHEMA public TO PUBLIC")
    with made(postgres_url, "ROLE", "LOGIN") as url:
        assert "permission denied" in refusal(url, tmp_path)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_the_clients_own_encoding_changes_nothing(postgres_url, monkeypatch, encoding):
    monkeypatch.setenv("PGCLIENTENCODING", encoding)
    with closing(Database(postgres_url)) as database:
        migrate.upgrade(database)
        pool = Local(database, "Москва").put()
        assert [item.id for item in pool.reader.pools(None, 9).items] == ["Москва"]


def test_changes_that_wait_for_locks_keep_to_the_limit_and_leave_room_to_read(serve, postgres_url):
    server = serve(db=postgres_url, max_db_connections=5)
    pools = [Remote(server).create() for _ in range(8)]
    sessions = "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend'"
    with (
        ThreadPoolExecutor(len(pools)) as threads,
        psycopg.connect(postgres_url) as holder,
        psycopg.connect(postgres_url, autocommit=True) as watcher,
    ):

        def count(condition=""):
            return watcher.execute(sessions + condition).fetchone()[0]

        holder.execute("SELECT * FROM pools FOR UPDATE")
        reports = [threads.submit(pool.submit, 1) for pool in pools]
        wait_until(lambda: 'bbu_jobs{lane="writes"} 8' in server.http.get("/metrics").text)
        wait_until(lambda: count(" AND wait_event_type = 'Lock'") >= 3)
        assert server.http.get("/readyz").is_success
        assert pools[0].get()["pending"] == 0
        assert count() - len([holder, watcher]) <= 5
    assert all(report.result() for report in reports)


def test_a_job_that_gets_no_connection_is_told_which_limit_it_met(postgres_url):
    with closing(Database(postgres_url, 0.1, max_connections=4)) as database, ExitStack() as held:
        for take in (database.changing, database.connect):
            with pytest.raises(UnavailableError, match=r"BBU_MAX_DB_CONNECTIONS\) of 4"):
                [held.enter_context(take()) for _ in range(4)]
