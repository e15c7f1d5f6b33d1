import json
import math
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import bbu_solver
from bbu_controller import cases, deciding
from bbu_controller.deciding import check, decide
from bbu_controller.errors import InvalidInputError, UnsupportedError
from bbu_controller.schemas import Options, Plan, Scenario, validate
from bbu_controller.schemas.scenario import EXAMPLE
from tests.schemas.documents import channel, example, task
from tests.shared import SHARED, needs_shared

GRANT = {"task": "task-1", "power_w": 0.01, "path": ["bbu"], "cpu_hz": 1e8}
RUNNING = {"path": ["bbu", "edge"], "rate_bps": 2e7}
SECOND = {"/tasks/-": task(2), "/csi/-": channel(2, re=[1e-5, 9e-5], im=[0, 0])}


def scenario(changes=None):
    return Scenario(**example(changes))


def test_a_grant_follows_from_the_model():
    (grant,) = decide(scenario()).accepted
    snr = grant.power_w * (1e-8 + 4e-10 + 9e-10 + 6.4e-9) / 2e-11
    assert grant.sinr_db == pytest.approx(10 * math.log10(snr))
    assert grant.rate_bps == pytest.approx(2e7 * math.log2(1 + snr))
    assert grant.latency_ms.tx == pytest.approx(1e8 / grant.rate_bps)
    assert grant.latency_ms.execution == pytest.approx(1e9 / grant.cpu_hz)
    assert 39.99 < grant.latency_ms.total <= 40


@needs_shared
def test_an_independent_judge_finds_no_fault(tmp_path):
    given = cases.load("munich-30")
    (tmp_path / "s").write_text(given.model_dump_json())
    (tmp_path / "d").write_text(decide(given).model_dump_json())
    command = [sys.executable, SHARED / "tools/judge.py", tmp_path / "s", tmp_path / "d"]
    assert subprocess.run(command, capture_output=True, text=True).stdout.startswith("0 faults")


def test_the_same_input_gives_the_same_decision():
    first, second = (decide(cases.load("mixed-40")) for _ in range(2))
    timing = {"summary": {"solve_ms"}}
    assert first.model_dump(exclude=timing) == second.model_dump(exclude=timing)
    assert first.id != decide(scenario()).id


@pytest.mark.slow
def test_processes_that_load_the_cached_kernels_give_the_same_decision():
    bbu_solver.warm_up()
    script = (
        "from bbu_controller import cases, deciding;"
        "decision = deciding.decide(cases.load('mixed-40'));"
        "print(decision.model_dump_json(exclude={'summary': {'solve_ms'}}))"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | hashing)
        for hashing in ({"PYTHONHASHSEED": "1"}, {"PYTHONHASHSEED": "2"})
    )
    assert json.loads(first)["accepted"]
    assert first == second


@pytest.mark.parametrize(
    ("changes", "reasons"),
    [
        ({"/tasks": [], "/csi": []}, []),
        ({"/network/links": []}, []),
        ({"/tasks/0/bits": 1}, []),
        ({"/tasks/0/deadline_ms": 60_000}, []),
        ({"/csi": []}, ["no_csi"]),
        ({"/csi/0": channel(1, re=[0, 0], im=[0, 0])}, ["no_csi"]),
        ({"/csi/0": channel(1, re=[1e-160, 0], im=[0, 0])}, ["no_csi"]),
        ({"/tasks/0/bits": 1e9}, ["radio"]),
        ({"/tasks/0/cycles": 1e12}, ["compute"]),
        ({"/tasks/0/allowed_nodes": []}, ["compute"]),
        ({"/network/links": [], "/network/nodes/0/cpu_hz": 0}, ["compute"]),
        ({"/tasks/0/created_ms": 0, "/now_ms": 41}, ["expired"]),
        ({"/options/task_value_w": 1e-9}, ["too_costly"]),
    ],
)
def test_odd_input_gets_a_normal_decision(changes, reasons):
    given = scenario(changes)
    decision = decide(given)
    assert [rejection.reason for rejection in decision.rejected] == reasons
    assert len(decision.accepted) == len(given.tasks) - len(reasons)
    assert "null" not in json.dumps(decision.model_dump(), allow_nan=False)
    assert check(given, decision).valid


EXTREMES = {
    "/network/bandwidth_hz": (1, 1e12),
    "/network/noise_psd_dbm_per_hz": (-300, 100),
    "/network/rrhs/0/fronthaul_bps": (0, 5e-324, 1e15),
    "/network/nodes/0/cpu_hz": (0, 5e-324, 1e18),
    "/network/nodes/0/energy_coefficient": (0, 5e-324, 1),
    "/network/links/0/capacity_bps": (0, 5e-324, 1e15),
    "/network/links/0/delay_ms": (0, 1e9),
    "/csi/0": (channel(1, gain_db=-400), channel(1, gain_db=120)),
    "/tasks/0/cycles": (1e-9, 1e18),
    "/tasks/0/bits": (1e-9, 1e15),
    "/tasks/0/deadline_ms": (5e-324, 1e-300, 1e9),
    "/tasks/0/max_power_w": (1e-12, 1e6),
    "/tasks/0/weight": (1e-6, 1e9),
    "/options/compute_weight": (0, 1e12),
    "/options/sinr_margin_db": (100,),
    "/options/task_value_w": (0, 1e12),
    "/options/objective": ("energy",),
}


