"""An automatic pool costs nothing while it has nothing to decide, and misses no round for that."""

import asyncio
from collections import Counter
from functools import partial

import pytest

from bbu_controller.api import ticker
from bbu_controller.api.operations import Operations
from bbu_controller.api.service import Service
from bbu_controller.settings import Settings
from bbu_controller.store import cache, store
from tests.live import on_both_databases
from tests.pool.local import Local

AUTOMATIC = {"clock": "wall", "round_interval_ms": 1}


@pytest.fixture
def ticks(monkeypatch):
    ticks, tick = Counter(), Operations.offload_if_due

    def counted(self, pool_id):
        ticks[pool_id] += 1
        tick(self, pool_id)

    monkeypatch.setattr(Operations, "offload_if_due", counted)
    return ticks


def serving(database, act):
    async def play():
        service = Service(Settings(), database)
        service.readiness.start = service.readiness.warm_up  # The other tunes the whole process.
        async with service.running(), asyncio.timeout(60):
            await act(service)

    asyncio.run(play())


async def until(pool, task_id, state):
    while pool.status(task_id).state != state:
        await asyncio.sleep(0.005)


@on_both_databases
def test_only_a_pool_with_something_to_decide_is_ticked(database, ticks, monkeypatch):
    """The tasks come through another replica, before the start and after it."""
    _, running, busy = (Local(database, name).put(**AUTOMATIC) for name in ("empty", "run", "busy"))
    running.submit(1, deadline_ms=1e6)
    assert running.offload()["accepted"]
    busy.submit(0, deadline_ms=1e6)

    async def act(service):
        for n in (1, 2):
            await until(busy, f"task-{n - 1}", "running")
            busy.submit(n, deadline_ms=1e6)
        await until(busy, "task-2", "running")
        await service.write("busy", lambda: None)
        so_far = ticks.copy()
        await asyncio.sleep(0.05)
        assert (ticks, list(ticks)) == (so_far, ["busy"])

    monkeypatch.setattr(ticker, "POLL_INTERVAL_S", 0.01)
    serving(database, act)


def test_a_report_or_a_new_interval_starts_the_rounds_at_once(database, monkeypatch):
    pool = Local(database).put(**AUTOMATIC | {"round_interval_ms": 1e9})

    async def act(service):
        pool.do, change = service.do, partial(service.write, "pool")
        await change(partial(pool.submit, 1, deadline_ms=1e6))
        await change(partial(pool.put, **AUTOMATIC))
        await until(pool, "task-1", "running")
        await change(partial(pool.submit, 2, deadline_ms=1e6))
        await until(pool, "task-2", "running")
        await change(partial(pool.capacity, pool.status("task-2").grant.node, 0))
        await until(pool, "task-2", "rejected")

    monkeypatch.setattr(ticker, "POLL_INTERVAL_S", 1e6)
    serving(database, act)


@pytest.mark.parametrize(("max_bytes", "loads"), [(cache.MAX_BYTES, 70), (500_000, 140)])
def test_pools_stay_in_memory_as_far_as_their_sizes_allow(database, monkeypatch, max_bytes, loads):
    pool, loaded, load = Local(database), [], store.load
    monkeypatch.setattr(cache, "MAX_BYTES", max_bytes)
    monkeypatch.setattr(store, "load", lambda *found: loaded.append(1) or load(*found))
    for n in range(140):
        pool.name = str(n % 70)
        (pool if n >= 70 else pool.put()).tasks([])
    assert len(loaded) == loads
