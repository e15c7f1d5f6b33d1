"""Neither a mistyped control delay nor a system clock that is set back stops a pool."""

from types import SimpleNamespace

import pytest

from bbu_controller.errors import InvalidInputError
from bbu_controller.pool import clock, wall_clock
from tests.pool.local import Local

HOUR_MS = 3.6e6


def with_a_task_at_risk(database):
    pool = Local(database).put()
    pool.submit(1)
    pool.capacity(pool.offload()["accepted"][0]["node"], 0, now_ms=1)
    return pool


def status(pool):
    return pool.reader.pool("pool")[1]


@pytest.mark.parametrize("is_configured", [False, True])
def test_a_round_with_a_delay_of_an_hour_is_refused_and_holds_nothing_back(database, is_configured):
    pool, mistyped = with_a_task_at_risk(database), {"options": {"control_delay_ms": HOUR_MS}}
    if is_configured:
        pool.put(network=status(pool).network.model_dump(), **mistyped)
    with pytest.raises(InvalidInputError) as refusal:
        pool.offload(**({} if is_configured else mistyped))
    assert refusal.value.faults[0].pointer == "/options/control_delay_ms"
    pool.put()
    pool.submit(2)
    decision = pool.offload(now_ms=2)
    assert (decision["effective_ms"], len(decision["accepted"])) == (2, 1)


def test_a_long_delay_that_holds_rounds_back_shows_in_the_status_and_the_reasons(database):
    pool = with_a_task_at_risk(database)
    assert pool.offload(options={"control_delay_ms": 5000})["broken"] == ["task-1"]
    assert "takes effect in 5000 ms" in status(pool).warnings[0]
    pool.submit(2)
    assert pool.offload(now_ms=10)["rejected"][0]["reason"] == "control_delay"
    pool.submit(3)
    assert pool.offload(now_ms=5001)["accepted"]
    assert status(pool).warnings is None


def test_tasks_that_outlast_a_long_delay_may_have_it_until_they_are_cancelled(database):
    pool = Local(database).put()
    pool.submit(1, deadline_ms=2 * HOUR_MS)
    assert pool.offload(options={"control_delay_ms": HOUR_MS})["accepted"]
    assert "takes effect in 3.6e+06 ms" in status(pool).warnings[0]
    pool.cancel("task-1")
    assert status(pool).warnings is None


@pytest.fixture
def system(monkeypatch):
    system = SimpleNamespace(elapsed_ms=0.0, origin_ms=1.7e12)
    clocks = SimpleNamespace(
        time=lambda: (system.origin_ms + system.elapsed_ms) / 1e3,
        monotonic=lambda: system.elapsed_ms / 1e3,
    )
    monkeypatch.setattr(wall_clock, "time", clocks)
    return system


@pytest.mark.parametrize("restarts", [False, True])
def test_a_pool_runs_on_when_the_system_clock_is_set_back(database, system, caplog, restarts):
    pool = Local(database).put(clock="wall", round_interval_ms=10)
    pool.submit(1)
    pool.do.offload_if_due("pool")
    system.elapsed_ms += 100
    before = status(pool)
    assert (pool.status("task-1").state, before.warnings) == ("done", None)

    if restarts:
        pool.tasks([])
        clock.WALL = wall_clock.WallClock()
        pool.restart()
    system.origin_ms -= HOUR_MS
    assert (pool.status("task-1").state, status(pool).now_ms) == ("done", before.now_ms)
    for n in (2, 3):
        pool.submit(n)
        system.elapsed_ms += 20
        pool.do.offload_if_due("pool")
        assert pool.status(f"task-{n}").state == "running"
    assert status(pool).now_ms == pytest.approx(before.now_ms + 40, abs=0.1)
    assert "3,600,000 ms behind" in status(pool).warnings[0]
    assert caplog.messages.count("system clock set back") == 1


def test_the_system_clock_catches_up_with_a_clock_that_is_read_all_the_time(system):
    wall = wall_clock.WallClock()
    shown_ms = [wall.read(0)]
    system.origin_ms -= 200
    for _ in range(20_000):
        system.elapsed_ms += 10
        shown_ms.append(wall.read(0))
    assert shown_ms == sorted(shown_ms)
    assert shown_ms[-1] == pytest.approx(system.origin_ms + system.elapsed_ms, abs=1e-3)
