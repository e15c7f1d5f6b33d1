"""A cached kernel is stale exactly when code or a constant that it reaches has changed."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bbu_solver

STAMPS = """
from bbu_solver.bounds.lagrangian import least_dual
from bbu_solver.engine.convex.step import optimise
from bbu_solver.engine.schedule.jobs import schedule_nodes
from bbu_solver.kernels.stamp import source_stamp
for kernel in (least_dual, optimise, schedule_nodes):
    print(source_stamp(kernel._function))
"""


def stamps(folder):
    command = [sys.executable, "-B", "-c", STAMPS]
    return subprocess.check_output(command, cwd=folder, text=True).split()


@pytest.fixture(scope="module")
def unchanged():
    return stamps(Path(bbu_solver.__file__).parents[1])


@pytest.mark.parametrize(
    ("file", "old", "new", "stale"),
    [
        ("engine/search/admission.py", "LIKELY_FIT = 15.0", "LIKELY_FIT = 9.0", [0, 0, 0]),
        ("engine/convex/factorised.py", "1.0 + damping", "1.0 + 2 * damping", [0, 1, 0]),
        ("model/tolerances.py", "ROUNDING = 1e-9", "ROUNDING = 2e-9", [0, 1, 1]),
        ("model/latency.py", "1.0 / (1.0 + u)", "1.0 / (u + 1.0)", [1, 1, 0]),
        ("engine/schedule/node/flow.py", "1.0 - 1e-13", "1.0 - 1e-12", [0, 0, 1]),
    ],
)
def test_a_change_makes_only_the_kernels_that_reach_it_stale(
    file, old, new, stale, unchanged, tmp_path
):
    source, copy = Path(bbu_solver.__file__).parent, tmp_path / "bbu_solver"
    shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
    text = (copy / file).read_text(encoding="utf-8")
    assert old in text
    (copy / file).write_text(text.replace(old, new), encoding="utf-8")
    assert [a != b for a, b in zip(stamps(tmp_path), unchanged, strict=True)] == stale
