"""A replica that is stopped with SIGSTOP while it holds a pool, on a real PostgreSQL."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import psycopg
import pytest

from bbu_controller.store.database import Database
from tests.pool.local import Local

pytestmark = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)

LOCK_TIMEOUT_S = 1.0

REPLICA = """
import os, signal, sys
from bbu_controller.pool.state import Change
from bbu_controller.store.database import Database
from bbu_controller.store.edit import Retention
from bbu_controller.store.errors import UnavailableError
from bbu_controller.store.store import Store

def freeze():
    os.kill(os.getpid(), signal.SIGSTOP)

def between_statements(connection):
    freeze()

def amid_a_batch(connection):
    with connection.pipeline():
        connection.execute("UPDATE pools SET now_ms = 7")
        connection.pgconn.send_flush_request()
        connection.pgconn.flush()
        freeze()

def amid_an_answer(connection):
    connection.pgconn.send_query(b"SELECT repeat('x', 1000) FROM generate_series(1, 20000)")
    freeze()
    while connection.pgconn.get_result():
        pass

store = Store(Database(sys.argv[1], float(sys.argv[2])), Retention(9, 9))
try:
    with store.edit("pool") as edit:
        globals()[sys.argv[3]](edit.connection.connection.driver_connection)
        edit.commit(Change(now_ms=7))
except UnavailableError:
    with store.edit("pool") as edit:
        print("lost it, and now sees decision", edit.pool.last_decision)
"""


@pytest.mark.parametrize("moment", ["between_statements", "amid_a_batch", "amid_an_answer"])
def test_it_loses_the_pool_and_stores_nothing(database, database_url, moment):
    Local(database).put().submit(1)
    command = sys.executable, "-c", REPLICA, database_url, str(LOCK_TIMEOUT_S), moment
    with (
        closing(Database(database_url, 2 * LOCK_TIMEOUT_S)) as waiting,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as replica,
    ):
        try:
            other = Local(waiting)
            assert os.WIFSTOPPED(os.waitpid(replica.pid, os.WUNTRACED)[1])
            decision = other.offload()
        finally:
            replica.send_signal(signal.SIGCONT)
        assert replica.stdout.read() == "lost it, and now sees decision 1\n"
    assert (decision["now_ms"], len(decision["accepted"])) == (0, 1)


def test_other_programs_idle_sessions_and_more_patient_replicas_are_left_alone(
    database, database_url
):
    pool = Local(database).put()
    with (
        closing(Database(database_url, 0.2)) as watching,
        psycopg.connect(database_url) as stranger,
        pool.do.store.edit("pool") as edit,
    ):
        stranger.execute("SELECT * FROM pools")
        with watching.connect() as idle:
            time.sleep(0.6)
            assert idle.exec_driver_sql("SELECT pg_sleep(0.5), 1").one()[1] == 1
        assert stranger.execute("SELECT 1").fetchone() == (1,)
        assert edit.find_tasks(["any"]) == {}
