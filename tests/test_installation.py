"""The product works outside the checkout, with none of the extras."""

import subprocess
import sys

import httpx
import pytest

from bbu_controller.cli.demo.processes import is_ready
from tests.commands import Command
from tests.kernels import beside, copy_kernels
from tests.live import BBU, free_port
from tests.tools import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_serves_and_plays_the_demo(origin, tmp_path):
    requirement, uv, venv = f"git+{ROOT.as_uri()}", BBU.with_name("uv"), tmp_path / "venv"
    if origin == "wheel":
        build = sys.executable, "-m", "build", "--installer=uv", "--outdir", tmp_path, ROOT
        subprocess.run(build, check=True)
        (requirement,) = tmp_path.glob("*.whl")
    subprocess.run([uv, "venv", "--quiet", "--python", sys.executable, venv], check=True)
    install = uv, "pip", "install", "--quiet", "--python", venv, "-c", ROOT / "constraints.txt"
    subprocess.run([*install, requirement], check=True)
    bbu, (package,) = venv / "bin/bbu", venv.glob("lib/*/site-packages/bbu_solver")
    copy_kernels(beside(package), all_but_one=True)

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
