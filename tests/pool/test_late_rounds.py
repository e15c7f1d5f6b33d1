"""Rounds on a wall clock that the test moves, by as much as it says each solve takes."""

import json
from types import SimpleNamespace

import pytest

from bbu_controller import deciding
from bbu_controller.errors import InvalidInputError
from bbu_controller.pool import wall_clock
from bbu_controller.schemas import Scenario, parse
from bbu_solver.support.clock import Clock
from tests.pool.local import Local


@pytest.fixture
def wall(monkeypatch):
    wall, decide = SimpleNamespace(now_ms=1.7e12, solve_ms=8, solves=0), deciding.decide

    def slowly(scenario):
        wall.now_ms += wall.solve_ms
        wall.solves += 1
        return decide(scenario)

    clocks = SimpleNamespace(time=lambda: wall.now_ms / 1e3, monotonic=lambda: wall.now_ms / 1e3)
    monkeypatch.setattr(wall_clock, "time", clocks)
    monkeypatch.setattr(deciding, "decide", slowly)
    # These pools set time limits, which the machine's own speed must not make a solve reach.
    monkeypatch.setattr(Clock, "is_up", lambda _: False)
    return wall


def on_the_wall(database, delay_ms, **config):
    return Local(database).put(clock="wall", options={"control_delay_ms": delay_ms}, **config)


def play(pool, wall, n):
    """Return the decision, its delay, and the number of solves."""
    wall.now_ms, wall.solves = wall.now_ms + 1000, 0
    pool.submit(n, deadline_ms=200)
    decision = pool.offload()
    return decision, decision["effective_ms"] - decision["now_ms"], wall.solves


def late_rounds(pool):
    lines = pool.do.metrics.exposition().decode().splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith("bbu_late_rounds"))


def test_a_late_round_says_so_in_its_decision_the_log_and_a_metric(database, wall, caplog):
    pool = on_the_wall(database, 5)
    decision, delay_ms, solves = play(pool, wall, 1)
    assert (delay_ms, solves, late_rounds(pool)) == (5, 1, 1)
    (warning,) = decision["warnings"]
    assert warning.startswith("/options/control_delay_ms: this round is late. It took 8 ms where 5")
    assert json.loads(pool.reader.decision("pool", "1", "decision")) == decision
    (line,) = (record.fields for record in caplog.records if record.message == "late round")
    assert line == {"pool": "pool", "decision": "1", "late_ms": pytest.approx(3, abs=1e-3)}

    wall.solve_ms = 4
    assert (play(pool, wall, 2)[0]["warnings"], late_rounds(pool)) == ([], 1)


def test_a_round_with_no_grant_or_on_a_simulated_clock_is_never_late(database, wall):
    assert on_the_wall(database, 5).offload()["warnings"] == []
    assert play(Local(database, "simulated").put(), wall, 1)[0]["warnings"] == []


def test_a_pool_that_chooses_its_delay_plans_again_and_learns(database, wall):
    pool = on_the_wall(database, 2, max_control_delay_ms=100)

    def delay_and_solves(n):
        decision, delay_ms, solves = play(pool, wall, n)
        assert decision["effective_ms"] >= wall.now_ms + 2
        assert (len(decision["accepted"]), decision["warnings"]) == (1, [])
        return pytest.approx(delay_ms, abs=0.13), solves

    assert delay_and_solves(0) == (2 + 8 + 10, 2)
    assert [delay_and_solves(n) for n in range(1, 12)] == [(2 + 10, 1)] * 11
    wall.solve_ms = 24
    assert delay_and_solves(12) == (2 + 24 + 30, 2)
    wall.solve_ms = 8
    assert delay_and_solves(13) == (2 + 10, 1)
    assert late_rounds(pool) == 0


@pytest.mark.parametrize("earlier", [0, 1, 5])
def test_one_slow_round_of_a_young_pool_costs_the_next_ones_no_task(database, wall, earlier):
    pool = on_the_wall(database, 2, max_control_delay_ms=1000)
    for n in range(earlier):
        play(pool, wall, n)
    wall.solve_ms = 400
    play(pool, wall, 10)
    wall.solve_ms = 8
    played = [play(pool, wall, n) for n in range(11, 15)]
    for decision, delay_ms, _ in played:
        assert (len(decision["accepted"]), decision["warnings"]) == (1, [])
        assert delay_ms < 21
    assert [solves for _, _, solves in played] == [1 if earlier else 2, 1, 1, 1]


def test_a_task_that_is_lost_to_the_chosen_delay_is_told_so(database, wall):
    pool, wall.solve_ms = on_the_wall(database, 2, max_control_delay_ms=1000), 100
    pool.submit(2, bits=1e12)
    hopeless, lost = play(pool, wall, 1)[0]["rejected"]
    assert (hopeless["reason"], lost["reason"]) == ("radio", "control_delay")
    assert "control delay from 2 to 227 ms" in lost["detail"]
    assert pool.status("task-1").rejection.reason == "control_delay"


def test_a_second_plan_that_costs_tasks_counts_as_late(database, wall):
    pool, wall.solve_ms = on_the_wall(database, 2, max_control_delay_ms=1000), 100
    decision, delay_ms, solves = play(pool, wall, 1)
    assert (delay_ms > 200, solves, decision["accepted"], late_rounds(pool)) == (True, 2, [], 1)
    assert "which cost 1 of its tasks" in decision["warnings"][0]


@pytest.mark.parametrize(("asked_ms", "limit_ms"), [(None, 30), (100, 30), (20, 20)])
def test_a_solve_may_take_only_a_share_of_its_tasks_time(database, wall, asked_ms, limit_ms):
    options = {"time_limit_ms": asked_ms}
    pool = Local(database).put(clock="wall", options=options, max_control_delay_ms=100)
    play(pool, wall, 1)
    scenario = parse(pool.reader.decision("pool", "1", "scenario"), Scenario)
    assert scenario.options.time_limit_ms == pytest.approx(limit_ms)


def test_the_chosen_delay_keeps_to_its_limit(database, wall):
    pool = on_the_wall(database, 2, max_control_delay_ms=6)
    for n, expected_ms in enumerate((2, 6)):
        decision, delay_ms, solves = play(pool, wall, n)
        assert (delay_ms, solves) == (expected_ms, 1)
        assert "is late" in decision["warnings"][0]


def test_a_round_that_was_planned_again_replays_exactly(database, wall):
    pool = on_the_wall(database, 2, max_control_delay_ms=100)
    decision, delay_ms, solves = play(pool, wall, 1)
    scenario = parse(pool.reader.decision("pool", "1", "scenario"), Scenario)
    assert (solves, scenario.options.control_delay_ms) == (2, delay_ms)
    assert deciding.decide(scenario).model_dump()["accepted"] == decision["accepted"]


def test_only_the_wall_clock_has_a_delay_to_choose(database):
    with pytest.raises(InvalidInputError) as refusal:
        Local(database).put(max_control_delay_ms=10)
    assert refusal.value.faults[0].pointer == "/max_control_delay_ms"
