"""The process opens the store, binds the port, serves until a signal, and drains."""

import asyncio
import logging
import signal
import socket
from contextlib import closing

import uvicorn
from sqlalchemy.exc import ProgrammingError

from bbu_controller.api.app import create_app
from bbu_controller.api.logs import log_to_stderr
from bbu_controller.api.service import Service
from bbu_controller.errors import ConflictError
from bbu_controller.settings import Settings
from bbu_controller.store import migrate
from bbu_controller.store.database import Database
from bbu_controller.store.errors import UnavailableError
from bbu_solver.support.threads import single_threaded_blas

log = logging.getLogger(__name__)

_NO_ACCESS = "SQLITE_CANTOPEN", "SQLITE_READONLY"


def run(settings: Settings) -> None:
    database = Database(
        settings.db,
        settings.lock_timeout_s,
        fsync=settings.fsync,
        max_connections=settings.max_db_connections,
    )
    with _bind(settings) as listener, closing(database):
        _open(database)
        log_to_stderr(settings.log_level)
        config = uvicorn.Config(
            create_app(Service(settings, database), settings.root_path),
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_keep_alive=75,  # Longer than clients and proxies keep an idle connection.
            timeout_graceful_shutdown=round(settings.lock_timeout_s),
        )
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        url = f"http://{host}:{listener.getsockname()[1]}"
        log.info("listening", extra={"fields": {"url": url, "database": str(database)}})
        server = _Server(config)
        # Uvicorn raises its signal again once it has drained. A drained service exits with 0.
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, server.handle_exit)
        with single_threaded_blas():  # Once, so that no round has to switch it on and off.
            server.run([listener])
        log.info("stopped")


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        hanging_up = asyncio.create_task(self._hang_up())
        await super().shutdown(sockets)
        hanging_up.cancel()

    async def _hang_up(self) -> None:
        """Once every request is answered, wait only briefly for clients that do not read."""
        while self.server_state.tasks:
            await asyncio.sleep(0.1)
        await asyncio.sleep(3)
        for connection in list(self.server_state.connections):
            connection.transport.abort()


def _bind(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise ConflictError(
            f"Cannot listen on {settings.host}, port {settings.port}: {cause}. "
            "Choose another with --host or --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _open(database: Database) -> None:
    try:
        migrate.upgrade(database)
    except ProgrammingError as error:  # Such as a role that may not use the tables.
        reason = str(error.orig).partition("\n")[0]
        raise UnavailableError(f"Cannot open {database}: {reason}.") from None
    except UnavailableError as error:
        if error.__cause__ is None:
            raise
        reason = str(error.__cause__).partition("\n")[0]
        if getattr(error.__cause__, "sqlite_errorname", "").startswith(_NO_ACCESS):
            reason += ". Name a file in a folder that this user may write to, with --db or BBU_DB"
        raise UnavailableError(f"Cannot open {database}: {reason}.") from None
