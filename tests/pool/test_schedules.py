"""Pools that schedule CPU over time. Expected figures follow from the decisions' own steps."""

import json

import numpy as np
import pytest

from bbu_controller.deciding import check, decide
from bbu_controller.errors import UnsupportedError
from bbu_controller.pool import rounds
from bbu_controller.schemas import Decision, Scenario, parse
from tests.pool.examples import channel, network, task
from tests.pool.local import Local
from tests.pool.timeline import Timeline

ON = {"schedule": True}
OFF = {"schedule": False}
BBU_ONLY = network(edge_hz=0)


@pytest.fixture
def pool(database):
    return Local(database).put(network=BBU_ONLY, options=ON)


def scenario_of(pool, decision):
    return json.loads(pool.reader.decision(pool.name, decision["id"], "scenario"))


def names(entries):
    return [entry["task"] for entry in entries]


def cycles(steps, after_ms=0):
    spans = ((max(s["from_ms"], after_ms), s["to_ms"], s["cpu_hz"]) for s in steps)
    return sum(hz * max(0, to_ms - from_ms) for from_ms, to_ms, hz in spans) / 1e3


def start_long_task(pool, **fields):
    """The task uploads within a few milliseconds, and then takes half of a node of 1 GHz."""
    pool.submit(1, **{"cycles": 5e7, "bits": 1e4, "deadline_ms": 100} | fields)
    (grant,) = pool.offload(now_ms=0)["accepted"]
    assert grant["latency_ms"]["tx"] < 5
    return grant


def test_an_executing_task_gives_way_to_an_urgent_one(pool):
    grant = start_long_task(pool)
    pool.submit(2, cycles=9e6, bits=1e4, deadline_ms=12)
    assert not pool.offload(now_ms=10, options=OFF, dry_run=True)["accepted"]

    decision = pool.offload(now_ms=10)
    (changed,) = decision["rescheduled"]
    assert names(decision["accepted"]) == ["task-2"]
    assert cycles(changed["cpu_schedule"]) == pytest.approx(cycles(grant["cpu_schedule"], 10))
    status = pool.status("task-1").model_dump()
    assert (status["decision"], status["schedule_origin_ms"]) == ("2", 10)
    assert (status["cpu_schedule"], status["grant"]) == (changed["cpu_schedule"], grant)
    stored = parse(json.dumps(scenario_of(pool, decision)).encode(), Scenario)
    assert check(stored, Decision.model_validate(decision)).valid


def test_times_count_from_when_the_decision_takes_effect_and_allow_for_the_path(pool):
    pool.put(network=network(bbu_hz=0, delay_ms=20), options=ON | {"control_delay_ms": 3})
    grant = start_long_task(pool)
    decision = pool.offload(now_ms=10)
    (executing,) = scenario_of(pool, decision)["executing"]
    assert executing["cycles"] == pytest.approx(5e7)
    assert executing["from_ms"] == pytest.approx(3 + grant["latency_ms"]["tx"] + 20 - 13)
    assert executing["to_ms"] == pytest.approx(100 - 20 - 13)

    assert pool.offload(now_ms=90)["rescheduled"] == []
    assert pool.status("task-1").state == "running", "its result is on its way"
    pool.offload(now_ms=100)
    assert pool.status("task-1").state == "done"


@pytest.mark.parametrize("before_ms", [0, 1e-13, 1e-11, 9e-10, 2e-9, 1e-8, 1e-7, 1e-6, 1e-4])
def test_a_round_just_before_a_task_ends_on_a_full_node_breaks_nothing(pool, before_ms):
    pool.submit(1, cycles=9e6, bits=1e4, deadline_ms=10)
    pool.submit(2, cycles=2.03e7, bits=1e4, deadline_ms=30)
    first, _ = pool.offload(now_ms=0)["accepted"]
    now_ms = first["cpu_schedule"][-1]["to_ms"] - before_ms
    for _ in range(3):
        decision = pool.offload(now_ms=now_ms)
        assert not decision["broken"]
    if "task-1" not in names(decision["rescheduled"]):
        assert decision["rescheduled"][0]["cpu_schedule"][0]["from_ms"] >= 0.9 * before_ms


