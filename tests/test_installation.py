"""The product works outside the checkout, with none of the extras."""

import subprocess
import sys

import httpx
import pytest

from bbu_controller.cli.demo.processes import is_ready
from tests.commands import Command
from tests.live import free_port
from tests.tools import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_serves_and_plays_the_demo(origin, tmp_path):
    requirement = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
        (requirement,) = tmp_path.glob("*.whl")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pip, bbu = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/bbu"
    subprocess.run([pip, "install", "-q", "-c", ROOT / "constraints.txt", requirement], check=True)

    with Command(tmp_path / "demo", bbu, "demo", "--port", 0, "--rounds", 10) as demo:
        assert demo.wait() == 0, demo.stderr
        assert "Compiling" in demo.stderr
        assert "Munich" in demo.stdout

    url = f"http://127.0.0.1:{(port := free_port())}"
    with Command(tmp_path / "serve", bbu, "serve", port=port) as serve:
        serve.until(lambda: is_ready(url))
        for page in ("/", "/docs"):
            assert httpx.get(url + page, trust_env=False).text.count("<html") == 1
        assert "Compiling" not in serve.stderr
        assert serve.stop() == 0
