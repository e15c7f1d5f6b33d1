"""A pool learns the slack that its reliability target needs."""

import math

import numpy as np
import pytest
from scipy import stats

from bbu_controller.deciding import check, decide
from bbu_controller.errors import InvalidInputError
from bbu_controller.pool import slack
from bbu_controller.pool.learning import MAX_KINDS, Kind, Learned
from bbu_controller.schemas import Decision, Node, Scenario, parse, validate
from tests.pool.examples import channel, network, task
from tests.pool.local import Local

OPTIONS = {"schedule": True, "reliability": 0.99}


def taught(ratios, kind=None):
    kind = kind or Kind()
    for ratio in ratios:
        kind = kind.with_ratio(ratio, is_lower_limit=False)
    return kind


def lognormal(median, spread, count, seed=0):
    return median * np.exp(spread * np.random.default_rng(seed).normal(size=count))


def record(pool):
    return pool.reader.pool("pool")[1].reliability


def test_a_kind_learns_its_distribution_and_follows_a_change():
    kind = taught(lognormal(0.6, 0.1, 500))
    assert (kind.ratio(0), kind.spread) == pytest.approx((0.6, 0.1), rel=0.15)
    assert taught(lognormal(2, 0.1, 15), kind).ratio(kind.deviations(0.99)) > 1.5
    assert taught(lognormal(2, 0.1, 400), kind).ratio(0) == pytest.approx(2, rel=0.05)


def test_dropped_tasks_count_as_lower_limits_and_do_not_bias_the_median():
    kind = Kind()
    for ratio in lognormal(1, 0.3, 2000):
        kind = kind.with_ratio(min(ratio, 1.1), is_lower_limit=ratio > 1.1)
    assert kind.ratio(0) == pytest.approx(1, abs=0.06)
    assert taught(np.minimum(lognormal(1, 0.3, 2000), 1.1)).ratio(0) < 0.94


@pytest.mark.parametrize("target", [0.9, 0.98])
def test_the_target_holds_where_cycles_are_far_from_lognormal(target):
    learned, rng = Learned(), np.random.default_rng(0)
    for ratio in np.where(rng.random(6000) < 0.12, 1.6, 1) * lognormal(1, 0.05, 6000):
        kind = learned.kind("a")
        is_kept = bool(ratio <= kind.ratio(kind.deviations(target)))
        learned = learned.with_kind("a", taught([ratio], kind))
        learned = learned.with_promise("a", target, is_kept=is_kept)
    assert learned.missed / 6000 == pytest.approx(1 - target, rel=0.15)


@pytest.mark.parametrize("lie", [0.0, 1e-300, 1e30])
def test_one_absurd_report_hardly_moves_its_kind(lie):
    kind = taught(lognormal(1, 0.15, 300))
    assert taught([lie], kind).ratio(2.5) == pytest.approx(kind.ratio(2.5), rel=0.04)
    assert math.isfinite(taught([lie] * 5000, kind).ratio(6))


def test_one_rrh_cannot_raise_the_margin_of_the_others():
    rrhs = [{"id": name, "antennas": 1, "fronthaul_bps": 1e8} for name in "abc"]
    scenario = validate({"network": network(rrhs=rrhs), "csi": [], "tasks": []}, Scenario)
    learned = Learned()
    for _ in range(100):
        learned = learned.with_upload("a", 0.99, is_in_outage=True)
    assert learned.margin_db("a") == 8
    assert slack.margin_db(learned, scenario.network) == slack.margin_db(
        Learned(), scenario.network
    )


def test_the_kinds_that_were_heard_of_last_are_remembered():
    learned = Learned()
    for number in range(3 * MAX_KINDS):
        learned = learned.with_kind(f"once-{number}", Kind(1)).with_kind("often", Kind(number))
    assert (len(learned.kinds), learned.kind("often").tasks) == (MAX_KINDS, 3 * MAX_KINDS - 1)


@pytest.mark.parametrize("done", [0, 5e-324, 0.9e6, 1.2e6])
def test_the_cycles_left_are_quantiles_of_the_distribution_given_those_done(done):
    kind = Kind(since_change=1000, variance=0.04)
    cycles, found = stats.lognorm(kind.spread, scale=1e6), slack.workload(kind, 0.99, 1e6, done)
    assert cycles.sf(done + found.likely) == pytest.approx(cycles.sf(done) / 2)
    assert cycles.sf(done + found.limit) == pytest.approx(0.005)
    assert found.likely < found.head < found.limit


