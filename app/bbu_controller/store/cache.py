"""The pools that a process keeps in memory between their changes."""

import threading
from collections import OrderedDict
from typing import NamedTuple

from bbu_controller.pool.state import Pool

MIN_POOLS = 64
"""This many pools are kept whatever their size, since the largest take seconds to load."""
MAX_BYTES = 512_000_000
"""More are kept while all take no more than this, which holds a thousand of the demo's size."""
_OBJECT_BYTES = 1_500
"""A channel, a task or a part of the network takes about this much, apart from its numbers."""


class Cached(NamedTuple):
    """A pool as of a stored revision, with the bytes of memory that it counts for."""

    revision: int
    pool: Pool
    size: int


class PoolCache:
    """The pool that was used longest ago goes first. One that is being edited is not in here."""

    def __init__(self) -> None:
        self._pools: OrderedDict[str, Cached] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    def peek(self, pool_id: str) -> Pool | None:
        cached = self._pools.get(pool_id)
        return cached.pool if cached else None

    def take(self, pool_id: str) -> Cached | None:
        with self._lock:
            if cached := self._pools.pop(pool_id, None):
                self._bytes -= cached.size
            return cached

    def put(self, pool_id: str, revision: int, pool: Pool) -> None:
        cached = Cached(revision, pool, _size(pool))
        with self._lock:
            replaced = self._pools.pop(pool_id, None)
            self._pools[pool_id] = cached
            self._bytes += cached.size - (replaced.size if replaced else 0)
            while len(self._pools) > MIN_POOLS and self._bytes > MAX_BYTES:
                self._bytes -= self._pools.popitem(last=False)[1].size


def _size(pool: Pool) -> int:
    """Return roughly the memory that a pool takes. A channel is held both parsed and as JSON."""
    objects = len(pool.channels) + len(pool.tasks) + pool.network_parts
    return _OBJECT_BYTES * objects + 2 * pool.channel_bytes
