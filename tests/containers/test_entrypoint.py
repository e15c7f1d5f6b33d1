"""The image's entry point, and the service, for a user who may write almost nowhere."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

import bbu_solver
from tests.commands import Command
from tests.kernels import copy_kernels, under
from tests.live import BBU
from tests.tools import ROOT, lacking, tool


@pytest.fixture
def folder():
    """Root's own, and open for others to read, which pytest's is not."""
    if os.geteuid() or sys.platform != "linux":
        lacking("Linux, for root,")
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        (Path(name) / "tmp").mkdir()
        (Path(name) / "tmp").chmod(0o1777)
        yield Path(name)


def as_stranger(folder, *arguments, temporary="tmp"):
    """Start the entry point as `docker run --user 1234` would, with the kernels in `kernels`."""
    user = tool("setpriv"), "--reuid=1234", "--regid=1234", "--clear-groups"
    # Python may be installed in root's home. This lets the user read there, but not write.
    user += "--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"
    path = f"PATH={BBU.parent}:{os.environ['PATH']}"
    places = f"HOME={folder}", f"TMPDIR={folder / temporary}", f"NUMBA_CACHE_DIR={folder}/kernels"
    entry = "sh", shutil.copy(ROOT / "docker/entrypoint.sh", folder)
    return Command(
        folder / "run", *user, "env", "-u", "XDG_CACHE_HOME", path, *places, *entry, *arguments
    )


@pytest.mark.slow
def test_another_user_serves_and_plays_the_demo_without_compiling(folder):
    copy_kernels(under(folder / "kernels", Path(bbu_solver.__file__).parent))
    with as_stranger(folder, "serve", "--port=0", "--db", folder / "tmp/bbu.db") as service:
        service.until(lambda: '"ready"' in service.stderr or "compil" in service.stderr)
        assert "compil" not in service.stderr
        assert service.stop() == 0
    with as_stranger(folder, "demo", "--port=0", "--rounds=5") as demo:
        assert demo.wait() == 0, demo.stderr
        assert "After 5 rounds" in demo.stdout
        assert "ompil" not in demo.stderr


@pytest.mark.slow
def test_with_no_room_for_kernels_it_says_so_and_compiles(folder):
    (folder / "kernels").mkdir()
    serve = "serve", "--port=0", "--db", folder / "tmp/bbu.db"
    with as_stranger(folder, *serve, temporary="absent") as service:
        service.until(lambda: '"ready"' in service.stderr)
        assert service.stop() == 0
    (warning,) = (line for line in service.stderr.splitlines() if '"level": "warning"' in line)
    assert "NUMBA_CACHE_DIR" in warning


@pytest.mark.slow
def test_with_no_room_for_the_database_it_says_what_to_do(folder):
    with as_stranger(folder, "serve", "--port=0") as service:
        assert service.wait() == 2
    assert "may write to, with --db" in service.stderr