@pytest.mark.parametrize("due_ms", [8, 12, 30, 100])
def test_a_job_and_its_gap_at_full_speed_reach_the_limit(due_ms):
    job = slack.Workload(4e6, 5e6, 8e6).job(0, due_ms, next_round_ms=10, cpu_hz=1e9)
    assert job.cycles + job.gap_ms * 1e6 == pytest.approx(8e6)
    assert job.gap_ms <= max(due_ms - 10, 0)


def test_a_full_node_takes_slack_before_likely_cycles_and_gives_nothing_up():
    job, node = slack.Job(0, 10, 4e6, 6e6, 1), Node(id="n", cpu_hz=1e9, energy_coefficient=0)
    assert slack.fitted([job], node) == [job]
    for count in (2, 4):
        fitted = slack.fitted([job] * count, node)
        assert 0.9 < count * fitted[0].cycles / (1e6 * (10 - fitted[0].gap_ms)) <= 1
        assert (fitted[0].cycles > 4e6) == (count == 2)


def play(pool, rounds, ratio, first=1, **offload):
    """Send a task per round, and report that the one before took `ratio` times its cycles."""
    for n in range(first, first + rounds):
        ended = {"task": f"task-{n - 1}", "done_cycles": ratio * 1e6, "ended_ms": 10 * n - 1}
        new = task(n, rrh="rrh-1", kind="lean", bits=1e3)
        decision = pool.offload(
            now_ms=10 * n,
            csi=[channel(n) | {"rrh": "rrh-1"}],
            tasks=[new],
            progress=[ended][: n - 1],
            **offload,
        )
    (grant,) = decision["accepted"]
    return sum(s["cpu_hz"] * (s["to_ms"] - s["from_ms"]) for s in grant["cpu_schedule"]) / 1e3


def test_a_pool_starts_with_care_learns_and_keeps_that_over_a_crash(database):
    pool = Local(database).put(options=OPTIONS)
    assert play(pool, 1, 0.5) > 1.2e6
    assert 0.5e6 < play(pool, 30, 0.5, first=2) < 0.65e6
    play(pool, 1, 0.5, first=32, only_journal=True)
    pool.restart()
    pool.do.catch_up("pool")
    status, (kind,) = record(pool), record(pool).kinds
    assert (status.target, status.kept, status.missed, status.warning) == (0.99, 31, 0, None)
    assert (kind.kind, kind.tasks, kind.median_ratio) == ("lean", 31, pytest.approx(0.52, abs=0.02))
    assert b'bbu_promises{outcome="kept",pool="pool"} 31.0' in pool.do.metrics.exposition()

    scenario = parse(pool.reader.decision("pool", "32", "scenario"), Scenario)
    decision = parse(pool.reader.decision("pool", "32", "decision"), Decision)
    assert (scenario.tasks[0].cycles, decide(scenario).accepted) == (1e6, decision.accepted)
    assert check(scenario, decision).valid


def test_a_pool_says_when_no_progress_is_reported(database):
    pool = Local(database).put(options=OPTIONS)
    pool.submit(1)
    assert pool.offload()["warnings"] == []
    (warning,) = pool.offload(now_ms=10)["warnings"]
    assert warning == f"/options/reliability: {record(pool).warning}"
    assert pool.offload(now_ms=11, progress=[{"task": "task-1"}])["warnings"] == []


def test_a_broken_promise_is_one_miss_whatever_is_reported_later(database):
    pool = Local(database).put(options=OPTIONS, network=network(edge_hz=0))
    pool.submit(1)
    pool.offload()
    pool.capacity("bbu", 0, now_ms=5)
    assert pool.offload()["broken"] == ["task-1"]
    pool.progress({"task": "task-1", "missed": True}, now_ms=6)
    assert (record(pool).kept, record(pool).missed) == (0, 1)
    assert pool.status("task-1").rejection.reason == "broken"


