"""A small network with its channels and tasks, as plain JSON."""

import numpy as np

ANTENNAS = 4
PROCESSOR = {"cpu_hz": 2e8, "energy_coefficient": 1e-27}
MCS = [{"sinr_db": db, "bits_per_hz": bits} for db, bits in ((-6, 0.2), (-1, 0.6), (6, 1.6))]


def network(
    bbu_hz=1e9, edge_hz=4e9, link_bps=4e8, fronthaul_bps=6e8, delay_ms=2, core_hz=None, **fields
):
    cap = {} if core_hz is None else {"max_task_hz": core_hz}
    return {
        "bbu_node": "bbu",
        "bandwidth_hz": 2e7,
        "noise_psd_dbm_per_hz": -150,
        "rrhs": [
            {"id": name, "antennas": ANTENNAS, "fronthaul_bps": fronthaul_bps}
            for name in ("rrh-1", "rrh-2")
        ],
        "nodes": [
            {"id": "bbu", "cpu_hz": bbu_hz, "energy_coefficient": 1e-28},
            {"id": "edge", "cpu_hz": edge_hz, "energy_coefficient": 1e-28} | cap,
        ],
        "links": [{"a": "bbu", "b": "edge", "capacity_bps": link_bps, "delay_ms": delay_ms}],
    } | fields


def channel(ue, amplitude=1e-4, seed=0):
    re, im = amplitude * np.random.default_rng([ue, seed]).normal(size=(2, ANTENNAS))
    return {"ue": f"ue-{ue}", "re": re.tolist(), "im": im.tolist()}


def task(number, **fields):
    return {
        "id": f"task-{number}",
        "ue": f"ue-{number}",
        "cycles": 1e6,
        "bits": 1e5,
        "deadline_ms": 40,
        "max_power_w": 0.5,
    } | fields


def over_the_band(ue, amplitudes, seed=0):
    """Return a channel with a vector of each of these amplitudes, one per part of the band."""
    shape = (2, len(amplitudes), ANTENNAS)
    parts = np.random.default_rng([ue, seed]).normal(size=shape) * np.array(amplitudes)[:, None]
    re, im = parts.reshape(2, -1).tolist()
    return {"ue": f"ue-{ue}", "re": re, "im": im, "vectors": len(amplitudes)}
