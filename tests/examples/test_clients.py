import os
import shutil
import subprocess

import pytest

from tests.api.client import Remote
from tests.live import BBU
from tests.tools import ROOT, tool


@pytest.mark.parametrize(
    ("name", "needs"),
    [
        ("python", "sh"),
        pytest.param("typescript", "npm", marks=pytest.mark.slow),
        pytest.param("openapi-generator", "java", marks=pytest.mark.slow),
    ],
)
def test_a_generated_client_plays_rounds_and_reports_progress(server, tmp_path, name, needs):
    tool(needs)
    for folder in ("api-schemas", f"examples/clients/{name}"):
        shutil.copytree(ROOT / folder, tmp_path / folder, symlinks=True)

    done = subprocess.run(
        [tmp_path / "examples/clients" / name / "run.sh", server.url],
        env=os.environ | {"PATH": f"{BBU.parent}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=300,
    )

    assert done.returncode == 0, done.stdout + done.stderr
    pool = Remote(server, name)
    (grant,) = pool.get("/decisions/1")["accepted"]
    scheduled = pool.get("/decisions/2")["accepted"]
    assert done.stdout.splitlines()[-8:] == [
        f"task-1 runs on bbu at {grant['cpu_hz']:.0f} Hz",
        "task-1 is done",
        f"task-2 starts to run after {scheduled[0]['cpu_schedule'][0]['from_ms']:.3f} ms",
        f"task-3 starts to run after {scheduled[1]['cpu_schedule'][0]['from_ms']:.3f} ms",
        "At risk: task-3",
        "task-2 is done",
        "task-3 is missed",
        "422 invalid_input at /csi/0/re",
    ]
    assert pool.get()["network"]["nodes"][0]["cpu_hz"] == 2e9
    record = pool.get()["reliability"]
    assert (record["kept"], record["missed"]) == (1, 1)
    assert pool.get("/tasks/task-2")["ends_ms"] == 49
