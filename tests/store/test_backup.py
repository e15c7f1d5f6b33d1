"""The commands that the manual gives for a backup and a restore, on a service that is busy."""

import itertools
import os
import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
import pytest

from tests.api.client import Remote
from tests.live import BBU, wait_until
from tests.pool.examples import channel, task
from tests.tools import ROOT, tool

MANUAL = "".join((ROOT / f"docs/{page}.md").read_text() for page in ("operations", "containers"))


def run_documented(start, folder, **variables):
    """Run the one command of the manual that starts so, less any `docker compose exec`."""
    pattern = rf"^\$ (?:docker compose exec controller )?({start}(?:.*\\\n)*.*)"
    (command,) = re.findall(pattern, MANUAL, re.MULTILINE)
    subprocess.run(
        command, shell=True, cwd=folder, env=os.environ | variables, check=True, timeout=30
    )


def play(pool, n):
    tasks = [task(ue, id=f"{ue}@{n}", rrh="rrh-1") for ue in range(3)]
    csi = [channel(ue, seed=n) | {"rrh": "rrh-1"} for ue in range(3)]
    return pool.post("/offload", now_ms=50 * n, csi=csi, tasks=tasks)


@contextmanager
def busy(pool):
    """Play rounds from before the block until after it, and yield their decisions."""
    # Some megabytes, so that a copy which starts again at every commit would never end.
    ballast = [channel(ue) for ue in range(3, 20_000)]
    Remote(pool.server).create().post("/rrhs/rrh-1/csi", csi=ballast)
    answered, stop = [], threading.Event()

    def work():
        for n in itertools.takewhile(lambda _: not stop.is_set(), range(20_000)):
            answered.append(play(pool, n))

    def more_rounds():
        goal = len(answered) + 20
        wait_until(lambda: len(answered) >= goal or working.done())

    with ThreadPoolExecutor(1) as thread:
        working = thread.submit(work)
        try:
            more_rounds()
            yield answered
            more_rounds()
        finally:
            stop.set()
        working.result()


def check_restored(pool, answered, before):
    """Check that the pool is as of one instant of the backup, and plays on as the original."""
    stored = pool.every("/decisions", limit=100)[::-1]
    assert before <= len(stored) < len(answered)
    assert stored == answered[: len(stored)]
    assert len(pool.every("/tasks", limit=1000)) == 3 * len(stored)
    again, original = play(pool, len(stored)), answered[len(stored)]
    assert (again["id"], again["accepted"]) == (original["id"], original["accepted"])


@pytest.mark.parametrize("program", ["sqlite3", "python"])
def test_sqlite(serve, tmp_path, program):
    if program == "sqlite3":
        tool(program)
    server = serve(keep_decisions=20_000)
    pool = Remote(server).create()
    with busy(pool) as answered:
        before = len(answered)
        path = f"{BBU.parent}{os.pathsep}{os.environ['PATH']}"
        run_documented(f"{program} -(?:readonly|c) ", tmp_path, PATH=path)
    server.kill()  # This leaves a log behind, which must not meet the backup.
    run_documented("rm ", tmp_path)
    server.start()
    check_restored(pool, answered, before)


def test_postgresql(serve, tmp_path, postgres, postgres_url):
    path = f"{postgres.bin_path}{os.pathsep}{os.environ['PATH']}"
    pool = Remote(serve(db=postgres_url, keep_decisions=20_000)).create()
    with busy(pool) as answered:
        before = len(answered)
        run_documented("pg_dump ", tmp_path, PATH=path, BBU_DB=postgres_url)
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute("CREATE DATABASE restored")
    run_documented("pg_restore ", tmp_path, PATH=path, NEW_DB=postgres.get_uri("restored"))
    pool.server = serve(db=postgres.get_uri("restored"), keep_decisions=20_000)
    check_restored(pool, answered, before)
    Remote(pool.server).create()  # The sequence of keys came along.
