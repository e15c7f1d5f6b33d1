"""The parameters that the engine marks with a range, and the stages that an ablation omits."""

from dataclasses import replace

import pytest

from bbu_solver import Options, Radio, solve
from benchmarks.ablation import STAGES, parameters
from tests.solver import drops

PARAMETERS = list(parameters())


def test_each_parameter_lies_within_its_range():
    assert len(PARAMETERS) > 10
    assert [name for name, value, (low, high) in PARAMETERS if not low <= value <= high] == []


@pytest.mark.parametrize(
    "changes",
    [*({name: ends[end] for name, _, ends in PARAMETERS} for end in (0, 1)), STAGES],
    ids=["low", "high", "no stages"],
)
def test_no_parameter_or_stage_decides_whether_an_answer_is_valid(changes, monkeypatch):
    for name, value in changes.items():
        monkeypatch.setattr(f"bbu_solver.engine.{name}", value)
    steps = Radio(receiver="mmse", mcs=[(-5, 0.3), (5, 1.6)])
    for radio in (None, steps, replace(steps, subbands=4)):
        problem = drops.drop(0, 20, net=drops.network(radio=radio))
        for foresight in (None, drops.more_like(problem, rounds=3, round_s=0.1)):
            result = solve(replace(problem, foresight=foresight), Options(schedule=bool(foresight)))
            assert result.report.valid
            assert 3 <= len(result.allocation) < 20
