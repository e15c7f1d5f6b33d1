"""One pool's backlog, slow rounds or large bodies cost another pool nothing.

A job is held up by an event or by a lock on the file, so no test depends on how long a solve takes.
"""

import asyncio
import gzip
import json
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from bbu_controller.api import executors
from bbu_controller.api.service import Service
from bbu_controller.pool.errors import BusyError
from bbu_controller.settings import Settings
from tests.api.client import Remote, problem
from tests.api.test_limits import metric
from tests.live import Server, wait_until

KINDS = {
    "rounds": lambda service, pool, job: service.round(pool, job),
    "writes": lambda service, pool, job: service.write(pool, job),
    "reads": lambda service, pool, job: service.reads.run(job, pool),
}


def beside(database, kind, stuck_pools, act):
    """Call `act(service)` while a job is stuck for each entry of `stuck_pools`."""

    async def play():
        service, free = Service(Settings(solver_threads=2), database), threading.Event()
        stuck = [asyncio.create_task(KINDS[kind](service, p, free.wait)) for p in stuck_pools]
        await asyncio.sleep(0)
        try:
            return await asyncio.wait_for(act(service), 10)
        finally:
            free.set()
            await asyncio.gather(*stuck, return_exceptions=True)

    return asyncio.run(play())


@pytest.mark.parametrize("kind", KINDS)
def test_a_full_queue_refuses_its_own_pool_only(database, kind):
    async def act(service):
        with pytest.raises(BusyError, match="flooded"):
            await KINDS[kind](service, "flooded", lambda: None)
        return await KINDS[kind](service, "other", lambda: "served")

    assert beside(database, kind, ["flooded"] * 2_100, act) == "served"


@pytest.mark.parametrize("kind", KINDS)
def test_more_slow_pools_than_threads_do_not_hold_up_another(database, kind):
    def act(service):
        return KINDS[kind](service, "other", lambda: "served")

    assert beside(database, kind, [f"slow-{n}" for n in range(9)] * 2, act) == "served"


def test_naming_ever_more_pools_does_not_lift_the_limit(database, monkeypatch):
    async def act(service):
        with pytest.raises(BusyError, match="in all pools"):
            await service.round("other", lambda: None)

    monkeypatch.setattr(executors, "MAX_JOBS", 150)
    beside(database, "rounds", map(str, range(150)), act)


def test_brief_jobs_run_no_more_at_once_than_the_executor_has_threads(monkeypatch):
    async def play():
        executor, crowd = executors.Executor(2, 10, "jobs", spare_threads=8), threading.Barrier(3)
        jobs = (executor.run(lambda: crowd.wait(0.2), str(n)) for n in range(6))
        return await asyncio.gather(*jobs, return_exceptions=True)

    monkeypatch.setattr(executors, "SLOW_S", 60)
    assert all(isinstance(end, threading.BrokenBarrierError) for end in asyncio.run(play()))


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    limits = {"solver_threads": 1, "max_queued_solves": 5, "max_body_memory_bytes": 100_000_000}
    with Server(tmp_path_factory.mktemp("fair"), **limits) as server:
        yield server


@contextmanager
def commits_held(server):
    """Yield threads for requests. Those that store anything wait until the block ends."""
    file = server.folder / "bbu.db"
    with ThreadPoolExecutor(8) as threads, closing(sqlite3.connect(file)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield threads


def test_a_pool_decides_while_another_is_stuck_with_a_full_queue(small):
    stuck, other = Remote(small).create(), Remote(small).create()
    other.submit(1)
    with commits_held(small) as threads:
        queued = [threads.submit(stuck.post, "/offload") for _ in range(6)]
        wait_until(lambda: metric(small, "bbu_jobs", lane="rounds") == 6, 8)
        refusal = problem(stuck.send("POST", "/offload"), 429, "limit_reached")
        assert "BBU_MAX_QUEUED_SOLVES" in refusal["detail"]
        assert other.post("/offload", dry_run=True)["accepted"]
        assert not any(round_.done() for round_ in queued)
    assert {round_.result()["id"] for round_ in queued} == set("123456")


def round_with(channels, packing):
    """Return the body and headers of a round that takes about 1 kB a channel once parsed."""
    entry = {"rrh": "rrh-1", "re": [1] * 4, "im": [1] * 4}
    text = json.dumps({"csi": [entry | {"ue": str(n)} for n in range(channels)]})
    charset = "cp500" if packing == "ebcdic" else "utf-8"
    data = gzip.compress(text.encode()) if packing == "gzip" else text.encode(charset)
    return {"content": data, "headers": {"Content-Type": f"application/json; charset={charset}"}}


@pytest.mark.parametrize("packing", ["plain", "gzip", "ebcdic"])
def test_a_body_counts_for_what_it_becomes_until_its_round_ends(small, packing):
    stuck, other = Remote(small).create(), Remote(small).create()
    large, url = round_with(18_000, packing), f"{stuck.url}/offload"
    with commits_held(small) as threads:
        first = threads.submit(small.http.post, url, **large)
        wait_until(lambda: metric(small, "bbu_jobs", lane="rounds") == 1, 8)
        assert 18e6 < metric(small, "bbu_body_memory_bytes") < 50e6
        refusal = problem(small.http.post(url, **large), 429, "limit_reached")
        assert "BBU_MAX_BODY_MEMORY_BYTES" in refusal["detail"]
        theirs = threads.submit(small.http.post, f"{other.url}/offload", **large)
        wait_until(lambda: metric(small, "bbu_jobs", lane="rounds") == 2 or theirs.done(), 8)
    assert first.result().is_success
    assert theirs.result().is_success
    wait_until(lambda: metric(small, "bbu_body_memory_bytes") == 0, 8)


def test_a_body_that_could_never_fit_is_too_large_and_a_refused_one_holds_nothing(small):
    response = small.http.post("/v1/solve", **round_with(100_000, "gzip"))
    assert "BBU_MAX_BODY_MEMORY_BYTES" in problem(response, 413, "too_large")["detail"]
    assert small.http.post("/v1/solve", **round_with(100, "gzip")).status_code == 422
    wait_until(lambda: metric(small, "bbu_body_memory_bytes") == 0, 8)
