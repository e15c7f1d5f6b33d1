import subprocess
import sys

import pytest

from tests.api.client import Remote
from tests.tools import ROOT


def test_crrm_drives_a_pool_by_mean_gains(server):
    done = subprocess.run(
        [sys.executable, ROOT / "examples/crrm_pool.py", server.url],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    assert "on average" in done.stdout

    pool, gains_seen = Remote(server, "crrm"), set()
    decisions = pool.every("/decisions")
    assert len(decisions) == 10
    for decision in decisions:
        scenario = pool.get(f"/decisions/{decision['id']}/scenario")
        gain = {(c["rrh"], c["ue"]): 10 ** (c["gain_db"] / 10) for c in scenario["csi"]}
        gains_seen.add(gain.get(("cell-0", "ue-0")))
        assert len(decision["accepted"]) > 10
        for grant in decision["accepted"]:
            heard_w = {
                g["ue"]: gain[grant["rrh"], g["ue"]] * g["power_w"] for g in decision["accepted"]
            }
            signal_w = 16 * heard_w.pop(grant["ue"])
            noise_w = 2e-20 * 2e7  # CRRM's default density and bandwidth
            expected = signal_w / (sum(heard_w.values()) + noise_w)
            assert 10 ** (grant["sinr_db"] / 10) == pytest.approx(expected, rel=1e-6)
    assert len(gains_seen) > 3, "the users move"