def defer_second_task(pool):
    """The fronthaul carries one of the two uploads at a time."""
    pool.put(network=network(fronthaul_bps=1e7), options=ON)
    pool.offload(now_ms=0)
    pool.submit(1, bits=2.5e5, deadline_ms=28, weight=5)
    pool.submit(2, bits=2.5e5, deadline_ms=70)
    decision = pool.offload(now_ms=10)
    assert (names(decision["accepted"]), names(decision["deferred"])) == (["task-1"], ["task-2"])
    return decision


def test_a_deferred_task_stays_pending_and_its_deadline_counts_from_the_first_decision(pool):
    first = defer_second_task(pool)
    status = pool.status("task-2")
    assert (status.state, status.deferred) == ("pending", first["deferred"][0]["detail"])
    assert (pool.reader.pool("pool")[1].pending, pool.reader.pool("pool")[1].deferred) == (1, 1)
    assert b'outcome="deferred",pool="pool"} 1.0' in pool.do.metrics.exposition()
    pool.tasks([task(2, bits=2.5e5, deadline_ms=70)])  # A retry is still the same task.

    assert names(pool.offload(now_ms=20)["deferred"]) == ["task-2"]
    pool.restart()
    assert pool.offload(now_ms=81, dry_run=True)["rejected"][0]["reason"] == "expired"
    (grant,) = pool.offload(now_ms=40, options=OFF)["accepted"]
    assert grant["latency_ms"]["total"] == pytest.approx(10 + 70 - 40)
    assert pool.status("task-2").deferred is pool.reader.pool("pool")[1].deferred is None


def test_a_deferred_task_can_be_cancelled(pool):
    defer_second_task(pool)
    assert pool.cancel("task-2").state == "cancelled"
    assert pool.offload(now_ms=20)["deferred"] == []


def test_the_next_round_is_expected_after_the_usual_gap(pool):
    def expected_ms(now_ms):
        foresight = scenario_of(pool, pool.offload(now_ms=now_ms)).get("foresight")
        return foresight and foresight["next_round_ms"]

    assert [expected_ms(ms) for ms in (7, 7, 17, 27, 27, 37)] == [None, None, 10, 10, 10, 10]
    pool.offload(now_ms=38, dry_run=True)
    assert [expected_ms(ms) for ms in (900, 901, 905, 909, 913)] == [10, 10, 10, 4, 4]


def test_foresight_holds_the_last_arrivals_whatever_history_is_kept(database):
    pool = Local(database, keep_tasks=5).put()
    pool.csi([channel(k, amplitude=1e-9) for k in range(300)])
    for n in range(3):
        fields = {"created_ms": 10 * n, "weight": n + 1}
        batch = [task(k, cycles=1e3 + k, **fields) for k in range(100 * n, 100 * n + 100)]
        pool.tasks(batch, now_ms=10 * n + 2)
        pool.offload(now_ms=10 * n + 5)
    pool.tasks([task(300, created_ms=0, deadline_ms=1)], now_ms=30)
    remembered = scenario_of(pool, pool.offload(now_ms=35, options=ON))["foresight"]
    pool.restart()
    assert scenario_of(pool, pool.offload(now_ms=35, options=ON))["foresight"] == remembered
    assert remembered["cycles"] == [1e3 + k for k in range(45, 300)]
    assert remembered["age_ms"] == [33] * 55 + [23] * 100 + [13] * 100
    assert remembered["weight"] == [1] * 55 + [2] * 100 + [3] * 100
    assert remembered["deadline_ms"] == [38] * 255


def test_a_node_that_shrinks_costs_the_cycles_that_it_missed_and_no_promise(pool):
    grant = start_long_task(pool)
    assert pool.capacity("bbu", 1e8, now_ms=20).at_risk == ["task-1"]
    pool.capacity("bbu", 1e9, now_ms=30)
    assert "bbu" in pool.status("task-1").at_risk
    decision = pool.offload(now_ms=40)
    (changed,) = decision["rescheduled"]
    assert cycles(changed["cpu_schedule"]) == pytest.approx(cycles(grant["cpu_schedule"], 20))
    assert pool.status("task-1").at_risk is None


