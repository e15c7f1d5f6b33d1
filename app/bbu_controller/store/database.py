"""Connections, and what differs between SQLite and PostgreSQL."""

import logging
import os
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from bbu_controller.errors import InvalidInputError
from bbu_controller.extras import require
from bbu_controller.settings import DEFAULT_DB_CONNECTIONS
from bbu_controller.store.connection_limit import ConnectionLimit
from bbu_controller.store.errors import UnavailableError
from bbu_controller.store.watchdog import Watchdog, announcing_timeout
from bbu_controller.store.writers import BUSY_TIMEOUT_S, WouldWaitError, Writers

log = logging.getLogger(__name__)
log.addHandler(logging.NullHandler())

T = TypeVar("T")

_ADVISORY_LOCK = 0x626275  # "bbu"

_SQLITE_POOL: dict[str, Any] = {"pool_size": 16, "max_overflow": -1, "pool_use_lifo": True}
"""A file has no limit on its connections, and the service's threads bound their number."""


class Database:
    """A database at a URL or in a SQLite file. No lock is awaited beyond `lock_timeout_s`.

    A SQLite commit survives the death of the process. With `fsync` it survives a power cut too.
    `max_connections` applies to PostgreSQL.
    """

    def __init__(
        self,
        location: str,
        lock_timeout_s: float = 60,
        *,
        fsync: bool = False,
        max_connections: int = DEFAULT_DB_CONNECTIONS,
    ) -> None:
        self.url = _parse(location)
        self.is_postgresql = self.url.get_backend_name() == "postgresql"
        self._limit = ConnectionLimit(max_connections, lock_timeout_s)
        if self.is_postgresql:
            self.engine = _postgresql(self.url, lock_timeout_s, self._limit)
        else:
            self.engine = _sqlite(self.url, "FULL" if fsync else "NORMAL")
        self._fsync = fsync
        log_file = Path(f"{self.url.database}-wal")
        self._writers = None if self.is_postgresql else Writers(self._checkpoint, log_file)
        self._watchdog = Watchdog(self.engine, lock_timeout_s) if self.is_postgresql else None
        self._nonblocking: Connection | None = None
        self._nonblocking_thread: int | None = None

    def can_commit_at_once(self) -> bool:
        """Return whether a commit would wait for no network, no disk and no other writer here."""
        return self._writers is not None and not self._fsync and self._writers.is_free()

    def __str__(self) -> str:
        """Return the database's location, without a password."""
        return self.url.set(query={}).render_as_string(hide_password=True)

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Yield a connection whose work is rolled back unless it commits."""
        if self._nonblocking and self._nonblocking_thread == threading.get_ident():
            try:
                yield self._nonblocking
            finally:
                self._nonblocking.rollback()
                self._nonblocking.connection.rollback()  # A `Transaction` goes past SQLAlchemy.
            return
        driver = self.engine.dialect.loaded_dbapi
        try:
            with self.engine.connect() as connection:
                yield connection
        except exc.TimeoutError:
            raise self._limit.reached() from None
        except (exc.DBAPIError, driver.Error) as error:
            cause = getattr(error, "orig", error)
            if isinstance(
                cause, driver.IntegrityError | driver.ProgrammingError | driver.DataError
            ):
                raise  # A bug of ours, not an outage.
            log.error("database unavailable", extra={"fields": {"cause": str(cause)}})
            raise UnavailableError(
                "The database cannot be reached or written; the service's log says why. "
                "Retry the request."
            ) from cause

    def changing(self) -> AbstractContextManager[None]:
        """Return the context that goes around a connection which may wait for a lock."""
        return self._limit.change() if self.is_postgresql else nullcontext()

    def writing(self, *, may_checkpoint: bool = True) -> AbstractContextManager[None]:
        """Return the context that goes around a transaction's writes and its commit."""
        if self._writers is None:
            return nullcontext()
        may_wait = self._nonblocking_thread != threading.get_ident()
        return self._writers.turn(may_wait=may_wait, may_checkpoint=may_checkpoint)

    def at_once(self, job: Callable[[], T]) -> T:
        """Run a job on a SQLite connection that stays open and waits for no lock.

        Only one thread may use this. Any failure of the database raises `WouldWaitError`.
        """
        try:
            if self._nonblocking is None:
                self._nonblocking = self.engine.connect()
                self._nonblocking.exec_driver_sql("PRAGMA busy_timeout = 0")
                self._nonblocking.commit()
            _require_same_file(self.url, self._nonblocking.info)
            self._nonblocking_thread = threading.get_ident()
            return job()
        except (exc.DBAPIError, exc.DisconnectionError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY:
                self._close_nonblocking()
            raise WouldWaitError from error
        finally:
            self._nonblocking_thread = None

    def lock_all(self, connection: Connection) -> None:
        """Begin a transaction that no other caller of this method runs beside."""
        if self.is_postgresql:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
        else:
            connection.exec_driver_sql("BEGIN IMMEDIATE")

    def close(self) -> None:
        if self._writers:
            self._writers.close()
        if self._watchdog:
            self._watchdog.close()
        self._close_nonblocking()
        self.engine.dispose()

    def _checkpoint(self) -> None:
        """Copy the log into the file, while a second connection keeps every writer out.

        In SQLite before 3.51.3, a commit that meets a checkpoint can corrupt the file: see "The
        WAL-Reset Bug" in sqlite.org/wal.html. `Writers` keeps them apart within this process only.
        A checkpoint that fails is logged and loses nothing: the log goes on growing.
        """
        with suppress(UnavailableError), self.connect() as guard, self.connect() as connection:
            self.lock_all(guard)
            connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()

    def _close_nonblocking(self) -> None:
        if connection := self._nonblocking:
            self._nonblocking = None
            connection.invalidate()  # Its settings must not go back to the pool.
            connection.close()


def _parse(location: str) -> URL:
    try:
        url = make_url(location) if "://" in location else URL.create("sqlite", database=location)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return URL.create("sqlite", database=str(Path(url.database or "").expanduser().resolve()))
    raise InvalidInputError(
        "The database must be a file, as PATH or sqlite:///PATH, "
        "or a server, as postgresql://USER:PASSWORD@HOST/NAME."
    )


def libpq_settings(url: URL) -> dict[str, Any]:
    """Return the settings of every connection to PostgreSQL.

    The timeouts notice a server that has vanished, and the URL may set others. The encoding must
    carry every id, whatever the URL, the role or PGCLIENTENCODING says.
    """
    defaults = {"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 15_000}
    timeouts = {name: value for name, value in defaults.items() if name not in url.query}
    return timeouts | {"client_encoding": "UTF8"}


def _postgresql(url: URL, lock_timeout_s: float, limit: ConnectionLimit) -> Engine:
    require("psycopg", extra="postgres", purpose="A PostgreSQL database")
    engine = create_engine(
        url.set(drivername="postgresql+psycopg"),
        connect_args=libpq_settings(url),
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        pool_use_lifo=True,
        **limit.engine_arguments(),
    )

    @event.listens_for(engine, "connect")
    def bound_waits(connection: Any, _: object) -> None:
        # The second setting frees a pool whose replica froze, or lost power, between statements.
        for setting in ("lock_timeout", "idle_in_transaction_session_timeout"):
            connection.execute(f"SET {setting} = {round(1e3 * lock_timeout_s)}")
        connection.execute(announcing_timeout(lock_timeout_s))
        connection.commit()

    return engine


def _sqlite(url: URL, sync: str) -> Engine:
    path = Path(url.database or "")
    mode = "rwc"

    def connect() -> sqlite3.Connection:
        # Only the first connection may create the file: a lost one must not come back empty.
        nonlocal mode
        uri = f"{path.as_uri()}?mode={mode}"
        connection = sqlite3.connect(uri, uri=True, timeout=BUSY_TIMEOUT_S, check_same_thread=False)
        mode = "rw"
        try:
            for pragma in (
                "journal_mode = WAL",
                f"synchronous = {sync}",
                "foreign_keys = ON",
                "wal_autocheckpoint = 0",
            ):
                connection.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    engine = create_engine(url, creator=connect, paramstyle="named", **_SQLITE_POOL)

    @event.listens_for(engine, "checkout")
    def check_file(_: object, record: Any, __: object) -> None:
        _require_same_file(url, record.info)

    return engine


def _require_same_file(url: URL, seen: dict[Any, Any]) -> None:
    """Raise if the file is gone. SQLite would go on writing to a deleted one, with no error."""
    try:
        found = os.stat(url.database or "").st_ino  # noqa: PTH116 (a Path costs more than the call)
    except OSError:
        found = None
    if seen.setdefault("file", found) != found:
        raise exc.DisconnectionError
