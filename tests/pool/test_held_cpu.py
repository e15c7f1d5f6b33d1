"""CPU that executing tasks hold: until when, and what newcomers are told of it."""

import pytest

from bbu_controller.deciding import decide
from bbu_controller.schemas import Scenario, parse
from tests.pool.examples import network
from tests.pool.local import Local


def filled(database, **options):
    """Return a pool whose only CPU is nearly all held, from about 1 ms to 40 ms."""
    pool = Local(database).put(network=network(edge_hz=0), options=options)
    pool.submit(1, cycles=(39 - options.get("control_delay_ms", 0)) * 1e6, bits=1e3)
    assert pool.offload()["accepted"]
    return pool


@pytest.mark.parametrize(("now_ms", "accepted"), [(29, 0), (35, 1)])
def test_cpu_is_free_for_a_grant_that_starts_after_its_holder_ends(database, now_ms, accepted):
    pool = filled(database, control_delay_ms=10)
    pool.submit(2, cycles=2.9e7, bits=1e3)
    assert len(pool.offload(now_ms=now_ms)["accepted"]) == accepted
    assert pool.capacity("bbu", 1.001e9).at_risk == []
    assert len(pool.capacity("bbu", 5e8).at_risk) == 1 + accepted


def test_a_task_kept_out_by_executing_tasks_meets_contention_and_replays_so(database):
    pool = filled(database)
    pool.submit(2, cycles=1e7)
    pool.submit(3, cycles=5e7, bits=1e3)
    pool.submit(4, cycles=5e7, bits=1e8)
    decision = pool.offload(now_ms=20)
    crowded, large, slow = decision["rejected"]
    assert [r["reason"] for r in decision["rejected"]] == ["contention", "compute", "radio"]
    assert crowded["bottleneck"] == {"kind": "node", "id": "bbu"}
    assert "min_deadline_ms" not in crowded
    assert large["min_deadline_ms"] == pytest.approx(50, rel=1e-3)

    idle = Local(database, "idle").put(network=network(edge_hz=0))
    idle.submit(4, cycles=5e7, bits=1e8)
    assert slow["min_deadline_ms"] == pytest.approx(
        idle.offload()["rejected"][0]["min_deadline_ms"]
    )

    scenario = parse(pool.reader.decision("pool", "2", "scenario"), Scenario)
    assert decide(scenario).model_dump()["rejected"] == decision["rejected"]


@pytest.mark.parametrize("heavy", [{"cycles": 5e7}, {"bits": 1e7, "cycles": 2e7}])
def test_a_task_resent_with_its_min_deadline_is_accepted_and_with_less_is_not(database, heavy):
    pool = Local(database).put(network=network(edge_hz=0))
    pool.submit(1, created_ms=5, **heavy)
    min_ms = pool.offload(now_ms=20)["rejected"][0]["min_deadline_ms"]
    for name, deadline_ms, accepted in (("less", 0.999 * min_ms, 0), ("least", min_ms, 1)):
        pool.submit(1, id=name, created_ms=5, deadline_ms=deadline_ms, **heavy)
        assert len(pool.offload()["accepted"]) == accepted