def test_a_shortage_that_is_over_before_the_first_step_costs_nothing(pool):
    start_long_task(pool)
    assert pool.capacity("bbu", 0).at_risk == ["task-1"]
    pool.capacity("bbu", 1e9, now_ms=1e-3)
    assert pool.status("task-1").at_risk is None


def test_a_node_that_shrinks_for_good_keeps_the_weightier_task(pool):
    pool.submit(1, cycles=4e7, bits=1e4, deadline_ms=100)
    pool.submit(2, cycles=4e7, bits=1e4, deadline_ms=100, weight=2)
    pool.offload(now_ms=0)
    assert pool.capacity("bbu", 5e8, now_ms=10).at_risk == ["task-1"]
    decision = pool.offload(now_ms=10)
    assert (decision["broken"], names(decision["rescheduled"])) == (["task-1"], ["task-2"])
    assert "offers 5e+08 Hz" in pool.status("task-1").rejection.detail


@pytest.mark.parametrize("options", [ON, OFF])
def test_a_lower_limit_per_task_puts_faster_tasks_at_risk(pool, options):
    pool.put(network=network(bbu_hz=0), options=options)
    start_long_task(pool)
    pool.tasks([], now_ms=20)
    pool.put(network=network(bbu_hz=0, core_hz=6e8), options=options)
    assert pool.status("task-1").at_risk is None
    pool.put(network=network(bbu_hz=0, core_hz=4e8), options=options)
    assert "at most 4e+08 Hz" in pool.status("task-1").at_risk
    assert pool.offload()["broken"] == ["task-1"]


def test_an_upload_that_misses_its_first_step_makes_up_for_it(pool):
    pool.submit(1, cycles=2e7, deadline_ms=100)
    (grant,) = pool.offload(now_ms=0)["accepted"]
    assert pool.csi([channel(1, 0.7e-4)]).at_risk == ["task-1"]
    arrives_ms = 1e3 * 1e5 / (2e7 * np.log2(1 + 0.49 * 10 ** (grant["sinr_db"] / 10)))
    now_ms = arrives_ms + 10
    (changed,) = pool.offload(now_ms=now_ms)["rescheduled"]
    steps = grant["cpu_schedule"]
    done = cycles(steps, arrives_ms) - cycles(steps, now_ms)
    assert cycles(changed["cpu_schedule"]) == pytest.approx(2e7 - done)


def test_a_longer_path_brings_the_last_cycle_forward(pool):
    pool.put(network=network(bbu_hz=0), options=ON)
    start_long_task(pool)
    pool.tasks([], now_ms=20)
    pool.put(network=network(bbu_hz=0, delay_ms=30), options=ON)
    assert "behind its schedule" in pool.status("task-1").at_risk
    (changed,) = pool.offload()["rescheduled"]
    assert changed["cpu_schedule"][-1]["to_ms"] == pytest.approx(100 - 30 - 20)
    assert pool.status("task-1").ends_ms == pytest.approx(100)


@pytest.mark.parametrize("end", [Local.complete, Local.cancel])
def test_a_task_that_ends_early_frees_its_steps(pool, end):
    start_long_task(pool)
    pool.offload(now_ms=10)
    end(pool, "task-1")
    decision = pool.offload(now_ms=20)
    assert (decision["rescheduled"], decision["resources"][0]["used"]) == ([], 0)


def test_a_constant_share_becomes_a_schedule_and_then_holds_its_peak(pool):
    pool.put(network=BBU_ONLY)
    grant = start_long_task(pool)
    (changed,) = pool.offload(now_ms=10, options=ON)["rescheduled"]
    done = grant["cpu_hz"] * (10 - grant["latency_ms"]["tx"]) / 1e3
    assert cycles(changed["cpu_schedule"]) == pytest.approx(5e7 - done)

    decision = pool.offload(now_ms=20)
    peak_hz = max(step["cpu_hz"] for step in changed["cpu_schedule"])
    assert not {"rescheduled", "deferred"} & decision.keys()
    assert scenario_of(pool, decision)["network"]["nodes"][0]["cpu_hz"] == 1e9 - peak_hz
    assert decision["resources"][0]["used"] == peak_hz


