"""The README and the docs work as pasted."""

import json
import os
import re
import shlex
import subprocess
import sys
from typing import get_args
from xml.etree import ElementTree

import pytest

from bbu_controller.schemas.pool_status import TaskState
from tests import forked
from tests.live import BBU, environment
from tests.tools import ROOT

PAGES = {
    str(p.relative_to(ROOT)): p.read_text() for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
ADDRESS = "127.0.0.1:8000"
FORKED = [sys.executable, "-I", "-S", forked.__file__]
INTERPRETERS = {
    "sh": ["bash", "-euo", "pipefail", "-c"],
    "python": [*FORKED, "python", "-W", "error", "-c"],
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def shortened(answer, shown):
    """Return the fields of an answer that a page shows, to three significant digits."""
    if isinstance(shown, dict):
        return {name: shortened(answer[name], part) for name, part in shown.items()}
    if isinstance(shown, list):
        return [shortened(*pair) for pair in zip(answer, shown, strict=True)]
    return float(f"{answer:.3g}") if isinstance(answer, float) else answer


def check_readme(output):
    (shown,) = map(json.loads, blocks("README.md", "json"))
    answer, _ = json.JSONDecoder().raw_decode(output)
    assert shortened(answer, shown) == shown


def check_pool_tutorial(output):
    """The first grant is as shown. The counts may vary with rounding, but not their lesson."""
    assert output.startswith(blocks("docs/tutorial-pool.md", "text")[0])
    counts = re.findall(r"Deadlines met: (\d+) of (\d+)", output)
    without, with_target = (int(met) / int(total) for met, total in counts)
    assert without < 0.5
    assert with_target > 0.98


OUTPUT_CHECKS = {"README.md": check_readme, "docs/tutorial-pool.md": check_pool_tutorial}


@pytest.fixture(scope="module")
def forked_bbu(tmp_path_factory):
    """Return a `bbu` that the fork server runs."""
    script = tmp_path_factory.mktemp("bin") / "bbu"
    script.write_text(f'#!/bin/sh\nexec {shlex.join(FORKED)} bbu "$@"\n')
    script.chmod(0o755)
    return script


@pytest.mark.parametrize(
    ("page", "language"),
    [
        (page, language)
        for page in sorted(PAGES)
        for language in INTERPRETERS
        if blocks(page, language)
    ],
)
def test_examples_run(page, language, tmp_path, server, forked_bbu):
    """The README runs the installed `bbu`. Studies see one core, so they start no workers."""
    program = "\n".join(blocks(page, language)).replace(ADDRESS, f"127.0.0.1:{server.port}")
    bbu = BBU if page == "README.md" else forked_bbu
    path = os.pathsep.join(map(str, (bbu.parent, BBU.parent, os.environ["PATH"])))
    ran = subprocess.run(
        [*INTERPRETERS[language], program],
        cwd=tmp_path,
        env=environment() | {"PATH": path, "no_proxy": "127.0.0.1", "LOKY_MAX_CPU_COUNT": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert ran.returncode == 0, ran.stdout[-1000:] + ran.stderr[-2000:]
    if page in OUTPUT_CHECKS:
        OUTPUT_CHECKS[page](ran.stdout)


def test_the_diagram_has_every_state_of_a_task():
    states = ElementTree.parse(ROOT / "docs/images/task-states.svg").find(".//*[@id='states']")
    assert {state.text for state in states} == set(get_args(TaskState))


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        file = (ROOT / page).parent / target if target else ROOT / page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
