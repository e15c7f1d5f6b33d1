"""Other tests send signals to forked commands, and rely on their process ids and statuses."""

import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.forked import ADDRESS_VARIABLE, Forked


def python(program, folder):
    with (folder / "output").open("w+b") as file:
        return Forked(["python", "-W", "error", "-c", program], folder, os.environ, [file] * 3)


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("pass", 0),
        ("raise SystemExit(3)", 3),
        ("assert False", 1),
        ("import warnings; warnings.warn('an error')", 1),
        ("os.kill(os.getpid(), 9)", -signal.SIGKILL),
    ],
)
def test_a_command_leads_its_own_group_and_its_status_comes_back(tmp_path, ending, status):
    process = python(f"import os; print(os.getpgrp()); {ending}", tmp_path)
    assert process.wait(300) == status
    assert (tmp_path / "output").read_text().split()[0] == str(process.pid)


def test_a_status_is_never_taken_for_a_process_id(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(ADDRESS_VARIABLE, "socket")
    with socket.socket(socket.AF_UNIX) as listener, ThreadPoolExecutor(1) as thread:
        listener.bind("socket")
        listener.listen()
        starting = thread.submit(python, "pass", tmp_path)
        with listener.accept()[0] as connection:
            connection.sendall(b"status 1\n")
            with pytest.raises(ConnectionError, match="expected a pid"):
                starting.result()
