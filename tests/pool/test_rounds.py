"""A round grants, holds, mends and breaks."""

import pytest

from bbu_controller.errors import ConflictError
from bbu_controller.pool.errors import BusyError
from tests.pool.examples import channel, network, task
from tests.pool.local import Local

# Uploads at once, and then needs over half of the BBU for 100 ms.
HEAVY = {"bits": 10, "cycles": 6e7, "deadline_ms": 100, "allowed_nodes": ["bbu"]}


@pytest.fixture
def pool(database):
    return Local(database).put()


def names(entries):
    return [entry["task"] for entry in entries]


def reasons(decision):
    return {rejection["task"]: rejection["reason"] for rejection in decision["rejected"]}


@pytest.mark.parametrize("release", ["end", "complete", "cancel"])
def test_cpu_is_held_until_a_task_ends_or_is_ended(pool, release):
    pool.submit(1, **HEAVY)
    held_hz = pool.offload()["accepted"][0]["cpu_hz"]
    pool.submit(2, **HEAVY)
    refused = pool.offload(now_ms=50)
    assert list(reasons(refused)) == ["task-2"]
    assert (refused["resources"][0]["used"], refused["resources"][0]["capacity"]) == (held_hz, 1e9)
    if release != "end":
        getattr(pool, release)("task-1")
    pool.submit(3, **HEAVY)
    assert names(pool.offload(now_ms=100.001 if release == "end" else 50)["accepted"]) == ["task-3"]


def test_an_upload_in_flight_is_planned_afresh_with_the_bits_and_time_that_remain(pool):
    pool.submit(1)
    (first,) = pool.offload()["accepted"]
    pool.submit(2)
    (second,) = pool.offload(now_ms=10)["updated"]
    assert second["path"] == first["path"]
    sent = first["rate_bps"] * 10e-3 + second["rate_bps"] * second["latency_ms"]["tx"] / 1e3
    assert sent == pytest.approx(1e5)
    assert second["latency_ms"]["total"] <= 30


def test_a_ues_second_task_waits_for_the_first_upload_but_not_for_its_execution(pool):
    pool.submit(1, cycles=1e7)
    pool.tasks([task(2, ue="ue-1")])
    assert names(pool.offload()["accepted"]) == ["task-1"]
    waiting = pool.offload(now_ms=1)
    assert waiting["summary"]["requested"] == 0
    uploaded_ms = 1 + waiting["updated"][0]["latency_ms"]["tx"]
    assert names(pool.offload(now_ms=uploaded_ms + 0.1)["accepted"]) == ["task-2"]
    assert pool.status("task-1").state == "running"


def test_expired_tasks_do_not_hold_up_a_ues_fresh_one(pool):
    pool.csi([channel(1), channel(2)])
    stale = [task(n, ue="ue-1", created_ms=0) for n in (3, 4)]
    pool.tasks([*stale, task(1, created_ms=90), task(2, created_ms=0)])
    decision = pool.offload(now_ms=100)
    assert reasons(decision) == dict.fromkeys(["task-2", "task-3", "task-4"], "expired")
    assert decision["accepted"][0]["latency_ms"]["total"] <= 30
    assert (decision["summary"]["requested"], decision["summary"]["acceptance_ratio"]) == (4, 0.25)


def test_old_csi_admits_nothing_new_but_breaks_no_promise(pool):
    pool.put(csi_max_age_ms=5)
    pool.csi([channel(1), channel(2)])
    pool.tasks([task(1)])
    pool.offload(now_ms=5)
    pool.csi([channel(3)], now_ms=6)
    pool.tasks([task(2)])
    decision = pool.offload()
    assert (names(decision["updated"]), reasons(decision)) == (["task-1"], {"task-2": "no_csi"})


def test_the_control_delay_is_taken_off_a_deadline_once(pool):
    pool.put(options={"control_delay_ms": 4})
    pool.submit(1)
    for now_ms in (0, 1, 2, 10):
        decision = pool.offload(now_ms=now_ms)
        (grant,) = decision["accepted"] + decision["updated"]
        assert decision["effective_ms"] == now_ms + 4
        assert now_ms + 4 + grant["latency_ms"]["total"] == pytest.approx(40, abs=0.01)
    assert pool.offload(now_ms=11, options={"control_delay_ms": 0})["effective_ms"] == 14


@pytest.mark.parametrize(("margin_db", "at_risk"), [(0, ["task-1"]), (3, [])])
def test_a_margin_absorbs_a_fade(pool, margin_db, at_risk):
    pool.put(options={"sinr_margin_db": margin_db})
    pool.submit(1)
    pool.offload()
    assert pool.csi([channel(1, amplitude=0.8e-4)], now_ms=5).at_risk == at_risk
    assert pool.offload(now_ms=100)["broken"] == at_risk


