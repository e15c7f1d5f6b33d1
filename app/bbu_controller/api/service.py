"""The parts of a running service, and their lifetime."""

import asyncio
import os
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import TypeVar

from bbu_controller import time_budget
from bbu_controller.api.access import Access
from bbu_controller.api.bodies import Bodies
from bbu_controller.api.brief_jobs import BriefJobs
from bbu_controller.api.events import Streams
from bbu_controller.api.executors import LOOP_BUDGET_S, Executor, PoolSemaphore
from bbu_controller.api.memory import Budget
from bbu_controller.api.metrics import Metrics
from bbu_controller.api.operations import Operations
from bbu_controller.api.readiness import Readiness
from bbu_controller.api.ticker import Ticker
from bbu_controller.errors import BbuError
from bbu_controller.pool.errors import BusyError
from bbu_controller.schemas.pool import RoundRequest
from bbu_controller.settings import Settings
from bbu_controller.store import announcements
from bbu_controller.store.database import Database
from bbu_controller.store.edit import Retention
from bbu_controller.store.reading import Reader
from bbu_controller.store.store import Store
from bbu_controller.store.writers import WouldWaitError

T = TypeVar("T")

MAX_QUEUED_REQUESTS = 2_000
"""A pool may queue this many requests of one kind."""
SPARE_THREADS = 16
"""Each kind of work has this many threads for slow jobs. Each may hold a database connection."""
SPARE_PARSERS = 2
"""Slow bodies have only this many spare threads, since parsing takes memory that is not counted."""
RETRY_S = 1.0
"""A round's rows that could not be written are tried again after this time."""


