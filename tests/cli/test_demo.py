import os
import re
import signal
import socket

import httpx
import pytest

from tests.commands import Command
from tests.live import BBU


def row(demo, label):
    """The RAN's and the NFV's figure in one row of the summary."""
    figures = re.search(
        rf"^\s*{label}\s+([\d,]+)\D.*?\s([\d,]+)(?: \(.*\))?\s*$", demo.stdout, re.M
    )
    return [int(figure.replace(",", "")) for figure in figures.groups()]


@pytest.mark.parametrize(
    ("rounds", "more"),
    [(30, []), (30, ["--no-schedule"]), pytest.param(1000, [], marks=pytest.mark.slow)],
)
def test_with_unchanging_channels_every_promise_is_kept(tmp_path, rounds, more):
    flags = "--port=0", f"--rounds={rounds}", "--steady", *more
    with Command(tmp_path, BBU, "demo", *flags, db=f"sqlite:///{tmp_path}/users-own.db") as demo:
        assert demo.wait(900) == 0, demo.stderr
    munich, _, live = demo.stdout.partition("Dashboard:")
    assert "Accepted 30 of 30 tasks" in munich
    assert f"After {rounds:,} rounds, accepted" in live
    assert re.search(r"Mean power: transmit [\d.]+ mW, compute [\d.]+ mW", live)
    assert re.search(r"Energy per deadline met: transmit [\d.]+ .J, compute [\d.]+ .J", live)
    promised, _ = row(demo, "Deadlines promised")
    assert promised > 2 * rounds
    assert row(demo, "met") == row(demo, "Deadlines promised") == [promised, promised]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["stderr", "stdout"]


@pytest.mark.parametrize("stop", ["ctrl-c", pytest.param("sigterm", marks=pytest.mark.slow)])
def test_it_serves_until_it_is_stopped_and_leaves_no_process(tmp_path, stop):
    with Command(tmp_path, BBU, "demo", "--port=0") as demo:
        url = demo.until(lambda: re.search(r"Dashboard: (\S+)/#", demo.stdout))[1]
        with httpx.Client(base_url=url, trust_env=False) as http:
            assert "BBU controller" in http.get("/").text

            def uploads_overlap_rounds():
                page = http.get("/v1/pools/demo/decisions").json()
                return any(decision["updated"] for decision in page.get("items", ()))

            demo.until(uploads_overlap_rounds)
            pool = http.get("/v1/pools/demo").json()
            assert pool["options"]["reliability"] == 0.995
            assert pool["network"]["radio"]["subbands"] > 1
        if stop == "ctrl-c":
            os.killpg(demo.process.pid, signal.SIGINT)
        else:
            demo.process.terminate()
        assert demo.wait() == 0
        with pytest.raises(ProcessLookupError):
            os.killpg(demo.process.pid, 0)
    assert re.search(r"Mean power: transmit .*, compute ", demo.stdout)
    assert "Traceback" not in demo.stderr


def test_a_busy_port_is_named_with_the_remedy(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        with Command(tmp_path, BBU, "demo", "--port", port) as demo:
            assert demo.wait() == 2
    assert f"port {port}: address already in use. Choose another with --port" in demo.stderr
    assert "make demo ARGS='--port 0'" in demo.stderr
