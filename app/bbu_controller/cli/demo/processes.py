"""The demo's child processes."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from threading import Thread

import httpx

from bbu_controller.emulators.tally import Tally
from bbu_controller.errors import BbuError, ConflictError

_HOST = "127.0.0.1"
_POLL_S = 0.05


class Child(AbstractContextManager["Child"]):
    """A child process that runs one `bbu` command, with its files and its log in `folder`.

    It gets none of the user's `BBU_*` settings, so the demo can never touch a real database.
    """

    def __init__(self, name: str, folder: Path, *arguments: object) -> None:
        self._name, self._log = name, folder / f"{name}.log"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "bbu_controller", *map(str, arguments)],
                cwd=folder,
                env={key: v for key, v in os.environ.items() if not key.upper().startswith("BBU_")},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        self.tally: Tally | None = None
        """The latest totals that the process has printed, if it is an emulator."""
        self._reader = Thread(target=self._read, daemon=True)
        self._reader.start()

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        try:
            self._process.wait(10)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def is_finished(self) -> bool:
        """Return whether the process has ended and its output is read. Raise if it has failed."""
        if self._reader.is_alive():
            return False
        if status := self._process.wait():
            last_line = " ".join(self._log.read_text(errors="replace").splitlines()[-1:])
            raise BbuError(f"The {self._name} ended with status {status}. {last_line}".strip())
        return True

    def check(self) -> None:
        """Raise `BbuError` unless the process is running."""
        if self.is_finished():
            raise BbuError(f"The {self._name} was stopped.")

    def wait_until(self, condition: Callable[[], object]) -> None:
        while not condition():
            self.check()
            time.sleep(_POLL_S)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                if line.endswith(b"\n"):
                    self.tally = Tally.model_validate_json(line)


def claim_port(port: int) -> int:
    """Return the port if it is free, or any free port for 0."""
    try:
        with socket.create_server((_HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno else error
        raise ConflictError(
            f"Cannot use port {port}: {cause}. Choose another with --port, or any free one: "
            "bbu demo --port 0, or make demo ARGS='--port 0'."
        ) from None


def url_at(port: int) -> str:
    return f"http://{_HOST}:{port}"


def is_ready(url: str) -> bool:
    try:
        return httpx.get(f"{url}/readyz", trust_env=False, verify=False).is_success
    except httpx.TransportError:
        return False
