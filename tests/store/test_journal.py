"""A round that has stored only its record loses nothing, whenever its rows are written."""

import asyncio
import json
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
from sqlalchemy import select

from bbu_controller import deciding
from bbu_controller.api import brief_jobs
from bbu_controller.api.routes.pools import list_pools
from bbu_controller.api.service import Service
from bbu_controller.pool import clock
from bbu_controller.schemas import validate
from bbu_controller.schemas.pool import RoundRequest
from bbu_controller.settings import Settings
from bbu_controller.store import tables
from tests.api.client import Remote
from tests.pool.examples import PROCESSOR, channel, network, task
from tests.pool.local import Local


def body(n):
    """Return the reports of a round in which tasks are accepted, rejected, slowed and broken."""
    kinds = {}, {"deadline_ms": 0.01}, {"local": PROCESSOR}, {"bits": 1e6}, {"cycles": 8e6}
    tasks = [task(5 * n + k, rrh="rrh-1", **kind) for k, kind in enumerate(kinds)]
    csi = [channel(ue, 1e-4 if ue >= 5 * n else 2e-5) for ue in range(max(0, 5 * n - 3), 5 * n + 5)]
    capacity = [{"node": "edge", "cpu_hz": 0 if n == 3 else 4e8}]
    return {"tasks": tasks, "csi": [c | {"rrh": "rrh-1"} for c in csi], "capacity": capacity}


def rows_of(database, key):
    with database.connect() as connection:
        return [
            [row[1:] for row in connection.execute(select(table).where(table.c.pool == key))]
            for table in (tables.channels, tables.tasks, tables.arrivals, tables.decisions)
        ]


@pytest.mark.parametrize("dies", [False, True])
@pytest.mark.parametrize("config", [{"clock": "simulated"}, {"clock": "wall"}], ids=str)
@pytest.mark.parametrize("schedule", [False, True])
def test_the_rows_are_those_of_a_round_stored_whole(database, monkeypatch, schedule, config, dies):
    def decide(scenario, decide=deciding.decide):
        if "task-10" in [task.id for task in scenario.tasks]:
            raise RuntimeError("a fault of the solver")
        decision = decide(scenario)
        vars(decision.summary)["solve_ms"] = 0.0
        return decision

    monkeypatch.setattr(deciding, "decide", decide)
    options = {"schedule": schedule, "control_delay_ms": 1.1}
    whole, journaled = (
        Local(database, name).put(network=network(3e8), options=options, **config)
        for name in ("whole", "journaled")
    )
    answers = []
    for n in range(6):
        timed = {"now_ms": 7.3 * n} if config["clock"] == "simulated" else {}
        monkeypatch.setattr(clock, "read", lambda kind, ms, n=n: 1.7e12 + 7.3 * n)
        answers.append(journaled.offload(f"key-{n}", only_journal=True, **body(n), **timed))
        assert answers[-1] == whole.offload(f"key-{n}", **body(n), **timed)
        assert journaled.reader.journaled_pools() == ["journaled"]
        if dies:
            journaled.restart()
    assert journaled.offload("key-5", **body(5), **timed) == answers[-1]
    assert rows_of(database, 1) == rows_of(database, 2)
    assert all(any(a[name] for a in answers) for name in ("accepted", "rejected", "broken"))


def test_a_lower_limit_does_not_lose_the_round(database):
    answer = Local(database).put().offload(only_journal=True, **body(0))
    pool = Local(database, max_csi_bytes=300, max_open_tasks=1)
    pool.do.catch_up("pool")
    assert json.loads(pool.reader.decision("pool", "1", "decision")) == answer


def test_a_deleted_pools_successor_does_not_repeat_its_number(database):
    pool = Local(database).put()
    pool.offload(only_journal=True)
    pool.do.delete_pool("pool")
    assert pool.put().offload()["id"] == "2"


def test_a_service_that_starts_writes_the_rows(serve, database, database_url):
    answer = Local(database).put().offload(only_journal=True, **body(0))
    assert Remote(serve(db=database_url), "pool").every("/decisions") == [answer]


def test_the_list_of_pools_waits_for_the_rows(database):
    service = Service(Settings(), database)
    service.readiness.warm_up()
    Local(database).put()
    service.do.offload("pool", RoundRequest(), None, only_journal=True)
    context = SimpleNamespace(service=service, allow=lambda _: None)
    (listed,) = json.loads(asyncio.run(list_pools(context)).body)["items"]
    assert listed["last_decision"] == "1"


def test_a_read_waits_for_rows_that_could_not_be_written_at_once(database, monkeypatch):
    async def play():
        service = Service(Settings(), database)
        service.readiness.warm_up()
        await service.offload("pool", RoundRequest(), None)
        answer = await service.offload("pool", validate(body(0), RoundRequest), None)
        with closing(sqlite3.connect(database.url.database)) as other:
            other.execute("BEGIN IMMEDIATE")
            read = service.read("pool", lambda: service.reader.decision("pool", "2", "decision"))
            reading = asyncio.create_task(read)
            await asyncio.sleep(0.05)
            assert (reading.done(), service.reader.journaled_pools()) == (False, ["pool"])
        assert await reading == answer

    monkeypatch.setattr(brief_jobs, "BRIEF_ROUND_S", 60)
    Local(database).put()
    asyncio.run(play())