def test_a_round_that_comes_in_time_mends_a_faded_upload(pool):
    pool.submit(1)
    pool.offload()
    pool.csi([channel(1, amplitude=0.5e-4)], now_ms=5)
    assert "bit/s" in pool.status("task-1").at_risk
    assert names(pool.offload(now_ms=10)["updated"]) == ["task-1"]
    assert pool.status("task-1").at_risk is None
    assert pool.status("task-1").ends_ms <= 40


def test_a_lost_channel_breaks_its_upload(pool):
    pool.submit(1, 2)
    pool.offload()
    pool.csi([channel(1, amplitude=0)], now_ms=5)
    decision = pool.offload()
    assert (decision["broken"], names(decision["updated"])) == (["task-1"], ["task-2"])
    status = pool.status("task-1")
    assert (status.state, status.rejection.reason) == ("rejected", "broken")


def test_a_drained_node_breaks_what_it_has_not_finished_however_late_the_round(pool):
    pool.submit(1, 2, 3, **HEAVY | {"cycles": 2e7})
    pool.offload()
    assert len(pool.capacity("bbu", 0, now_ms=50).at_risk) == 3
    pool.complete("task-1", now_ms=60)
    with pytest.raises(ConflictError, match="deadline has passed"):
        pool.complete("task-2", now_ms=101)
    pool.capacity("bbu", 1e9, now_ms=500)
    assert pool.offload()["broken"] == ["task-2", "task-3"]
    assert pool.offload()["broken"] == []


def test_a_shrinking_node_keeps_the_weightier_task(pool):
    pool.submit(1, **HEAVY | {"cycles": 4e7})
    pool.submit(2, **HEAVY | {"cycles": 4e7, "weight": 2})
    pool.offload()
    assert pool.capacity("bbu", 5e8, now_ms=50).at_risk == ["task-1"]


def test_a_node_that_returns_before_the_upload_ends_loses_nothing(pool):
    pool.submit(1, allowed_nodes=["edge"])
    pool.offload()
    pool.capacity("edge", 0, now_ms=1)
    pool.capacity("edge", 4e9, now_ms=2)
    assert pool.offload(now_ms=100)["broken"] == []
    assert pool.status("task-1").state == "done"


@pytest.mark.parametrize(
    ("changed", "reason"),
    [
        (network(nodes=network()["nodes"][:1], links=[]), "compute"),
        (network(links=[]), "compute"),
        (network(delay_ms=30), "compute"),
        (network(rrhs=network()["rrhs"][1:]), "no_csi"),
        (network(rrhs=[{"id": "rrh-1", "antennas": 2, "fronthaul_bps": 6e8}]), "no_csi"),
    ],
)
def test_a_network_that_loses_a_part_breaks_and_rejects_the_tasks_that_need_it(
    pool, changed, reason
):
    pool.submit(1, allowed_nodes=["edge"])
    pool.offload()
    pool.submit(2, allowed_nodes=["edge"])
    pool.put(network=changed)
    decision = pool.offload(now_ms=1)
    assert (decision["broken"], reasons(decision)) == (["task-1"], {"task-2": reason})


def test_a_full_pool_forgets_the_oldest_channels_that_no_task_needs(database):
    pool = Local(database, max_csi_bytes=3 * 256).put()
    pool.submit(1)
    for ue in (2, 3, 4):
        pool.csi([channel(ue)])
    pool.tasks([task(n) for n in (2, 3, 4)])
    assert reasons(pool.offload()) == {"task-2": "no_csi"}
    with pytest.raises(BusyError, match="BBU_MAX_CSI_BYTES"):
        pool.csi([channel(5)])


def test_a_node_that_is_full_is_not_taken_for_a_slip_of_units(pool):
    pool.submit(1, **HEAVY)
    (grant,) = pool.offload()["accepted"]
    pool.capacity("bbu", grant["cpu_hz"] + 0.2)
    pool.submit(2, **HEAVY)
    decision = pool.offload(now_ms=50)
    assert (decision["warnings"], decision["broken"]) == ([], [])
    assert "min_deadline_ms" not in decision["rejected"][0]


def test_no_decision_takes_effect_before_a_task_that_an_earlier_one_broke_has_stopped(database):
    pool = Local(database).put()
    pool.submit(1)
    node = pool.offload()["accepted"][0]["node"]
    pool.capacity(node, 0, now_ms=1)
    assert pool.offload(options={"control_delay_ms": 5})["broken"] == ["task-1"]
    pool.restart()
    status = pool.reader.pool("pool")[1]
    assert (status.pending, status.running) == (0, 0)
    assert [pool.offload(now_ms=now_ms)["effective_ms"] for now_ms in (2, 3, 7)] == [6, 6, 7]
