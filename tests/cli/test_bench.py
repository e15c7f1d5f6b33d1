import json
import re

import pytest

from bbu_controller import cases
from bbu_controller.bench import measuring, suite
from bbu_controller.deciding import decide
from bbu_controller.scenarios import generate
from tests.experiments.commands import bbu


@pytest.fixture(autouse=True)
def _two_runs_of_each_case(monkeypatch):
    """More runs would only steady the times, which no test judges."""
    monkeypatch.setattr(measuring, "MAX_RUNS", 2)


def bench(*arguments, status=0):
    return bbu("bench", *arguments, status=status)


def test_the_figures_follow_from_the_rows():
    printed = json.loads(bench("--only", "tiny-[12]|30-t40", "--json").stdout)
    rows, figures = {row["name"]: row for row in printed["cases"]}, printed["figures"]
    assert list(rows) == ["paper-30-t40", "tiny-1", "tiny-2"]
    paper = rows["paper-30-t40"]
    assert paper["best_objective"] == cases.best_known()["paper-30-t40"].objective
    assert paper["peak_mb"] > 0
    assert rows["tiny-1"]["baseline"] is None
    assert figures["Speed over jto-ccp, geometric mean"] == pytest.approx(
        paper["baseline"]["ms"] / paper["jto"]["ms"]
    )
    assert figures["Objective over best known, worst"] == pytest.approx(1, abs=1e-3)


def test_a_file_joins_the_table(tmp_path):
    (tmp_path / "[mine].json").write_text(cases.load("tiny-1").model_dump_json())
    printed = bench(str(tmp_path / "[mine].json"), "--only", "mine", "--no-baseline").stdout
    assert next(line for line in printed.splitlines() if "[mine]" in line).split()[1] == "6"


def test_each_mode_solves_the_same_drop_under_its_own_parameters():
    modes = {
        "paper-t10/0": {},
        "schedule/paper-t10/0": {"schedule": True},
        "mmse/paper-t10/0": {"receiver": "mmse"},
        "mcs/paper-t10/0": {"mcs_table": "nr-64qam"},
        "subbands/paper-t10/0": {"receiver": "mmse", "mcs_table": "nr-64qam", "subbands": 16},
    }
    drops = list(suite.fresh(1, re.compile("paper-t10"), suite.MODES))
    assert [case.name for case in drops] == list(modes)
    for case in drops:
        row = measuring.measure(case, "fast", baseline=False, explore=False)
        summary = decide(generate("paper", 0, deadline_ms=10, **modes[case.name])).summary
        assert row.jto.objective == pytest.approx(summary.objective)


def test_fresh_drops_with_mmse_are_set_beside_thorough():
    printed = json.loads(bench("--fresh=1", "--only=mmse/paper-t10", "--json").stdout)
    (row,) = printed["cases"]
    assert (row["mode"], row["baseline"]) == ("mmse", None)
    share = row["jto"]["accepted"] / row["best_accepted"]
    assert printed["figures"]["mmse: Admissions over thorough, mean"] == share


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--only (", "no regular expression"),
        ("--only nothing", "No case matches"),
        ("--fresh 1 --mode mcs --only mmse", "No case matches"),
        ("--mode mmse", "give --fresh too"),
    ],
)
def test_a_useless_filter_is_refused(flags, message):
    assert message in bench(*flags.split(), status=2).stderr