def test_a_nearly_full_node_runs_its_tasks_on_spare_capacity(database):
    pool = Local(database).put(options=OPTIONS, network=network(edge_hz=0))
    pool.submit(1, 2, cycles=3e7, bits=1e3, deadline_ms=100)
    assert len(pool.offload()["accepted"]) == 2
    behind = [{"task": f"task-{n}", "done_cycles": 1.0} for n in (1, 2)]
    decision = pool.offload(now_ms=25, progress=behind)
    assert [(e["cpu_schedule"], bool(e["spare_schedule"])) for e in decision["rescheduled"]] == [
        ([], True)
    ] * 2
    scenario = parse(pool.reader.decision("pool", "2", "scenario"), Scenario)
    assert check(scenario, Decision.model_validate(decision)).valid


def test_a_task_that_fits_only_with_less_slack_is_accepted_but_not_one_with_none(database):
    pool = Local(database).put(options=OPTIONS, network=network(edge_hz=0))
    pool.submit(1, cycles=3.3e7, bits=1e3)
    assert pool.offload()["accepted"]
    pool.submit(2, cycles=3.95e7, bits=1e3)
    (rejection,) = pool.offload(now_ms=100)["rejected"]
    assert "These figures include slack" in rejection["detail"]


def test_the_target_needs_schedules_and_a_pool(database):
    with pytest.raises(InvalidInputError, match="without the option schedule"):
        Local(database).put(options={"reliability": 0.99})
    alone = {"network": network(), "csi": [], "tasks": [], "options": OPTIONS}
    (warning,) = decide(validate(alone, Scenario)).warnings
    assert warning.startswith("/options/reliability: only a pool")


def test_labels_that_are_used_once_do_not_displace_a_kind_that_was_learned():
    learned = Learned().with_kind("rare", Kind(50))
    for number in range(2 * MAX_KINDS):
        learned = learned.with_kind(f"once-{number}", Kind(1))
    assert (len(learned.kinds), learned.kind("rare").tasks) == (MAX_KINDS, 50)


def test_a_node_cannot_raise_the_margin_of_the_rrhs(database):
    pool = Local(database).put(options=OPTIONS, network=network(edge_hz=0))
    pool.submit(1, bits=1e6)
    pool.offload()
    pool.progress({"task": "task-1", "sent_bits": 0}, node="bbu", now_ms=5)
    assert record(pool).rrhs == []
    pool.progress({"task": "task-1", "sent_bits": 0}, now_ms=5)
    assert [rrh.rrh for rrh in record(pool).rrhs] == ["rrh-1"]


def test_a_target_that_each_round_names_is_learned_for_like_the_pools_own(database):
    named, own = Local(database, "named").put(), Local(database, "own").put(options=OPTIONS)
    play(named, 5, 0.5, options=OPTIONS)
    play(own, 5, 0.5)
    first, second = (pool.do.store.in_memory(pool.name).learned for pool in (named, own))
    assert first == second
    assert first.kind("lean").correction < 0


def test_a_round_that_names_a_target_without_schedules_is_refused(database):
    pool = Local(database).put()
    with pytest.raises(InvalidInputError) as refusal:
        pool.offload(options={"reliability": 0.99})
    assert [fault.pointer for fault in refusal.value.faults] == ["/options/reliability"]
    assert "rescheduled" not in pool.put(options=OPTIONS).offload(options={"schedule": False})


def test_a_target_that_is_set_while_a_task_runs_counts_the_cycles_that_it_has_run(database):
    pool = Local(database).put(options={"schedule": True}, network=network(1e10, edge_hz=0))
    pool.submit(1, cycles=1e7, bits=1e3, deadline_ms=100)
    pool.offload()
    pool.offload(now_ms=80)
    numbers = [pool.offload(now_ms=now_ms, options=OPTIONS)["id"] for now_ms in (81, 82)]
    first, second = (parse(pool.reader.decision("pool", n, "scenario"), Scenario) for n in numbers)
    left, (planned,) = first.executing[0].cycles, first.slack
    limit = slack.workload(Kind(), 0.99, 1e7, 1e7 - left).limit
    assert planned.cycles + 1e7 * planned.gap_ms == pytest.approx(limit)
    assert second.executing[0].cycles < left