def test_the_ends_of_every_range_overflow_nothing():
    rng = np.random.default_rng(0)
    for _ in range(300):
        pointers = rng.choice(list(EXTREMES), rng.integers(1, 7), replace=False)
        given = scenario(
            SECOND | {p: EXTREMES[p][rng.integers(len(EXTREMES[p]))] for p in pointers}
        )
        assert check(given, decide(given)).valid


def test_an_upload_in_flight_is_updated_and_not_counted():
    given = scenario(SECOND | {"/tasks/0/running": RUNNING, "/tasks/0/weight": 5})
    decision = decide(given)
    (kept,), (new,), summary = decision.updated, decision.accepted, decision.summary
    assert (kept.task, kept.path, new.task) == ("task-1", ["bbu", "edge"], "task-2")
    assert (summary.requested, summary.accepted, summary.accepted_upper_bound) == (1, 1, 1)
    assert summary.tx_power_w == pytest.approx(kept.power_w + new.power_w)
    assert check(given, decision).valid


def test_an_impossible_promise_is_broken_and_not_rejected():
    given = scenario({"/tasks/0/running": RUNNING, "/network/nodes/1/cpu_hz": 0})
    decision = decide(given)
    assert (decision.broken, decision.updated, decision.rejected) == (["task-1"], [], [])
    assert check(given, decision).valid


def test_a_plan_may_not_pass_over_an_upload_in_flight():
    given = scenario({"/tasks/0/running": RUNNING})
    assert [v.kind for v in check(given, Plan(accepted=[])).violations] == ["promise"]
    misspelt = Plan(accepted=[], broken=["tsak-1"])
    assert [v.kind for v in check(given, misspelt).violations] == ["promise"]
    with pytest.raises(InvalidInputError, match="goes in updated"):
        check(given, Plan(accepted=[GRANT]))


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ({}, set()),
        ({"power_w": 0.6}, {("power", "task-1")}),
        ({"power_w": 0}, {("power", "task-1"), ("deadline", "task-1")}),
        ({"power_w": 5e-324}, {("deadline", "task-1")}),
        ({"cpu_hz": 2e9}, {("node", "bbu")}),
        ({"cpu_hz": 1e7}, {("deadline", "task-1")}),
        ({"path": ["bbu", "nowhere"]}, {("path", "task-1")}),
        ({"path": []}, {("path", "task-1")}),
    ],
)
def test_check_names_what_is_violated(change, found):
    verdict = check(scenario(), Plan(accepted=[GRANT | change]))
    assert {(violation.kind, violation.id) for violation in verdict.violations} == found
    assert verdict.valid == (not found)


def test_an_unsupported_option_is_pointed_at():
    with pytest.raises(UnsupportedError) as caught:
        decide(scenario({"/options": {"method": "dto", "objective": "energy"}}))
    assert [fault.pointer for fault in caught.value.faults] == ["/options/objective"]


@pytest.mark.parametrize(
    ("limit_ms", "least_ms", "most_ms"), [(100, 68, 69.9), (20, 0.01, 0.2), (1e-6, 1e-7, 1.1e-6)]
)
def test_the_solver_gets_what_both_conversions_leave_of_the_time_limit(
    monkeypatch, limit_ms, least_ms, most_ms
):
    scenario, given_ms, solve = cases.load("munich-30"), [], bbu_solver.solve
    ticks_s = iter([0, 0.03])
    monkeypatch.setattr(deciding, "time", SimpleNamespace(perf_counter=lambda: next(ticks_s)))

    def noting(problem, options):
        given_ms.append(1e3 * options.time_limit_s)
        return solve(problem, options)

    monkeypatch.setattr(bbu_solver, "solve", noting)
    deciding.decide(scenario.model_copy(update={"options": Options(time_limit_ms=limit_ms)}))
    assert least_ms < given_ms[0] < most_ms


def test_max_task_hz_is_named_in_a_warning_and_in_a_refusal():
    document = json.loads(json.dumps(EXAMPLE))
    document["network"]["nodes"][1]["max_task_hz"] = 2.5
    (warning,) = decide(validate(document, Scenario)).warnings
    assert warning.startswith("/network/nodes/1/max_task_hz: 2.5 Hz is very slow")
    with pytest.raises(UnsupportedError) as refusal:
        decide(validate(document | {"options": {"method": "dto"}}, Scenario))
    assert [fault.pointer for fault in refusal.value.faults] == ["/network/nodes/1/max_task_hz"]