class Service:
    """The service chooses where each job runs: on the event loop, or on an executor's thread."""

    def __init__(self, settings: Settings, database: Database) -> None:
        threads, queue = settings.solver_threads, settings.max_queued_solves
        self._per_pool = PoolSemaphore()
        """Within a replica, the requests that change one pool go one at a time, in order."""
        changes = partial(Executor, spare_threads=SPARE_THREADS, per_pool=self._per_pool)
        self._executors = {
            "rounds": changes(threads, queue, "rounds (BBU_MAX_QUEUED_SOLVES)"),
            "solves": Executor(threads, queue, "solves (BBU_MAX_QUEUED_SOLVES)"),
            "writes": changes(8, MAX_QUEUED_REQUESTS, "reports"),
            "reads": Executor(4, MAX_QUEUED_REQUESTS, "reads", spare_threads=SPARE_THREADS),
            "streams": Executor(2, settings.max_event_readers, "readers"),
            # Parsing holds the GIL, so a pool gains nothing from a second thread.
            "bodies": Executor(
                2,
                MAX_QUEUED_REQUESTS,
                "bodies",
                spare_threads=SPARE_PARSERS,
                per_pool=PoolSemaphore(),
            ),
        }
        budget = Budget(settings.max_body_memory_bytes)
        self.solves, self.reads = self._executors["solves"], self._executors["reads"]
        self.database = database
        self.access = Access(settings)
        self.bodies = Bodies(self._executors["bodies"], budget)
        self.metrics = Metrics(self._executors, budget)
        self.readiness = Readiness()
        self.reader = Reader(database)
        self.streams = Streams(self.reader, self._executors["streams"], settings.max_event_readers)
        store = Store(database, Retention(settings.keep_decisions, settings.keep_tasks))
        revisions = partial(self.reads.run, self.reader.automatic_pools)
        self._ticker = Ticker(revisions, self._refresh, self._tick)
        self._brief = BriefJobs(store)
        self.do = Operations(
            settings,
            store,
            self.metrics,
            self.readiness,
            self._brief,
            self.streams.announce,
            self._ticker.set_interval,
        )
        self._background: set[asyncio.Task[None]] = set()

    async def write(self, pool_id: str, job: Callable[[], T]) -> T:
        return await self._executors["writes"].run(job, pool_id)

    async def read(self, pool_id: str, job: Callable[[], T]) -> T:
        """Run a job that reads a pool's tables, once they hold every round that was answered."""
        await self.catch_up(pool_id)
        return await self.reads.run(job, pool_id)

    async def catch_up(self, pool_id: str) -> None:
        """Wait until a pool's tables hold every round that was answered."""
        if pool_id in self.do.journaled:
            await self.write(pool_id, partial(self.do.catch_up, pool_id))

    async def report(self, pool_id: str, job: Callable[[], T], entries: int, body_bytes: int) -> T:
        """Run a job that stores a report of this many channels or tasks."""
        if self._is_free(pool_id) and self._brief.is_brief_report(pool_id, entries, body_bytes):
            with suppress(WouldWaitError):
                return self._on_the_loop(job)
        return await self.write(pool_id, job)

    async def offload(
        self, pool_id: str, request: RoundRequest, key: str | None, body_bytes: int = 0
    ) -> bytes:
        """Play a round and return its decision. A brief one writes its rows after the answer."""
        job = partial(self.do.offload, pool_id, request, key)
        if self._is_free(pool_id) and self._brief.is_brief_round(pool_id, request, body_bytes):
            with suppress(WouldWaitError):
                answer = self._on_the_loop(partial(job, only_journal=True))
                asyncio.get_running_loop().call_soon(self._catch_up, pool_id)
                return answer
        return await self.round(pool_id, job)

    async def round(self, pool_id: str, job: Callable[[], T]) -> T:
        return await self._executors["rounds"].run(job, pool_id)

    def _is_free(self, pool_id: str) -> bool:
        """Return whether a brief change would wait for nothing, and so may run on the event loop.

        A thread would hold the GIL for most of it anyway, and handing it over and back takes longer
        than storing a report.
        """
        return self.database.can_commit_at_once() and self._per_pool.is_free(pool_id)

    def _on_the_loop(self, job: Callable[[], T]) -> T:
        """Run a job at once, or raise `WouldWaitError` if it proves not to be brief."""
        try:
            with time_budget.limited_to(LOOP_BUDGET_S):
                return self.database.at_once(job)
        except time_budget.OverBudget:
            raise WouldWaitError from None

    def _catch_up(self, pool_id: str) -> None:
        """Write the rows of a round that was answered: at once, or else in the background."""
        if pool_id in self.do.journaled and self._is_free(pool_id):
            if sys.platform != "win32":
                os.sched_yield()  # A client that the answer has woken on this core goes first.
            with suppress(WouldWaitError, BbuError):
                self._on_the_loop(partial(self.do.catch_up, pool_id))
        if pool_id in self.do.journaled:
            task = asyncio.create_task(self._keep_catching_up(pool_id))
            self._background.add(task)
            task.add_done_callback(self._background.discard)

    async def _keep_catching_up(self, pool_id: str) -> None:
        while pool_id in self.do.journaled:
            try:
                await self.catch_up(pool_id)
            except BbuError:
                await asyncio.sleep(RETRY_S)

    async def _refresh(self, pool_id: str) -> None:
        await self.write(pool_id, partial(self.do.catch_up, pool_id))

    async def _tick(self, pool_id: str) -> None:
        try:
            self._executors["rounds"].check_room(pool_id)
        except BusyError:
            self.metrics.count_failed_round(pool_id)  # The status needs the pool's turn too.
            raise
        await self.round(pool_id, partial(self.do.offload_if_due, pool_id))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self.readiness.start()
        for pool_id in self.reader.journaled_pools():
            self.do.journaled[pool_id] = None
            self._catch_up(pool_id)
        self._background.add(asyncio.create_task(self._ticker.run()))
        if self.database.is_postgresql:
            listening = announcements.listen(self.database, self.streams.announce)
            self._background.add(asyncio.create_task(listening))
        try:
            yield
        finally:
            for task in self._background:
                task.cancel()
            await asyncio.wait(self._background)
            for executor in self._executors.values():
                await asyncio.to_thread(executor.close)
