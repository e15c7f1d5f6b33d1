import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from bbu_controller import cases
from bbu_controller.schemas.to_solver import to_problem
from bbu_solver import Options, Promise, Tasks, UnsupportedError, solve, verify
from bbu_solver.published import allocate
from bbu_solver.support.clock import Clock
from tests.solver.published.problems import METHODS, crowded, one_node

every_method = pytest.mark.parametrize("method", METHODS)


def decided(problem, method, clock=None, **options):
    allocation = allocate(problem, Options(method=method, **options), clock or Clock(None))
    assert verify(problem, allocation).violations == ()
    return allocation


class Countdown(Clock):
    """Time is up after a number of questions."""

    def __init__(self, questions):
        super().__init__(None)
        self.questions = questions

    def is_up(self):
        self.questions -= 1
        self.interrupted = self.questions < 0
        return self.interrupted


@every_method
def test_random_problems_get_valid_decisions(method):
    accepted = [len(decided(crowded(seed), method)) for seed in range(5)]
    assert min(accepted) > 0
    assert min(accepted) < 6


@every_method
def test_the_count_matches_the_closed_form(method):
    # The upload takes 1 ms at best and 1.1 ms under DTO, so 4 runs of 1 ms fit and 5 do not.
    assert len(decided(one_node(7), method)) == 4


def test_dto_spends_exactly_the_share_of_each_deadline():
    allocation = decided(one_node(2, deadline_s=0.02), "dto", ran_share=0.25)
    sinr = 2 ** (8e4 / 0.005 / 2e7) - 1
    assert allocation.power_w == pytest.approx(sinr * 1e-11 / 3e-10, rel=1e-3)
    assert allocation.cpu_hz == pytest.approx(1e6 / 0.015, rel=1e-3)


def test_algorithm_1_starves_no_class():
    assert len(decided(to_problem(cases.load("three-classes-30")), "jto-ccp")) >= 12


@every_method
def test_allowed_nodes_are_honoured(method):
    allowed = np.eye(3, dtype=bool)[[1, 2, 1, 2, 1, 2]]
    allocation = decided(crowded(1, allowed_nodes=allowed, deadline_s=0.05), method)
    assert len(allocation) > 2
    assert allowed[allocation.task, allocation.node].all()


@every_method
@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (one_node(0), []),
        (one_node(2, cpu_hz=0), []),
        (one_node(2, gain=np.diag([0, 3e-10])), [1]),
        (one_node(3, deadline_s=[-1, 0, 60]), [2]),
        (one_node(2, bits=[1, 1e9], deadline_s=[0.01, 100]), [0, 1]),
        (one_node(2, gain=np.diag([3e-10, 300]), deadline_s=0.02), [0, 1]),
    ],
    ids=["no tasks", "no cpu", "unheard", "expired", "1 bit and 1 Gbit", "120 dB apart"],
)
def test_odd_problems_get_normal_decisions(method, problem, expected):
    assert decided(problem, method).task.tolist() == expected


@every_method
def test_identical_channels_cannot_both_have_an_sinr_above_one(method):
    problem = one_node(2, gain=np.full((2, 2), 1e-8), bits=1.2e5)
    assert len(decided(problem, method)) == 1


@every_method
def test_a_stop_at_any_step_leaves_a_valid_decision(method):
    clocks = [Countdown(questions) for questions in (0, 1, 3, 8)]
    counts = [len(decided(crowded(2), method, clock)) for clock in clocks]
    assert all(clock.interrupted for clock in clocks)
    assert counts[0] < counts[-1]


@every_method
def test_the_time_limit_is_reported(method):
    assert solve(crowded(2), Options(method=method, time_limit_s=0)).stopped == "time_limit"


@every_method
def test_margin_and_control_delay_are_honoured(method):
    options = Options(method=method, sinr_margin_db=3, control_delay_s=0.002)
    report = solve(one_node(2, deadline_s=0.02), options).report
    assert report.rate_bps == pytest.approx(2e7 * np.log2(1 + report.sinr / 10**0.3))
    assert report.tx_s + report.execution_s == pytest.approx([0.018, 0.018], rel=1e-3)


@every_method
@pytest.mark.parametrize("seed", range(3))
def test_uploads_in_flight_keep_their_place_before_newcomers(method, seed):
    problem = crowded(seed, count=8)
    tasks = {
        name: getattr(problem.tasks, name) for name in ("rrh", "cycles", "bits", "max_power_w")
    }
    early = np.where(np.arange(8) < 5, problem.tasks.deadline_s, 0)
    first = solve(replace(problem, tasks=Tasks(**tasks, deadline_s=early)))
    grants = zip(first.allocation.task, first.allocation.paths, first.report.rate_bps, strict=True)
    promises = {int(k): Promise(path, rate_bps) for k, path, rate_bps in grants}

    assert promises
    assert set(promises) <= set(decided(replace(problem, promises=promises), method).task)


@every_method
def test_newcomers_fill_the_room_that_promises_leave(method):
    problem = replace(one_node(7), promises={0: Promise((0,), 7.5e7), 1: Promise((0,), 7.5e7)})
    accepted = decided(problem, method).task.tolist()
    assert accepted[:2] == [0, 1]
    assert len(accepted) == 4


@every_method
def test_only_as_many_promises_break_as_must(method):
    problem = replace(one_node(6), promises=dict.fromkeys(range(6), Promise((0,), 7.5e7)))
    assert len(decided(problem, method)) == 4


@pytest.mark.parametrize("outcome", ["error", "no point", math.nan, -1.0, 1e-3, 1e9])
def test_no_answer_of_the_conic_solver_is_trusted(monkeypatch, outcome):
    def misbehave(problem, **_):
        if outcome == "error":
            raise cp.SolverError
        for variable in problem.variables():
            variable.save_value(None if outcome == "no point" else np.full(variable.shape, outcome))

    monkeypatch.setattr(cp.Problem, "solve", misbehave)
    for method in METHODS:
        decided(crowded(0), method)


def test_the_decision_depends_on_neither_thread_nor_history():
    problems = [crowded(seed, count=4) for seed in (0, 1)] * 2
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(lambda p: decided(p, "jto-ccp").power_w.tolist(), problems))
    assert found[:2] == found[2:] == [decided(p, "jto-ccp").power_w.tolist() for p in problems[:2]]


@every_method
@pytest.mark.parametrize(
    ("problem", "options", "field", "words"),
    [
        (one_node(1), {"objective": "energy"}, "objective", "not energy"),
        (one_node(1), {"effort": "thorough"}, "effort", "one level"),
        (one_node(1), {"task_value_w": 1.0}, "task_value_w", "no price"),
        (one_node(2, weight=[1, 2]), {}, "tasks", "weights differ"),
        (one_node(121), {}, "tasks", "at most 120 tasks, not 121"),
    ],
)
def test_what_cannot_be_honoured_is_refused(method, problem, options, field, words):
    with pytest.raises(UnsupportedError, match=f"^{method} .*{words}") as refusal:
        solve(problem, Options(method=method, **options))
    assert refusal.value.field == field
