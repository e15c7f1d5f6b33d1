"""Whole traces through the pool."""

import json

import numpy as np
import pytest

from bbu_controller.emulators import traffic
from bbu_controller.emulators.channel_model import ChannelModel, Conditions
from bbu_controller.errors import TooLargeError
from bbu_controller.pool import rounds
from bbu_controller.schemas import Options
from bbu_controller.simulation import Truth, demo_trace, playing, read_trace, simulate
from bbu_controller.simulation.pool_controller import PoolController
from bbu_controller.simulation.trace import at_load
from tests.shared import SHARED, needs_shared
from tests.simulation.examples import BBU, task, trace


@pytest.mark.parametrize("policy", ["schedule", "static"])
def test_the_engine_spends_what_a_search_over_the_upload_time_finds(policy):
    upload_s = np.linspace(0.005, 0.095, 100_001)
    tx_w, cpu_hz = 1e-3 * (2 ** (0.015 / upload_s) - 1), 1e7 / (0.1 - upload_s)
    joules = tx_w * upload_s + 1e-28 * cpu_hz**2 * 1e7
    result = simulate(trace(task(1), nodes=[BBU]), policy, Options(objective="energy"))
    assert result.energy_j == pytest.approx(joules.min(), rel=1e-3)
    assert result.task_results[0].latency_ms == pytest.approx(105, rel=1e-4)


def test_with_schedules_every_task_gets_one_verdict_and_none_is_late():
    busy, verdicts = demo_trace(load=2, rounds=20), []
    result = simulate(busy, "schedule", progress=verdicts.append)
    assert sum(verdicts) == result.tasks == len(busy.tasks)
    for each in result.task_results:
        assert each.outcome != "broken"
        assert (each.latency_ms or 0) <= each.task.deadline_ms * (1 + 1e-6)


def test_a_ue_sends_its_tasks_in_turn():
    """The second starts in the round at 30 ms, with 80 ms left."""
    result = simulate(trace(task(2, ue="ue-1", created_ms=6, deadline_ms=104), task(1)), "nearest")
    assert [r.latency_ms for r in result.task_results] == pytest.approx([30 + 12 + 10 - 6, 30])


def test_unix_time_and_a_day_of_idle_rounds_cost_nothing():
    start_ms, played = 1.7e12, []
    tasks = task(1, created_ms=start_ms + 5), task(2, created_ms=start_ms + 864e5 + 5)
    result = simulate(trace(*tasks), "nearest", progress=played.append)
    assert [r.latency_ms for r in result.task_results] == pytest.approx([30, 30])
    assert len(played) < 50


def test_skipping_rounds_with_no_open_task_changes_no_result(monkeypatch):
    burst = demo_trace(load=4, rounds=4)
    later = [
        t.model_copy(update={"id": f"{t.id} again", "created_ms": t.created_ms + 700})
        for t in burst.tasks
    ]
    bursts = burst.model_copy(update={"tasks": [*burst.tasks, *later]})
    skipping = simulate(bursts, "schedule")
    monkeypatch.setattr(playing, "_rounds", lambda *_: range(1, 100))
    assert simulate(bursts, "schedule") == skipping


@pytest.fixture
def solved(monkeypatch):
    """The times of the rounds that a pool is asked to decide."""
    times_ms, plan = [], rounds.plan

    def counted(pool, request, *rest):
        times_ms.append(request.now_ms)
        return plan(pool, request, *rest)

    monkeypatch.setattr(rounds, "plan", counted)
    return times_ms


def long_deadlines(**fields):
    """Three tasks that keep a pool busy for 3,180 rounds."""
    sizes = [(0, 2.7e5, 2.7e8), (400, 8e4, 4e6), (1800, 2.2e5, 2e8)]
    return trace(
        *(
            task(n, created_ms=ms, bits=bits, cycles=cycles, deadline_ms=3e4, **fields)
            for n, (ms, bits, cycles) in enumerate(sizes, 1)
        )
    )


