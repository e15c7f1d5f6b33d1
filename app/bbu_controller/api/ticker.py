"""Automatic rounds. Every replica tries; under the pool's lock, only the first finds one due."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from bbu_controller.errors import BbuError

log = logging.getLogger(__name__)

LOOK_AGAIN_S = 1.0


class Ticker:
    def __init__(
        self,
        intervals_ms: Callable[[], Awaitable[dict[str, float]]],
        tick: Callable[[str], Awaitable[None]],
    ) -> None:
        self._intervals_ms, self._tick = intervals_ms, tick
        self._changed = asyncio.Event()

    def look_again(self) -> None:
        """Note that a pool was configured here. Those of other replicas are found later."""
        self._changed.set()

    async def run(self) -> None:
        ticking: dict[tuple[str, float], asyncio.Task[None]] = {}
        async with asyncio.TaskGroup() as group:
            while True:
                self._changed.clear()
                with suppress(BbuError):
                    wanted = (await self._intervals_ms()).items()
                    for plan in ticking.keys() - wanted:
                        ticking.pop(plan).cancel()
                    for plan in wanted - ticking.keys():
                        ticking[plan] = group.create_task(self._keep_ticking(*plan))
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._changed.wait(), LOOK_AGAIN_S)

    async def _keep_ticking(self, pool_id: str, interval_ms: float) -> None:
        while True:
            # Just past the next multiple of the interval: timers are exact to a millisecond.
            await asyncio.sleep((interval_ms - 1e3 * time.time() % interval_ms + 1) / 1e3)
            try:
                # A round that has begun keeps the pool's turn, even if this task is cancelled.
                await asyncio.shield(self._tick(pool_id))
            except Exception as error:
                log.error(
                    "automatic round failed",
                    exc_info=not isinstance(error, BbuError),
                    extra={"fields": {"pool": pool_id, "cause": str(error)}},
                )
                await asyncio.sleep(LOOK_AGAIN_S)
