"""Automatic rounds. Every replica tries; under the pool's lock, only the first finds one due.

Only a pool that may have something to decide has a timer, so idle pools cost nothing.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress

from bbu_controller.errors import BbuError
from bbu_controller.pool import clock

log = logging.getLogger(__name__)

POLL_INTERVAL_S = 1.0
"""A failed round is tried again after this time, and the changes of other replicas are found."""


class Ticker:
    """The timers of automatic rounds.

    Args:
        revisions: This returns the revision of each automatic pool that has open tasks.
        refresh: This reads a pool, which leads to a call of `set_interval`.
        tick: This plays a pool's round if one is due, and also leads to such a call.
    """

    def __init__(
        self,
        revisions: Callable[[], Awaitable[dict[str, int]]],
        refresh: Callable[[str], Awaitable[None]],
        tick: Callable[[str], Awaitable[None]],
    ) -> None:
        self._revisions, self._refresh, self._tick = revisions, refresh, tick
        self._intervals_ms: dict[str, float] = {}
        self._timers: dict[str, asyncio.Task[None]] = {}
        self._seen: dict[str, int] = {}
        self._group: asyncio.TaskGroup | None = None
        self._loop: asyncio.AbstractEventLoop | None = None

    def set_interval(self, pool_id: str, interval_ms: float | None) -> None:
        """Start, change or stop a pool's timer. Any thread may, while it has the pool's turn."""
        if self._loop is None or self._intervals_ms.get(pool_id) == interval_ms:
            return
        if interval_ms is None:
            del self._intervals_ms[pool_id]
        else:
            self._intervals_ms[pool_id] = interval_ms
        self._loop.call_soon_threadsafe(self._replace_timer, pool_id, interval_ms)

    async def run(self) -> None:
        """Refresh each pool that has changed, in case that was before the start or elsewhere."""
        async with asyncio.TaskGroup() as group:
            self._group, self._loop = group, asyncio.get_running_loop()
            try:
                while True:
                    with suppress(BbuError):
                        revisions = await self._revisions()
                        changed, self._seen = revisions.items() - self._seen.items(), revisions
                        for pool_id in dict(changed).keys() - self._timers.keys():
                            group.create_task(self._refresh_once(pool_id))
                    await asyncio.sleep(POLL_INTERVAL_S)
            finally:
                self._group = None

    def _replace_timer(self, pool_id: str, interval_ms: float | None) -> None:
        if timer := self._timers.pop(pool_id, None):
            timer.cancel()
        if self._group and interval_ms is not None:
            ticking = self._keep_ticking(pool_id, interval_ms)
            self._timers[pool_id] = self._group.create_task(ticking)

    async def _refresh_once(self, pool_id: str) -> None:
        if not await _succeeds(self._refresh, pool_id):
            self._seen.pop(pool_id, None)

    async def _keep_ticking(self, pool_id: str, interval_ms: float) -> None:
        while True:
            # Just past the next multiple of the interval: timers are exact to a millisecond.
            await asyncio.sleep((interval_ms - clock.read("wall", 0) % interval_ms + 1) / 1e3)
            if not await _succeeds(self._tick, pool_id):
                await asyncio.sleep(POLL_INTERVAL_S)


async def _succeeds(job: Callable[[str], Awaitable[None]], pool_id: str) -> bool:
    try:
        # A job that has begun keeps the pool's turn, even if its timer is cancelled.
        await asyncio.shield(job(pool_id))
    except Exception as error:
        log.error(
            "automatic round failed",
            exc_info=not isinstance(error, BbuError),
            extra={"fields": {"pool": pool_id, "cause": str(error)}},
        )
        return False
    return True
