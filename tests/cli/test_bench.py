import json
import subprocess

import pytest

from bbu_controller import cases
from tests.live import BBU


def bench(*arguments):
    return subprocess.run([BBU, "bench", *arguments], capture_output=True, text=True)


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


@pytest.mark.parametrize(
    ("only", "message"), [("(", "no regular expression"), ("nothing", "No case matches")]
)
def test_a_useless_filter_is_refused(only, message):
    refused = bench("--only", only)
    assert refused.returncode == 2
    assert message in refused.stderr
