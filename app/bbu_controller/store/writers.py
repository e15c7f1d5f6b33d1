"""SQLite's writers in one process go one at a time, with checkpoints between them.

SQLite would copy its log into the file during a commit, and wait for the disk. That makes one round
in thirty several milliseconds late. Here a thread does it just after a commit instead.
"""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

BUSY_TIMEOUT_S = 10
"""A writer waits this long for another, in this process or in any other."""

_CHECKPOINT_COMMITS, _CHECKPOINT_S = 16, 0.25
"""A checkpoint needs both to have passed. At 100 rounds a second, the log then has 1,000 pages."""
_CHECKPOINT_WRITING_S = 0.1
"""Fewer commits bring on a checkpoint if they took this long, as a few of many megabytes do."""


class WouldWaitError(Exception):
    """Nothing was stored. The work is to be done again, by a thread that may wait."""


class Writers:
    """The lock of this process's writers, which calls `checkpoint` when the `log` has grown."""

    def __init__(self, checkpoint: Callable[[], None], log: Path) -> None:
        self._checkpoint, self._log = checkpoint, log
        self._lock, self._thread = threading.Lock(), ThreadPoolExecutor(1)
        self._commits, self._writing_s, self._checkpointed_s = 0, 0.0, time.monotonic()

    def is_free(self) -> bool:
        return not self._lock.locked()

    @contextmanager
    def turn(self, *, may_wait: bool, may_checkpoint: bool = True) -> Iterator[None]:
        """Hold this from a transaction's first write to its commit."""
        if not self._lock.acquire(timeout=BUSY_TIMEOUT_S if may_wait else 0):
            raise sqlite3.OperationalError("database is locked") if may_wait else WouldWaitError
        try:
            began_s = time.monotonic()
            yield
            if may_checkpoint:
                self._count_commit(began_s, time.monotonic())
        finally:
            self._lock.release()

    def close(self) -> None:
        self._thread.shutdown()

    def _count_commit(self, began_s: float, now_s: float) -> None:
        self._commits += 1
        self._writing_s += now_s - began_s
        is_due = now_s - self._checkpointed_s >= _CHECKPOINT_S
        are_many = self._commits >= _CHECKPOINT_COMMITS
        if is_due and (are_many or self._writing_s >= _CHECKPOINT_WRITING_S):
            self._commits, self._writing_s, self._checkpointed_s = 0, 0.0, now_s
            self._thread.submit(self._checkpoint_alone)

    def _checkpoint_alone(self) -> None:
        # The checkpoint syncs the log too, but writers need not wait for most of that. SQLite locks
        # other files than the log, so closing it here releases none of this process's locks.
        with suppress(OSError), self._log.open("r+b") as log:
            os.fsync(log.fileno())
        with self._lock:
            self._checkpoint()
