"""A pool plans from what is reported of its tasks, and not from what it had assumed."""

import pytest

from bbu_controller.deciding import check, decide
from bbu_controller.errors import InvalidInputError, NotFoundError
from bbu_controller.schemas import Decision, Scenario, parse
from tests.pool.examples import channel, network, task
from tests.pool.local import Local

MODES = pytest.mark.parametrize("options", [{}, {"schedule": True}], ids=["shares", "schedules"])


def started(database, options, **fields):
    """Return a pool with one task, which takes a few milliseconds to upload to the only node."""
    pool = Local(database).put(options=options, network=network(edge_hz=0))
    pool.submit(1, **{"cycles": 1e7} | fields)
    (grant,) = pool.offload()["accepted"]
    return pool, grant


def cycles(entry):
    return sum(s["cpu_hz"] * (s["to_ms"] - s["from_ms"]) for s in entry["cpu_schedule"]) / 1e3


def of_task(**fields):
    return {"task": "task-1"} | fields


@MODES
def test_an_upload_that_lags_is_at_risk_and_gets_a_grant_for_all_that_is_left(database, options):
    pool, grant = started(database, options)
    now_ms = 2 * grant["latency_ms"]["tx"]  # The pool takes the upload to be over.
    assert pool.progress(of_task(sent_bits=2e4), now_ms=now_ms).at_risk == ["task-1"]
    (updated,) = pool.offload()["updated"]
    assert updated["rate_bps"] * updated["latency_ms"]["tx"] / 1e3 == pytest.approx(8e4)
    assert updated["latency_ms"]["total"] == pytest.approx(40 - now_ms)
    assert pool.status("task-1").at_risk is None


def test_a_report_counts_while_a_decision_is_on_its_way(database):
    pool, grant = started(database, {"schedule": True, "control_delay_ms": 1}, bits=1e6)
    (updated,) = pool.offload(now_ms=2)["updated"]
    pool.progress(of_task(sent_bits=0), now_ms=2.5)
    (again,) = pool.offload(now_ms=3)["updated"]
    sent = (0.5 * grant["rate_bps"] + updated["rate_bps"]) / 1e3
    assert again["rate_bps"] * again["latency_ms"]["tx"] / 1e3 == pytest.approx(1e6 - sent)


def test_a_task_that_is_behind_or_overruns_gets_more_cycles(database):
    pool, _ = started(database, {"schedule": True})
    assert pool.progress(of_task(done_cycles=1e5), node="bbu", now_ms=20).at_risk == ["task-1"]
    assert cycles(*pool.offload()["rescheduled"]) == pytest.approx(1e7 - 1e5)
    decision = pool.offload(now_ms=30, progress=[of_task(done_cycles=1.2e7)])
    assert cycles(*decision["rescheduled"]) == pytest.approx(0.25 * 1.2e7)


def test_an_overrun_takes_only_what_the_other_promises_leave(database):
    pool = Local(database).put(options={"schedule": True}, network=network(edge_hz=0))
    pool.submit(1, 2, cycles=1e7, bits=1e3)
    pool.offload()
    progress = [of_task(done_cycles=2e7), {"task": "task-2", "done_cycles": 1e6}]
    decision = pool.offload(now_ms=30, progress=progress)
    first, second = map(cycles, decision["rescheduled"])
    assert (decision["broken"], second) == ([], pytest.approx(9e6))
    assert 0.8e6 < first <= 1e6


@MODES
def test_what_a_task_leaves_by_ending_early_is_used_again(database, options):
    pool, _ = started(database, options, cycles=3.5e7)
    pool.submit(2, cycles=2e7, deadline_ms=25)
    assert not pool.offload(now_ms=10, dry_run=True)["accepted"]
    ended = of_task(done_cycles=5e6, ended_ms=9)
    assert len(pool.offload(now_ms=10, progress=[ended])["accepted"]) == 1
    assert (pool.status("task-1").state, pool.status("task-1").ends_ms) == ("done", 9)


@MODES
@pytest.mark.parametrize(
    ("entry", "state"),
    [
        ({"ended_ms": 40}, "done"),
        ({"ended_ms": 40.1}, "missed"),
        ({"missed": True}, "missed"),
        ({"sent_bits": 10}, "missed"),
        ({"sent_bits": 1e5}, "done"),
    ],
)
def test_a_report_after_the_deadline_settles_how_a_task_ended(database, options, entry, state):
    pool, _ = started(database, options)
    pool.offload(now_ms=50)
    pool.restart()
    pool.progress(of_task(**entry), now_ms=60)
    assert [status.id for status in pool.listed(state)] == ["task-1"]