@pytest.mark.parametrize("policy", ["schedule", "static", "edf", "dto", "local"])
@pytest.mark.parametrize("delay_ms", [0, 2])
def test_only_an_arrival_or_the_end_of_an_upload_or_task_costs_a_solve(solved, policy, delay_ms):
    device = {"local": {"cpu_hz": 1e7, "energy_coefficient": 1e-27}} if policy == "local" else {}
    result = simulate(long_deadlines(**device), policy, Options(control_delay_ms=delay_ms))
    assert result.served == 3
    assert len(solved) <= 15


def test_a_task_that_waits_for_its_ue_costs_few_solves(solved):
    assert simulate(long_deadlines(ue="ue-1"), "edf").served == 3
    assert len(solved) < 30


def test_with_the_truth_a_long_deadline_costs_few_solves(solved):
    result = simulate(long_deadlines(), "schedule", Options(reliability=0.995), truth=Truth())
    assert result.served == 3
    assert len(solved) < 200


@pytest.mark.parametrize("policy", ["schedule", "static", "edf"])
def test_skipping_rounds_with_nothing_new_loses_nothing(monkeypatch, solved, policy):
    sparse = demo_trace(load=0.1, rounds=200)
    skipping, few = simulate(sparse, policy), len(solved)
    monkeypatch.setattr(PoolController, "_replanning_times", lambda *_: ())
    every_round = simulate(sparse, policy)
    assert few < len(solved) - few
    assert skipping.served == every_round.served
    assert skipping.energy_j <= 1.01 * every_round.energy_j


def test_the_demos_trace_has_the_demos_tasks_and_more_load_only_adds_to_them():
    channel_seed, traffic_seed = np.random.SeedSequence(3).spawn(2)
    model = ChannelModel(Conditions(0, 0, 0), channel_seed)
    rng = np.random.default_rng(traffic_seed)
    sent = [task for number in range(1, 151) for task in traffic.arrivals(model, number, rng)]
    light, usual, heavy = (demo_trace(load, seed=3, rounds=150).tasks for load in (0.4, 1, 2.5))
    assert usual == sent
    assert set(light) < set(usual) < set(heavy)
    assert (len(light), len(heavy)) == pytest.approx((0.4 * 435, 2.5 * 435), rel=0.2)


def test_a_load_speeds_a_trace_up():
    slow = trace(task(1, created_ms=1008), task(2, created_ms=1100), task(3, created_ms=1400))
    assert [t.created_ms for t in at_load(slow, 4).tasks] == [1002, 1025, 1100]
    assert [t.id for t in at_load(slow, 4, rounds=3).tasks] == ["t1", "t2"]


def test_a_trace_too_long_or_too_crowded_is_refused_before_it_is_played():
    with pytest.raises(TooLargeError, match="open for 100,000,000 rounds"):
        simulate(trace(task(1, deadline_ms=1e9)))
    with pytest.raises(TooLargeError, match="20,001 tasks are between"):
        simulate(trace(*map(task, range(20_001))))


def district():
    """Return the trace, and what an independent judge found for each policy on it."""
    references = json.loads((SHARED / "traces/references.json").read_text())
    return read_trace(SHARED / "traces/district.json.gz"), references["district"]["policies"]


@needs_shared
def test_edf_agrees_with_an_independent_judge():
    """No search is involved, so the totals are the judge's to the digits that it gives."""
    played, judged = district()
    result = simulate(played, "edf")
    assert result.served == judged["edf"]["served"]
    assert round(result.joules_per_gigacycle, 4) == judged["edf"]["joules_per_gigacycle"]


@needs_shared
def test_constant_shares_do_no_worse_than_an_independent_judge_found():
    """It judged release 0.1. Any change to the search moves those totals by 1 to 2%."""
    played, judged = district()
    result = simulate(played, "static")
    assert result.served >= 0.98 * judged["static"]["served"]
    assert result.joules_per_gigacycle <= 1.025 * judged["static"]["joules_per_gigacycle"]
