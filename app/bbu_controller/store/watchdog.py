"""The watchdog takes a pool's lock from a replica that froze in the middle of a statement.

PostgreSQL itself ends a session that is idle in a transaction for too long. But one that awaits the
rest of a batch, or room to send a result, counts as active, and before version 17 no timeout ends
it. So the replicas watch each other's sessions. A role may end its own without any privilege.
"""

import logging
import threading
from contextlib import suppress

from sqlalchemy import Engine, exc, text

log = logging.getLogger(__name__)

_MARK = 0x626276
"""This key tells our sessions from other programs', such as a backup that is being read slowly."""
_POLL_INTERVAL_S = 1.0
"""The watchdog looks for frozen sessions at least this often."""

_END_FROZEN_SESSIONS = text(f"""
    SELECT pid, pg_terminate_backend(pid)
    FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND classid = {_MARK} AND objsubid = 2
        AND datname = current_database() AND usename = session_user
        AND xact_start IS NOT NULL AND wait_event_type = 'Client'
        AND state_change < now() - objid::bigint * interval '1 millisecond'
""")


def announcing_timeout(lock_timeout_s: float) -> str:
    """Return the statement by which a session shows the others for how long it may be silent.

    A shared advisory lock blocks nobody, and everybody can read its two keys. The time is two polls
    short of `lock_timeout_s`, so the session is ended before a waiter gives up.
    """
    silence_ms = round(1e3 * (lock_timeout_s - 2 * _interval_s(lock_timeout_s)))
    return f"SELECT pg_advisory_lock_shared({_MARK}, {silence_ms})"


class Watchdog:
    """A thread that ends the sessions of frozen replicas, until it is closed."""

    def __init__(self, engine: Engine, lock_timeout_s: float) -> None:
        self._engine, self._interval_s = engine, _interval_s(lock_timeout_s)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _watch(self) -> None:
        while not self._closing.wait(self._interval_s):
            # An outage is logged by the requests that meet it.
            with suppress(exc.DBAPIError, exc.TimeoutError), self._engine.connect() as connection:
                for pid, _ in connection.execute(_END_FROZEN_SESSIONS):
                    log.warning("ended a frozen replica's session", extra={"fields": {"pid": pid}})


def _interval_s(lock_timeout_s: float) -> float:
    return min(_POLL_INTERVAL_S, lock_timeout_s / 10)