@MODES
def test_a_task_that_goes_as_planned_is_never_at_risk(database, options):
    pool, grant = started(database, options)
    tx_ms = grant["latency_ms"]["tx"]
    assert not pool.progress(of_task(sent_bits=5e4), now_ms=tx_ms / 2).at_risk
    assert not pool.progress(of_task(sent_bits=1e5), now_ms=tx_ms + 1).at_risk
    done = grant["cpu_hz"] * (30 - tx_ms) / 1e3
    assert not pool.progress(of_task(done_cycles=done), node="bbu", now_ms=30).at_risk
    assert not pool.offload()["broken"]


def test_late_and_repeated_reports_change_nothing(database):
    pool, _ = started(database, {"schedule": True, "reliability": 0.99}, kind="a")
    reports = [
        (1, of_task(sent_bits=1e3)),
        (20, of_task(sent_bits=1e5, done_cycles=4e6)),
        (30, of_task(done_cycles=9e6, ended_ms=29)),
    ]
    for count, (now_ms, entry) in enumerate(reports, 1):
        pool.progress(entry, now_ms=now_ms)
        before = pool.status("task-1"), pool.reader.pool("pool")
        for earlier_ms, earlier in reports[:count]:
            pool.progress(earlier, now_ms=earlier_ms)
            pool.progress(earlier)
        assert (pool.status("task-1"), pool.reader.pool("pool")) == before
    assert before[1][1].reliability.kinds[0].tasks == 1


@pytest.mark.parametrize(
    ("entry", "pointer"),
    [
        ({"task": "nobody"}, "task"),
        ({"task": "task-2"}, "task"),
        ({"task": "task-3"}, "task"),
        (of_task(sent_bits=1.1e5), "sent_bits"),
        (of_task(sent_bits=10, done_cycles=5), "sent_bits"),
        (of_task(sent_bits=-1), "sent_bits"),
        (of_task(ended_ms=11), "ended_ms"),
        (of_task(ended_ms=5, missed=True), "ended_ms"),
        (of_task(ended_ms=5, done_cycles=0), "done_cycles"),
    ],
)
def test_a_faulty_entry_is_pointed_at_and_nothing_is_stored(database, entry, pointer):
    pool = Local(database).put(options={"schedule": True})
    pool.submit(1, 3)
    pool.offload()
    pool.submit(2)
    entries = [{"task": "task-3", "missed": True}, entry]
    csi = [channel(4) | {"rrh": "rrh-1"}]
    for report in (
        lambda: pool.progress(*entries, now_ms=10),
        lambda: pool.offload(now_ms=10, progress=entries, csi=csi, tasks=[task(4, rrh="rrh-1")]),
    ):
        with pytest.raises(InvalidInputError) as refusal:
            report()
        assert [fault.pointer for fault in refusal.value.faults] == [f"/progress/1/{pointer}"]
    assert [status.state for status in pool.listed()] == ["running", "running", "pending"]


def test_an_rrh_or_a_node_reports_only_its_own_tasks(database):
    pool, _ = started(database, {})
    for reporter in ({"rrh": "rrh-2"}, {"node": "edge"}):
        with pytest.raises(InvalidInputError, match="only its own"):
            pool.progress(of_task(missed=True), **reporter)
    with pytest.raises(NotFoundError):
        pool.progress(node="nowhere")
    pool.progress(of_task(ended_ms=5), node="bbu", now_ms=5)
    with pytest.raises(InvalidInputError, match="reported to end in time"):
        pool.progress(of_task(missed=True))


def test_an_upload_that_turns_out_to_overlap_its_ues_next_stops_no_round(database):
    pool, _ = started(database, {"schedule": True})
    pool.tasks([task(2, ue="ue-1", bits=1e6)], now_ms=15)
    assert pool.offload()["accepted"]
    heard = channel(1) | {"rrh": "rrh-1"}
    decision = pool.offload(now_ms=16, progress=[of_task(sent_bits=9.9e4)], csi=[heard])
    assert not decision["broken"]
    scenario = parse(pool.reader.decision("pool", "3", "scenario"), Scenario)
    assert check(scenario, Decision.model_validate(decision)).valid
    assert decide(scenario).model_dump()["updated"] == decision["updated"]


