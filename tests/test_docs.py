"""The README and the docs work as pasted."""

import os
import re
import shlex
import subprocess
import sys

import pytest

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


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        file = (ROOT / page).parent / target if target else ROOT / page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
