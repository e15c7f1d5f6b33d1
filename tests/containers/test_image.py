"""The Dockerfile, built and run by Buildah in a chroot, with no registry and no engine."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tests.commands import Command
from tests.kernels import copy_kernels, under
from tests.live import BBU, free_port
from tests.tools import ROOT, lacking, tool

DEBIAN = Path("/var/cache/bbu-controller/base")
PACKAGE, CACHE = Path("/opt/bbu/lib/python3.11/site-packages/bbu_solver"), Path("/var/cache/bbu")


def test_hadolint_finds_nothing():
    subprocess.run([BBU.with_name("hadolint"), ROOT / "Dockerfile"], check=True)


class Buildah:
    def __init__(self, folder):
        """Layers are overlays where the machine allows that, and otherwise whole copies."""

        def with_driver(name):
            places = f"--root={folder}/{name}/root", f"--runroot={folder}/{name}/run"
            return tool("buildah"), *places, f"--storage-driver={name}"

        self.command = *with_driver("overlay"), "--storage-opt=overlay.skip_mount_home=true"
        if subprocess.run([*self.command, "info"], capture_output=True).returncode:
            self.command = with_driver("vfs")

    def __call__(self, *arguments):
        done = subprocess.run([*self.command, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout.strip()


@pytest.fixture
def buildah(tmp_path):
    """With an image `stand-in`: Debian's Python, whose pip is given wheels instead of an index.

    It has all kernels but one where the image keeps them, so the build compiles only that one.
    """
    buildah, extras = Buildah(tmp_path / "storage"), tmp_path / "extras"
    if not DEBIAN.is_dir():
        lacking("The stand-in base image")
    if os.geteuid() or sys.version_info[:2] != (3, 11):
        lacking("Python 3.11, as the stand-in has it, for root,")
    wanted = "--constraint", ROOT / "constraints.txt", f"{ROOT}[postgres]", "hatchling"
    pip = sys.executable, "-m", "pip", "wheel", "--quiet"
    subprocess.run([*pip, "--wheel-dir", tmp_path / "wheels", *wanted], check=True)
    (extras / "etc").mkdir(parents=True)
    (extras / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
    (extras / CACHE.relative_to("/")).mkdir(parents=True)
    copy_kernels(under(tmp_path / "kernels", PACKAGE), all_but_one=True)

    container = buildah("from", "scratch")
    buildah("copy", container, DEBIAN, "/")
    buildah("copy", container, extras, "/")
    for folder in (tmp_path / "kernels").iterdir():
        buildah("copy", "--chown=10001:10001", container, folder, CACHE / folder.name)
    buildah("config", "--env", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", container)
    buildah("commit", "--rm", container, "stand-in")
    yield buildah
    buildah("rm", "--all")
    shutil.rmtree(tmp_path / "storage")


@pytest.mark.slow
def test_the_image_builds_and_serves_without_root_or_compiling(buildah, tmp_path):
    flags = "--isolation=chroot", "--format=docker", "--pull-never", "--build-arg=BASE=stand-in"
    buildah("bud", *flags, f"--volume={tmp_path}/wheels:/wheels:ro", "--tag=bbu", ROOT)
    config = json.loads(buildah("inspect", "--type=image", "bbu"))["Docker"]["config"]
    container, port = buildah("from", "--pull-never", "bbu"), free_port()
    run = "run", "--isolation=chroot", f"--env=BBU_PORT={port}"
    command = *config["Entrypoint"], *config["Cmd"]

    def status(*arguments):
        return subprocess.run([*buildah.command, *run, container, *arguments]).returncode

    def is_healthy():
        return status(*config["Healthcheck"]["Test"][1:]) == 0

    assert buildah(*run, container, "id", "-u") == "10001"
    assert status("test", "-w", CACHE) == 0
    assert not is_healthy()
    assert status(*command) == 2, "with no tokens, it must refuse to listen on every address"

    on_loopback = *buildah.command, *run, "--env=BBU_HOST=127.0.0.1", container, *command
    with Command(tmp_path / "serve", *on_loopback) as service:
        service.until(is_healthy)
        assert httpx.get(f"http://127.0.0.1:{port}/static/main.js", trust_env=False).is_success
        service.stop()
    assert '"ready"' in service.stderr
    assert "compiling" not in service.stderr
    assert "After 5 rounds" in buildah(*run, container, "bbu", "demo", "--port=0", "--rounds=5")

    stranger = *buildah.command, *run, "--user=1234", "--env=BBU_HOST=127.0.0.1", container
    with Command(tmp_path / "stranger", *stranger, *command, "--db=other.db") as service:
        service.until(is_healthy)
        service.stop()
    assert "compil" not in service.stderr