def promises(pool):
    record = pool.reader.pool("pool")[1].reliability
    return record and (record.kept, record.missed)


def test_a_stale_count_that_comes_after_the_deadline_makes_no_miss(database):
    pool, _ = started(database, {"schedule": True})
    pool.progress(of_task(sent_bits=1e3), now_ms=0.01)
    pool.progress(of_task(done_cycles=9.999e6), node="bbu", now_ms=39.99)
    pool.progress(of_task(sent_bits=1e3), now_ms=50)
    pool.progress(of_task(done_cycles=1e6), node="bbu")
    assert (pool.status("task-1").state, promises(pool)) == ("done", None)


@pytest.mark.parametrize(
    ("end", "state", "counts"),
    [({"missed": True}, "missed", (0, 1)), ({"ended_ms": 30}, "done", (1, 0))],
)
def test_a_task_unfinished_at_its_deadline_is_one_miss_unless_it_had_ended(
    database, end, state, counts
):
    pool, _ = started(database, {"schedule": True, "reliability": 0.99})
    pool.progress(of_task(sent_bits=10), now_ms=50)
    assert promises(pool) == (0, 1)
    pool.progress(of_task(done_cycles=1.1e7, **end), node="bbu")
    assert (pool.status("task-1").state, promises(pool)) == (state, counts)
    (kind,) = pool.do.store.in_memory("pool").learned.kinds.values()
    assert (kind.tasks, kind.correction > 0) == (1, state == "missed")


@pytest.mark.parametrize("is_reported_before", [False, True])
def test_a_broken_promise_counts_without_a_target_once_progress_is_reported(
    database, is_reported_before
):
    pool, _ = started(database, {})
    if is_reported_before:
        pool.progress(of_task(sent_bits=1e5), now_ms=4)
    pool.capacity("bbu", 0, now_ms=5)
    assert pool.offload()["broken"] == ["task-1"]
    assert promises(pool) == ((0, 1) if is_reported_before else None)
    pool.progress(of_task(missed=True))
    assert promises(pool) == (0, 1)


def test_a_report_of_capacity_does_not_make_the_pool_forget_an_overrun(database):
    pool, _ = started(database, {"schedule": True})
    assert pool.progress(of_task(done_cycles=1.1e7), node="bbu", now_ms=30).at_risk == ["task-1"]
    pool.capacity("edge", 1e9)
    assert pool.status("task-1").at_risk == "It has overrun its declared cycles."


def ended_early(database):
    """Return a pool whose first task is taken to be done, by the reserve in a long deadline."""
    pool = Local(database).put()
    pool.submit(1, deadline_ms=1e9, allowed_nodes=["edge"])
    pool.offload()
    pool.tasks([task(2)], now_ms=1e9 - 10)
    assert pool.status("task-1").state == "done"
    return pool


def test_a_task_that_turns_out_to_run_still_takes_its_place_in_the_order_of_arrival(database):
    pool = ended_early(database)
    pool.progress(of_task(done_cycles=1e5), node="edge")
    assert list(pool.do.store.in_memory("pool").tasks) == ["task-1", "task-2"]


def test_a_task_that_turns_out_to_run_on_a_node_that_has_left_is_broken(database):
    pool = ended_early(database)
    pool.put(network=network(nodes=network()["nodes"][:1], links=[]), options={"schedule": True})
    assert pool.offload(progress=[of_task(done_cycles=1e5)])["broken"] == ["task-1"]
    assert "has left the network" in pool.status("task-1").rejection.detail


def test_the_rrh_that_handed_a_task_over_may_report_on_it_after_it_is_broken(database):
    rrhs = [{"id": f"rrh-{n}", "antennas": 4, "fronthaul_bps": 6e8} for n in (1, 2, 3)]
    pool = Local(database).put(options={"choose_rrh": True}, network=network(edge_hz=0, rrhs=rrhs))
    pool.offload(csi=[channel(1) | {"rrh": "rrh-2"}], tasks=[task(1, rrh="rrh-1")])
    moved = [channel(1, 0) | {"rrh": "rrh-2"}, channel(1) | {"rrh": "rrh-3"}]
    assert pool.offload(csi=moved)["updated"][0]["rrh"] == "rrh-3"
    assert pool.offload(capacity=[{"node": "bbu", "cpu_hz": 0}])["broken"] == ["task-1"]
    pool.progress(of_task(sent_bits=10), rrh="rrh-2")
