"""The parts of a running service, and their lifetime."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import TypeVar

from bbu_controller.api.access import Access
from bbu_controller.api.bodies import Bodies
from bbu_controller.api.events import Streams
from bbu_controller.api.executors import Lane, Turns
from bbu_controller.api.memory import Budget
from bbu_controller.api.metrics import Metrics
from bbu_controller.api.operations import Operations
from bbu_controller.api.readiness import Warmth
from bbu_controller.api.ticker import Ticker
from bbu_controller.pool.errors import BusyError
from bbu_controller.settings import Settings
from bbu_controller.store import announcements
from bbu_controller.store.database import Database
from bbu_controller.store.edit import Retention
from bbu_controller.store.reading import Reader
from bbu_controller.store.store import Store
from bbu_controller.store.writers import WouldWaitError

T = TypeVar("T")

MAX_QUEUED_REQUESTS = 2_000
"""Of one kind, in one pool."""
SPARE_THREADS = 16
"""For the slow jobs of each kind. Each may hold a connection to the database."""
BRIEF_REPORT_ENTRIES = 64
"""Channels or tasks. So many take under a millisecond to store."""


class Service:
    def __init__(self, settings: Settings, database: Database) -> None:
        threads, queue = settings.solver_threads, settings.max_queued_solves
        self._turns = Turns()
        """Within a replica, the requests that change one pool go one at a time, in order."""
        changes = partial(Lane, spare_threads=SPARE_THREADS, turns=self._turns)
        self._lanes = {
            "rounds": changes(threads, queue, "rounds (BBU_MAX_QUEUED_SOLVES)"),
            "solves": Lane(threads, queue, "solves (BBU_MAX_QUEUED_SOLVES)"),
            "writes": changes(8, MAX_QUEUED_REQUESTS, "reports"),
            "reads": Lane(4, MAX_QUEUED_REQUESTS, "reads", spare_threads=SPARE_THREADS),
            "streams": Lane(2, settings.max_event_readers, "readers"),
            # Parsing holds the GIL, so a pool gains nothing from a second thread.
            "bodies": Lane(2, MAX_QUEUED_REQUESTS, "bodies", turns=Turns()),
        }
        budget = Budget(settings.max_body_memory_bytes)
        self.solves, self.reads = self._lanes["solves"], self._lanes["reads"]
        self.database = database
        self.access = Access(settings)
        self.bodies = Bodies(self._lanes["bodies"], budget)
        self.metrics = Metrics(self._lanes, budget)
        self.warmth = Warmth()
        self.reader = Reader(database)
        self.streams = Streams(self.reader, self._lanes["streams"], settings.max_event_readers)
        store = Store(database, Retention(settings.keep_decisions, settings.keep_tasks))
        self.do = Operations(settings, store, self.metrics, self.warmth, self.streams.announce)
        self.ticker = Ticker(partial(self.reads.run, self.reader.automatic_pools), self._tick)

    async def write(self, pool_id: str, job: Callable[[], T]) -> T:
        return await self._lanes["writes"].run(job, pool_id)

    async def report(self, pool_id: str, job: Callable[[], T], entries: int) -> T:
        """A `write` that stays on the event loop if it is brief and has nothing to wait for.

        Handing such a report to a thread and back would take longer than storing it.
        """
        is_brief = entries <= BRIEF_REPORT_ENTRIES and self.do.store.is_small(pool_id)
        if is_brief and self.database.can_commit_at_once and self._turns.is_free(pool_id):
            with suppress(WouldWaitError):
                return self.database.at_once(job)
        return await self.write(pool_id, job)

    async def round(self, pool_id: str, job: Callable[[], T]) -> T:
        return await self._lanes["rounds"].run(job, pool_id)

    async def _tick(self, pool_id: str) -> None:
        try:
            self._lanes["rounds"].check_room(pool_id)
        except BusyError:
            self.metrics.count_failed_round(pool_id)  # The status needs the pool's turn too.
            raise
        await self.round(pool_id, partial(self.do.offload_if_due, pool_id))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self.warmth.start()
        background = [asyncio.create_task(self.ticker.run())]
        if self.database.is_postgresql:
            listening = announcements.listen(self.database, self.streams.announce)
            background.append(asyncio.create_task(listening))
        try:
            yield
        finally:
            for task in background:
                task.cancel()
            await asyncio.wait(background)
            for lane in self._lanes.values():
                await asyncio.to_thread(lane.close)
