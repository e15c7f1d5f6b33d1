"""Real `bbu serve` processes for tests and benchmarks."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest

from tests.forked import ADDRESS_VARIABLE, Forked

BBU = Path(sys.executable).with_name("bbu")
FIRST_COMPILE_S = 300

on_both_databases = pytest.mark.parametrize("database_url", ["sqlite", "postgresql"], indirect=True)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=60):
    """Return the first true result of `condition`."""
    end = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > end:
            raise TimeoutError(f"waited {seconds} s in vain")
        time.sleep(0.02)
    return result


def environment(**settings):
    """This process's variables, with no `BBU_*` among them but the given settings."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("BBU_")}
    return inherited | {f"BBU_{name.upper()}": str(value) for name, value in settings.items()}


def spawn(arguments, folder, variables, out, err, own_group=False):
    """Start a command. Under pytest, the fork server starts those of `bbu`."""
    program, *rest = map(str, arguments)
    same_source = variables.get("PYTHONPATH") == os.environ.get("PYTHONPATH")
    with Path(os.devnull).open("rb") as nothing:
        if program == str(BBU) and same_source and ADDRESS_VARIABLE in os.environ:
            return Forked(["bbu", *rest], folder, variables, (nothing, out, err))
        streams = {"stdin": nothing, "stdout": out, "stderr": err}
        return subprocess.Popen(
            [program, *rest], cwd=folder, env=variables, start_new_session=own_group, **streams
        )


class Server:
    """One service on a free port, with its SQLite file and its log in `folder`.

    `settings` are the `BBU_*` variables in lower case. After `stop` or `kill`, `start` brings the
    service back on the same port and data.
    """

    def __init__(self, folder, **settings):
        self.folder = Path(folder)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.settings = settings
        self.variables = {}
        self.log = self.folder / f"serve-{self.port}.log"
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False, verify=False)
        self.process = None

    def start(self):
        variables = environment(port=self.port, **self.settings) | self.variables
        with self.log.open("ab") as log:
            self.process = spawn([BBU, "serve"], self.folder, variables, log, log)
        try:
            wait_until(self._is_ready, FIRST_COMPILE_S)
        except BaseException:
            self.kill()
            raise
        return self

    def stop(self):
        """Send SIGTERM and return the exit status."""
        self.process.terminate()
        try:
            return self.process.wait(90)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.http.close()
        self.stop()

    def _is_ready(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"bbu serve exited:\n{self.log.read_text()}")
        try:
            return self.http.get("/readyz").is_success
        except httpx.TransportError:
            return False
