"""Two processes on one PostgreSQL."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice

import pytest

from bbu_controller.pool.state import Change
from bbu_controller.store import announcements
from bbu_controller.store.database import Database
from bbu_controller.store.errors import UnavailableError
from tests.api.client import Remote
from tests.pool.examples import network
from tests.pool.local import Local


def test_replicas_that_race_on_one_pool_decide_each_task_once_and_tell_every_reader(
    serve, postgres_url
):
    with ThreadPoolExecutor(4) as threads:
        servers = list(threads.map(lambda _: serve(db=postgres_url), range(2)))
        here, there = pools = [Remote(server, "raced") for server in servers]
        list(threads.map(lambda pool: pool.create(network=network(2e8, 4e8)), pools))

        def race(lane):
            pool = pools[lane % 2]
            for n in range(lane, 60, 4):
                pool.submit(n)
                yield pool.call("POST", "/offload", headers={"Idempotency-Key": f"{n // 2}"})

        with here.events() as ours, there.events() as theirs:
            answers = [d for lane in threads.map(list, map(race, range(4))) for d in lane]
            here.post("/offload")
            stored = there.every("/decisions")[::-1]
            assert [d["id"] for d in stored] == [str(n) for n in range(1, 32)]
            assert all(answers.count(decision) == 2 for decision in stored[:-1])
            for events in (ours, theirs):
                assert [data for _, _, data in islice(events, 31)] == stored

    decided = [entry["task"] for d in stored for entry in d["accepted"] + d["rejected"]]
    assert sorted(decided) == sorted(f"task-{n}" for n in range(60))
    # The clock stood still, so all that either replica ever accepted holds its CPU at once.
    grants = [task["grant"] for task in here.every("/tasks", state="running")]
    assert 0 < len(grants) < 60
    for node, cpu_hz in (("bbu", 2e8), ("edge", 4e8)):
        assert sum(g["cpu_hz"] for g in grants if g["node"] == node) <= cpu_hz * (1 + 1e-9)

    # Automatic rounds go on when the replica that was asked for them dies.
    automatic = Remote(servers[0], "automatic").create(clock="wall", round_interval_ms=10)
    servers[0].kill()
    automatic.server = servers[1]
    with automatic.events() as events:
        automatic.submit(1)
        assert next(events)[2]["accepted"][0]["task"] == "task-1"


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_replicas_that_take_turns_build_the_scenarios_that_one_service_would(database):
    def scenarios(name, replicas):
        services = [Local(database, name) for _ in range(replicas)]
        services[0].put(network=network(2e8, 4e8), options={"schedule": True})
        for n in range(12):
            pool = services[n % replicas]
            pool.submit(2 * n, 2 * n + 1, cycles=4e6, bits=2e4)
            decision = pool.offload(now_ms=1.8e12 + 7.3 * n)
            yield pool.reader.decision(name, decision["id"], "scenario")

    alone = list(scenarios("alone", 1))
    assert list(scenarios("shared", 2)) == alone
    assert all(part in alone[-1] for part in (b'"executing"', b'"foresight"'))


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_decision_is_announced_to_other_replicas(database):
    pool = Local(database).put()

    async def hear():
        keys = asyncio.Queue()
        listening = asyncio.create_task(announcements.listen(database, keys.put_nowait))
        while keys.empty():
            await asyncio.to_thread(pool.offload)
        listening.cancel()
        return keys.get_nowait()

    assert asyncio.run(asyncio.wait_for(hear(), 30)) == pool.reader.pool("pool")[0]


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_replica_that_freezes_in_a_round_loses_the_pool_and_stores_nothing(
    database, database_url
):
    other = Local(database).put()
    other.submit(1)
    with closing(Database(database_url, lock_timeout_s=0.3)) as impatient:

        def thaw_too_late():
            with Local(impatient).do.store.edit("pool") as edit:
                assert len(other.offload()["accepted"]) == 1
                edit.commit(Change(now_ms=7))

        with pytest.raises(UnavailableError):
            thaw_too_late()
        assert Local(impatient).offload()["now_ms"] == 0


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_replicas_that_take_turns_learn_what_one_service_would(database):
    def learned(name, replicas):
        services = [Local(database, name) for _ in range(replicas)]
        services[0].put(options={"schedule": True, "reliability": 0.99})
        for n in range(6):
            here, there = services[n % replicas], services[(n + 1) % replicas]
            here.submit(n, kind=f"kind-{n % 2}", bits=1e6)
            here.offload(now_ms=10 * n, only_journal=True)
            there.progress({"task": f"task-{n}", "sent_bits": 1}, now_ms=10 * n + 5)
            ended = {"task": f"task-{n}", "done_cycles": 2e6, "ended_ms": 10 * n + 9}
            for pool in (here, there):
                pool.progress(ended, now_ms=10 * n + 9)
        return there.reader.pool(name)[1].reliability

    alone = learned("alone", 1)
    assert (learned("shared", 2), alone.kept, len(alone.rrhs)) == (alone, 6, 1)
