"""Work that only looks brief leaves the event loop before its costly step.

The loop's CPU clock stands still here, so that only the estimates of the steps count.
"""

import asyncio
import threading
from functools import partial
from types import SimpleNamespace

import pytest

from bbu_controller import deciding, errors, time_budget
from bbu_controller.api import brief_jobs, operations
from bbu_controller.api.service import Service
from bbu_controller.errors import InvalidInputError
from bbu_controller.pool import achievable_rate
from bbu_controller.schemas import Channel, validate
from bbu_controller.schemas.pool import RoundRequest
from bbu_controller.settings import Settings
from bbu_controller.store import channel_rows, store
from tests.pool.examples import channel, network, task
from tests.pool.local import Local


@pytest.fixture
def cpu(monkeypatch):
    cpu = SimpleNamespace(used_s=0.0)
    for module in (time_budget, operations):
        monkeypatch.setattr(module, "time", SimpleNamespace(thread_time=lambda: cpu.used_s))
    return cpu


@pytest.fixture
def pool(database, cpu):
    pool = Local(database)
    pool.service = Service(Settings(), database)
    pool.service.readiness.warm_up()
    pool.do = pool.service.do
    return pool


@pytest.fixture
def places(monkeypatch):
    """Watch a function, and return the list of where it has run since."""

    def watch(module, name):
        function, seen = getattr(module, name), []

        def watched(*arguments, **named):
            seen.append(
                "loop" if threading.current_thread() is threading.main_thread() else "thread"
            )
            return function(*arguments, **named)

        monkeypatch.setattr(module, name, watched)
        return seen

    return watch


def report(pool, job, body_bytes=0):
    return asyncio.run(pool.service.report("pool", job, 1, body_bytes))


def offload(pool, **body):
    return asyncio.run(pool.service.offload("pool", validate(body, RoundRequest), None))


@pytest.mark.parametrize(("stale", "place"), [(300, "loop"), (2_075, "thread")])
def test_a_channel_that_expires_many_others(pool, places, stale, place):
    pool.put(csi_max_age_ms=10).csi([{"ue": str(n), "gain_db": -90} for n in range(stale)])
    seen = places(channel_rows, "statements")
    report(pool, partial(pool.csi, [channel(1)], now_ms=20))
    assert seen == [place]
    pool.restart()
    with pool.do.store.edit("pool") as edit:
        assert list(edit.pool.channels) == [("rrh-1", "ue-1")]


def wide(ue, antennas, vectors):
    rows = [[1e-4 * (1 + (n == ue)) for n in range(antennas)]] * vectors
    return Channel.from_vector("rrh-1", f"ue-{ue}", rows).model_dump()


RADIOS = [
    pytest.param({"receiver": "mmse"}, 4, 1, "loop", id="small"),
    pytest.param({"receiver": "mmse"}, 256, 1, "thread", id="large array"),
    pytest.param({"subbands": 2}, 64, 2_048, "thread", id="many vectors"),
]


def on_one_rrh(pool, radio, antennas):
    rrhs = [{"id": "rrh-1", "antennas": antennas, "fronthaul_bps": 6e8}]
    pool.put(network=network(rrhs=rrhs, radio=radio))


@pytest.mark.parametrize(("radio", "antennas", "vectors", "place"), RADIOS)
def test_a_channel_that_takes_long_to_judge(pool, places, radio, antennas, vectors, place):
    on_one_rrh(pool, radio, antennas)
    pool.csi([wide(n, antennas, 1) for n in range(6)])
    pool.tasks([task(n, bits=1e4) for n in range(6)])
    assert len(pool.offload()["accepted"]) == 6
    seen = places(achievable_rate, "to_receiver")
    report(pool, partial(pool.csi, [wide(0, antennas, vectors)]))
    assert set(seen) == {place}


@pytest.mark.parametrize(("radio", "antennas", "vectors", "place"), RADIOS)
def test_a_costly_round_after_an_empty_one(pool, places, radio, antennas, vectors, place):
    on_one_rrh(pool, radio, antennas)
    pool.offload()
    pool.csi([wide(n, antennas, vectors) for n in range(2)])
    seen = places(deciding, "decide")
    offload(pool, tasks=[task(n, rrh="rrh-1") for n in range(2)])
    assert seen == [place]


def test_a_round_that_solves_again_for_its_reliability(pool, places, cpu, monkeypatch):
    def slowly(scenario, decide=deciding.decide):
        cpu.used_s += 0.008
        return decide(scenario)

    pool.put(options={"schedule": True, "reliability": 0.99}).offload()
    pool.submit(1, cycles=1e12)
    monkeypatch.setattr(deciding, "decide", slowly)
    seen = places(deciding, "decide")
    assert b'"id":"2"' in offload(pool)
    assert seen == ["loop", "thread", "thread"]


@pytest.mark.parametrize(("nodes", "on_the_loop"), [(900, 3), (2_000, 0)])
def test_mistyped_names_among_many_nodes(pool, cpu, monkeypatch, nodes, on_the_loop):
    def compare(name, candidates):
        cpu.used_s += 0.004
        threads.append(threading.current_thread())
        return []

    more = [{"id": f"n-{n}", "cpu_hz": 1, "energy_coefficient": 0} for n in range(nodes - 2)]
    pool.put(network=network(nodes=network()["nodes"] + more)).tasks([])
    threads = []
    monkeypatch.setattr(errors, "_shortlist", compare)
    with pytest.raises(InvalidInputError, match="At least 50"):
        report(pool, partial(pool.tasks, [task(n, allowed_nodes=["m-1"]) for n in range(64)]))
    assert threads.count(threading.main_thread()) == on_the_loop


def test_a_large_body_with_few_entries(pool, places):
    pool.put().offload()
    seen = places(channel_rows, "statements")
    for body_bytes in (brief_jobs.BRIEF_BODY_BYTES, brief_jobs.BRIEF_BODY_BYTES + 1):
        report(pool, partial(pool.csi, [channel(1)]), body_bytes)
    assert seen == ["loop", "thread"]


def test_a_pool_that_another_process_has_changed(pool, places, database):
    pool.put().offload()
    Local(database).submit(1)
    seen = places(store, "load")
    report(pool, partial(pool.csi, [channel(2)]))
    assert seen == ["thread"]
