"""The README and the docs work as pasted."""

import os
import re
import subprocess
import sys

import pytest

from tests.live import BBU, environment
from tests.tools import ROOT

PAGES = {
    str(p.relative_to(ROOT)): p.read_text() for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
ADDRESS = "127.0.0.1:8000"
INTERPRETERS = {
    "sh": ["bash", "-euo", "pipefail", "-c"],
    "python": [sys.executable, "-W", "error", "-c"],
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    ("page", "language"),
    [
        (page, language)
        for page in sorted(PAGES)
        for language in INTERPRETERS
        if blocks(page, language)
    ],
)
def test_examples_run(page, language, tmp_path, server):
    program = "\n".join(blocks(page, language)).replace(ADDRESS, f"127.0.0.1:{server.port}")
    path = f"{BBU.parent}{os.pathsep}{os.environ['PATH']}"
    ran = subprocess.run(
        [*INTERPRETERS[language], program],
        cwd=tmp_path,
        env=environment() | {"PATH": path, "no_proxy": "127.0.0.1"},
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
