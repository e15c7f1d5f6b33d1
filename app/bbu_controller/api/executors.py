"""Threads for everything that would block the event loop, shared fairly between pools."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, asynccontextmanager, contextmanager
from typing import TypeVar

from bbu_controller.errors import quoted
from bbu_controller.pool.errors import BusyError

T = TypeVar("T")

NO_POOL = ""
"""Work that belongs to no pool is treated as that of one more pool."""
MAX_JOBS = 10_000
"""An executor holds at most this many jobs, of all pools together."""
SLOW_S = 0.05
"""A job that has run this long is no longer waited for. It is ten times a usual round."""
LOOP_BUDGET_S = 0.015
"""A job on the event loop moves to a thread before any step that would take it past this CPU time.

That leaves an ordinary round with a reliability target room for its four solves.
"""


class PoolSemaphore:
    """A semaphore for each pool, which lets its jobs through in order, `width` at a time."""

    def __init__(self, width: int = 1) -> None:
        self._width = width
        self._semaphores: dict[str, asyncio.Semaphore] = {}
        self._callers: Counter[str] = Counter()

    def is_free(self, pool_id: str) -> bool:
        return pool_id not in self._semaphores

    @asynccontextmanager
    async def of(self, pool_id: str) -> AsyncIterator[None]:
        if pool_id not in self._semaphores:
            self._semaphores[pool_id] = asyncio.Semaphore(self._width)
        self._callers[pool_id] += 1
        try:
            async with self._semaphores[pool_id]:
                yield
        finally:
            self._callers[pool_id] -= 1
            if not self._callers[pool_id]:
                del self._callers[pool_id], self._semaphores[pool_id]


class Executor:
    """Each kind of work has an executor of its own, so that a flood of it delays no other kind.

    Each pool may have `queue` jobs waiting. Only those whose turn it is in their pool stand in line
    for one of `threads` slots, so a backlog delays no other pool. A slow job gives up its slot and
    runs on as one of `spare_threads`, where the operating system shares the cores out. Brief jobs
    are not all started at once, since each would then take as long as all of them together.
    """

    def __init__(
        self,
        threads: int,
        queue: int,
        what: str,
        *,
        spare_threads: int = 0,
        per_pool: PoolSemaphore | None = None,
    ) -> None:
        self._threads = ThreadPoolExecutor(threads + spare_threads)
        self._slots = asyncio.Semaphore(threads)
        self._per_pool = per_pool or PoolSemaphore(threads)
        self._queue, self._limit, self._what = queue, threads + queue, what
        self._jobs_of: Counter[str] = Counter()
        self.jobs = 0
        """The number of jobs that run or wait."""

    def check_room(self, pool_id: str = NO_POOL) -> None:
        if self._jobs_of[pool_id] >= self._limit:
            limit, place = self._queue, f" in the pool {quoted(pool_id)}" if pool_id else ""
        elif self.jobs >= max(MAX_JOBS, 2 * self._limit):
            limit, place = self.jobs, " in all pools together"
        else:
            return
        raise BusyError(
            f"The limit of {limit:,} queued {self._what} is reached{place}. Retry shortly."
        )

    async def run(self, job: Callable[[], T], pool_id: str = NO_POOL) -> T:
        """Run a job on a thread. While it waits for its turn or for a slot, it holds none."""
        with self._counted(pool_id):
            async with self._per_pool.of(pool_id):
                await self._slots.acquire()
                loop = asyncio.get_running_loop()
                with ExitStack() as slot:  # It closes once: when the job ends, or proves slow.
                    slot.callback(self._slots.release)
                    slot.callback(loop.call_later(SLOW_S, slot.close).cancel)
                    return await loop.run_in_executor(self._threads, job)

    def close(self) -> None:
        """Wait for the jobs that have started."""
        self._threads.shutdown(cancel_futures=True)

    @contextmanager
    def _counted(self, pool_id: str) -> Iterator[None]:
        self.check_room(pool_id)
        self.jobs += 1
        self._jobs_of[pool_id] += 1
        try:
            yield
        finally:
            self.jobs -= 1
            self._jobs_of[pool_id] -= 1
            if not self._jobs_of[pool_id]:
                del self._jobs_of[pool_id]
