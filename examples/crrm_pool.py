"""The CRRM 5G simulator drives a pool over HTTP.

CRRM (by Keith Briggs and Ibrahim Nur) places cells and users and gives 3GPP path gains. It has no
channel vectors, so each gain is reported as `gain_db`.

    pip install crrm scipy httpx
    python crrm_pool.py [URL]
"""

import sys

import CRRM
import httpx
import numpy as np

URL = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
CELLS, UES, ROUNDS, ROUND_MS = 7, 40, 10, 1000

parameters = CRRM.Parameters(
    n_cell_locations=CELLS, n_ues=UES, pathloss_model_name="UMa", distance_scale=300, rng_seeds=1
)
simulator = CRRM.Simulator(parameters)
rng = np.random.default_rng(1)

network = {
    "bbu_node": "bbu",
    "bandwidth_hz": parameters.bw_MHz * 1e6,
    "noise_psd_dbm_per_hz": 10 * np.log10(parameters.σ2) + 30,
    "rrhs": [{"id": f"cell-{c}", "antennas": 16, "fronthaul_bps": 3e8} for c in range(CELLS)],
    "nodes": [
        {"id": "bbu", "cpu_hz": 2e9, "energy_coefficient": 1e-28},
        {"id": "edge", "cpu_hz": 4e9, "energy_coefficient": 1e-28},
    ],
    "links": [{"a": "bbu", "b": "edge", "capacity_bps": 2e8, "delay_ms": 3}],
}
task = {"cycles": 8e6, "bits": 2e5, "deadline_ms": 40, "max_power_w": 0.2}


def send(method, path, **body):
    response = http.request(method, f"/v1/pools/crrm{path}", json=body)
    if response.is_error:
        sys.exit(response.text)
    return response.json()


with httpx.Client(base_url=URL, timeout=120) as http:
    http.delete("/v1/pools/crrm")  # Start afresh if this has run before.
    send("PUT", "", network=network, clock="simulated")

    for step in range(ROUNDS):
        simulator.update()
        gain_db = 10 * np.log10(simulator.g.data)  # (UE, cell), and the same in both directions
        serving = simulator.a.data
        senders = np.flatnonzero(rng.random(UES) < 0.6)

        for c in range(CELLS):
            # Each cell reports every sender, since those of other cells interfere with its own.
            csi = [{"ue": f"ue-{k}", "gain_db": gain_db[k, c]} for k in senders]
            own = senders[serving[senders] == c]
            tasks = [{"id": f"task-{step}-{k}", "ue": f"ue-{k}", **task} for k in own]
            send("POST", f"/rrhs/cell-{c}/csi", csi=csi, now_ms=step * ROUND_MS)
            send("POST", f"/rrhs/cell-{c}/tasks", tasks=tasks)
        decision = send("POST", "/offload")

        summary = decision["summary"]
        print(
            f"round {decision['id']}: accepted {summary['accepted']} of {summary['requested']}, "
            f"transmit power {1e3 * summary['tx_power_w']:.3g} mW"
        )
        steps_m = np.column_stack([rng.normal(0, 10, (UES, 2)), np.zeros(UES)])
        simulator.move_ue_locations(list(range(UES)), steps_m)

for warning in decision["warnings"]:
    print("warning:", warning)
