"""The engine against the best decisions known, and against a judge that shares no code with it."""

import gzip
import json
import runpy
from pathlib import Path

import pytest

from bbu_controller import cases
from bbu_controller.deciding import decide
from bbu_controller.schemas import Options
from tests.shared import SHARED, needs_shared

BEST = cases.best_known()


@pytest.mark.parametrize("name", BEST)
def test_fast_reaches_the_best_known_count_within_a_tenth_of_its_objective(name):
    summary, best = decide(cases.load(name)).summary, BEST[name]
    assert summary.accepted_upper_bound >= summary.accepted >= best.accepted
    assert summary.accepted > best.accepted or summary.objective <= 1.1 * best.objective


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