@pytest.mark.parametrize("method", ["jto", "asm"])
def test_a_round_keeps_schedules_if_constant_shares_would_break_an_upload(pool, method):
    pool.submit(1, cycles=8e6, deadline_ms=10)
    pool.submit(2, cycles=2e7, deadline_ms=40)
    assert len(pool.offload(now_ms=0)["accepted"]) == 2
    decision = pool.offload(now_ms=0.1, options=OFF | {"method": method})
    assert (decision["broken"], len(decision["updated"])) == ([], 2)
    assert decision["warnings"][-1].startswith("/options/schedule: this round was decided with")
    replayed = decide(parse(json.dumps(scenario_of(pool, decision)).encode(), Scenario))
    assert replayed.model_dump()["updated"] == decision["updated"]


def test_a_round_keeps_constant_shares_if_schedules_would_save_nothing(pool):
    start_long_task(pool)
    pool.capacity("bbu", 0)
    decision = pool.offload(options=OFF)
    assert (decision["broken"], decision["warnings"]) == (["task-1"], [])
    assert "rescheduled" not in decision


def test_the_papers_methods_are_refused_what_they_cannot_honour(pool):
    def pointer(act, *arguments, **fields):
        with pytest.raises(UnsupportedError) as refusal:
            act(*arguments, **fields)
        return refusal.value.faults[0].pointer

    asm = {"method": "asm"}
    assert pointer(pool.offload, options=asm) == "/options/schedule"
    assert pointer(pool.put, options=ON | asm) == "/options/schedule"
    capped = network(core_hz=1e9)
    assert pointer(pool.put, network=capped, options=asm) == "/network/nodes/1/max_task_hz"
    pool.put(network=network(core_hz=4e9), options=asm)
    assert pointer(pool.capacity, "edge", 5e9) == "/cpu_hz"


def test_an_automatic_round_is_due_for_a_task_that_is_deferred_or_at_risk(database, monkeypatch):
    now_ms = 1.8e12
    monkeypatch.setattr("time.time", lambda: now_ms / 1e3)
    config = {"clock": "wall", "round_interval_ms": 10, "options": ON}
    pool = Local(database).put(network=network(fronthaul_bps=1e7, edge_hz=0), **config)

    def is_due():
        with pool.do.store.edit("pool") as edit:
            return rounds.is_due(edit.pool)

    pool.submit(1, bits=2.5e5, deadline_ms=28, weight=5)
    pool.submit(2, bits=2.5e5, deadline_ms=100, cycles=2e7)
    assert names(pool.offload()["deferred"]) == ["task-2"]
    now_ms += 30
    assert is_due()
    assert names(pool.offload()["accepted"]) == ["task-2"]
    now_ms += 40
    assert not is_due()
    assert pool.capacity("bbu", 1e8).at_risk == ["task-2"]
    assert is_due()


@pytest.mark.parametrize("seed", range(6))
def test_an_overloaded_pool_in_an_unchanging_world_keeps_every_promise(database, seed):
    random, world = np.random.default_rng(seed), network(3e8, 9e8, core_hz=4e8)
    now_ms, options = 1.8e12 * (seed % 2), ON | {"control_delay_ms": seed % 3}
    pool, timeline = Local(database).put(network=world, options=options), Timeline(world, 0, now_ms)
    heard = [channel(ue, seed=seed) for ue in range(20)]
    pool.csi(heard, now_ms=now_ms)
    timeline.tell_channels(now_ms, "rrh-1", heard)
    for n in range(60):
        now_ms += random.choice([0, 1e-3, 2, 5, 10])
        tasks = [
            task(
                f"{n}-{k}",
                ue=f"ue-{random.integers(20)}",
                cycles=random.uniform(1e6, 1e7),
                bits=random.uniform(1e4, 5e4),
                deadline_ms=random.uniform(10, 80),
            )
            for k in range(random.poisson(2))
        ]
        pool.tasks(tasks, now_ms=now_ms)
        timeline.tell_tasks(tasks)
        decision = pool.offload(options={"schedule": seed < 3 or bool(random.random() < 0.6)})
        assert not decision["broken"]
        timeline.tell_decision(decision)
        assert not pool.csi(heard).at_risk
    timeline.check()
