"""The engine against the best decisions known, and against a judge that shares no code with it."""

import gzip
import json
import runpy
from pathlib import Path
from statistics import fmean, geometric_mean

import pytest

import bbu_solver
from bbu_controller import cases
from bbu_controller.deciding import decide
from bbu_controller.scenarios import generate
from bbu_controller.schemas import Options, Radio
from bbu_controller.schemas.to_solver import to_problem
from tests.shared import SHARED, needs_shared

BEST = cases.best_known()


def test_fast_is_near_the_best_known():
    pairs = [(decide(cases.load(name)).summary, best) for name, best in BEST.items()]
    assert all(ours.accepted_upper_bound >= best.accepted for ours, best in pairs)
    assert fmean(ours.accepted / best.accepted for ours, best in pairs) >= 0.999
    ratios = [ours.objective / b.objective for ours, b in pairs if ours.accepted == b.accepted]
    assert geometric_mean(ratios) <= 1.02


def test_fast_with_mmse_is_near_the_best_known():
    known = json.loads(Path(cases.__file__).with_name("best-known.json").read_bytes())
    shares = []
    for name in BEST:
        scenario = cases.load(name)
        network = scenario.network.model_copy(update={"radio": Radio(receiver="mmse")})
        summary = decide(scenario.model_copy(update={"network": network})).summary
        shares.append(summary.accepted / known[name]["mmse"]["accepted"])
    assert fmean(shares) >= 0.995


@pytest.mark.parametrize("name", [name for name, best in BEST.items() if best.proven])
def test_thorough_reaches_each_proven_optimum(name):
    scenario = cases.load(name).model_copy(update={"options": Options(effort="thorough")})
    summary = decide(scenario).summary
    assert summary.accepted == BEST[name].accepted
    assert summary.objective == pytest.approx(BEST[name].objective, rel=1e-4)


@needs_shared
@pytest.mark.parametrize("name", BEST)
def test_the_judge_finds_no_fault(name):
    judge = runpy.run_path(str(SHARED / "tools/judge.py"))["judge"]
    packed = Path(cases.__file__).with_name(f"{name}.json.gz").read_bytes()
    decision = decide(cases.load(name)).model_dump(mode="json")
    assert judge(json.loads(gzip.decompress(packed)), decision)[0] == []


@pytest.mark.parametrize("seed", [31, 32])
def test_thorough_is_no_worse_than_fast_where_prices_are_extreme(seed, monkeypatch):
    problem = to_problem(generate("thin-fronthaul", seed))
    monkeypatch.setattr("bbu_solver.engine.search.stages.THOROUGH_WORK", 5e5)
    fast, thorough = (
        bbu_solver.solve(problem, bbu_solver.Options(effort=effort)).report
        for effort in ("fast", "thorough")
    )
    assert (thorough.accepted_weight, -thorough.objective) >= (
        fast.accepted_weight,
        -1.01 * fast.objective,
    )
