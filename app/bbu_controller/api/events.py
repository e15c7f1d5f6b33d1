"""Decisions as server-sent events.

A stream is a cursor into the store. Nothing is queued for a reader, so a slow one costs no memory
and delays no round, and one that resumes on another replica misses nothing.
"""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic_core import from_json, to_json

from bbu_controller.api.executors import Executor
from bbu_controller.pool.errors import BusyError
from bbu_controller.store import rows
from bbu_controller.store.errors import UnavailableError
from bbu_controller.store.reading import Reader, StoredDecision

POLL_INTERVAL_S = 1.0
"""A stream reads the store this often even unannounced, in case an announcement was lost."""


@dataclass(frozen=True)
class Filter:
    """The RRH and the node whose tasks a reader wants to hear of. None means any."""

    rrh: str | None
    node: str | None

    def apply(self, stored: StoredDecision) -> bytes | None:
        """Return the decision with only this reader's tasks and resources, or None without any."""
        if self.rrh is None and self.node is None:
            return stored.decision
        decision, recipients = from_json(stored.decision), from_json(stored.recipients)

        def wanted(grants: list[dict[str, Any]]) -> list[dict[str, Any]]:
            return [
                g
                for g in grants
                if self._wants(g["rrh"], g["node"])
                or (g["task"] in recipients and self._wants(*recipients[g["task"]]))
            ]

        tasks = {
            "accepted": wanted(decision["accepted"]),
            "rejected": [r for r in decision["rejected"] if self._wants(*recipients[r["task"]])],
            "updated": wanted(decision["updated"]),
            "broken": [task for task in decision["broken"] if self._wants(*recipients[task])],
        }
        for name in ("local", "rescheduled", "deferred"):
            if name in decision:
                tasks[name] = [e for e in decision[name] if self._wants(*recipients[e["task"]])]
        if not any(tasks.values()):
            return None
        own = (("fronthaul", self.rrh), ("node", self.node))
        resources = [r for r in decision["resources"] if (r["kind"], r["id"]) in own]
        return to_json(decision | tasks | {"resources": resources, "warnings": []})

    def missed_before(self, stored: StoredDecision, after: int) -> bool:
        """Return whether a decision after `after` that is no longer kept was for this reader."""
        if stored.number == after + 1:
            return False
        named = rows.to_named(stored.number, stored.named_before)
        return named.any_since(after, self.rrh, self.node)

    def _wants(self, rrh: str, node: str | None, *other_rrhs: str) -> bool:
        return self.rrh in (None, rrh, *other_rrhs) and self.node in (None, node)


class Streams:
    """The open streams of one replica. All methods but `announce` belong to the event loop."""

    def __init__(self, reader: Reader, executor: Executor, limit: int) -> None:
        self._reader, self._executor, self._limit = reader, executor, limit
        self._loop: asyncio.AbstractEventLoop | None = None
        self._wakeups: dict[int, set[asyncio.Event]] = {}

    def check_room(self) -> None:
        if sum(map(len, self._wakeups.values())) >= self._limit:
            raise BusyError(
                f"The limit (BBU_MAX_EVENT_READERS) of {self._limit:,} open streams is reached."
            )

    def announce(self, key: int) -> None:
        if self._loop and key in self._wakeups:
            self._loop.call_soon_threadsafe(self._wake, key)

    async def follow(
        self, key: int, after: int, so_far: range, wanted: Filter
    ) -> AsyncIterator[bytes]:
        """Yield the events after a decision until the pool is deleted.

        `so_far` numbers the decisions that this pool has made.
        """
        with self._wakeup(key) as wakeup:
            yield b": open\n\n"
            if after not in so_far:
                if after:  # The reader knew an earlier pool of this name.
                    yield _gap(after, so_far.start)
                after = so_far.start - 1
            while True:
                wakeup.clear()
                try:
                    batch = await self._executor.run(
                        partial(self._read, key, after, wanted), str(key)
                    )
                except (UnavailableError, BusyError):
                    batch = after, b""
                if batch is None:
                    return
                reached, events = batch
                if events:
                    yield events
                if reached == after:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(wakeup.wait(), POLL_INTERVAL_S)
                after = reached

    def _read(self, key: int, after: int, wanted: Filter) -> tuple[int, bytes] | None:
        if (found := self._reader.decisions_after(key, after)) is None:
            return None
        events = []
        for stored in found:
            if wanted.missed_before(stored, after):
                events.append(_gap(after, stored.number))
            if data := wanted.apply(stored):
                events.append(b"id: %d\nevent: decision\ndata: %b\n\n" % (stored.number, data))
            after = stored.number
        return after, b"".join(events)

    def _wake(self, key: int) -> None:
        for wakeup in self._wakeups.get(key, ()):
            wakeup.set()

    @contextmanager
    def _wakeup(self, key: int) -> Iterator[asyncio.Event]:
        self._loop = asyncio.get_running_loop()
        self._wakeups.setdefault(key, set()).add(wakeup := asyncio.Event())
        try:
            yield wakeup
        finally:
            self._wakeups[key].remove(wakeup)
            if not self._wakeups[key]:
                del self._wakeups[key]


def _gap(after: int, resumes: int) -> bytes:
    return b'event: gap\ndata: {"after":"%d","resumes":"%d"}\n\n' % (after, resumes)
