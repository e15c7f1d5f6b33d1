"""The limit on a replica's connections to PostgreSQL."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from bbu_controller.store.errors import UnavailableError

_KEPT_OPEN = 16
"""At most this many connections stay open while they are idle."""
_CHANGING_SHARE = 0.75
"""Changes may hold this share of the connections. They can wait long for a pool's lock, so the rest
is kept for reads, for `/readyz` and for the watchdog."""


class ConnectionLimit:
    """A limit of `total` connections, for which no job waits beyond `lock_timeout_s`."""

    def __init__(self, total: int, lock_timeout_s: float) -> None:
        self._total, self._timeout_s = total, lock_timeout_s
        self._pooled = total - 1  # One more listens for announcements.
        self._changes = threading.Semaphore(int(_CHANGING_SHARE * self._pooled))

    def engine_arguments(self) -> dict[str, float]:
        """Return the arguments that hold SQLAlchemy's pool to the limit."""
        kept = min(_KEPT_OPEN, self._pooled)
        overflow = self._pooled - kept
        return {"pool_size": kept, "max_overflow": overflow, "pool_timeout": self._timeout_s}

    @contextmanager
    def change(self) -> Iterator[None]:
        """Wait until a change may take a connection."""
        if not self._changes.acquire(timeout=self._timeout_s):
            raise self.reached()
        try:
            yield
        finally:
            self._changes.release()

    def reached(self) -> UnavailableError:
        return UnavailableError(
            f"The limit (BBU_MAX_DB_CONNECTIONS) of {self._total:,} connections to the database "
            "is reached. Retry the request."
        )
