"""`python docs/images/schedule.py` draws schedule.png from two Decisions of the engine."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bbu_controller.deciding import decide
from bbu_controller.schemas import Scenario, validate

CPU_HZ, SECOND_ROUND_MS = 1e9, 20
NETWORK = {
    "bbu_node": "bbu",
    "bandwidth_hz": 2e7,
    "noise_psd_dbm_per_hz": -150,
    "rrhs": [{"id": "roof", "antennas": 2, "fronthaul_bps": 6e8}],
    "nodes": [{"id": "bbu", "cpu_hz": CPU_HZ, "energy_coefficient": 1e-28}],
}
TASKS = {
    "map": {"bits": 4e5, "cycles": 2.4e7, "deadline_ms": 70},
    "detect": {"bits": 2e5, "cycles": 1e7, "deadline_ms": 45},
    "land": {"bits": 1e5, "cycles": 9e6, "deadline_ms": 13},
}
CHANNELS = {
    "map": {"re": [6e-5, 1e-5], "im": [-2e-5, 7e-5]},
    "detect": {"re": [2e-5, -8e-5], "im": [5e-5, 1e-5]},
    "land": {"re": [-4e-5, 3e-5], "im": [6e-5, 5e-5]},
}
COLOURS = {"map": "#5b8fc7", "detect": "#6aa876", "land": "#e07b3c"}


def play_round(now_ms, names, executing=()):
    """Return the steps, and each new task's upload, in milliseconds since the first round."""
    scenario = {
        "network": NETWORK,
        "csi": [{"rrh": "roof", "ue": name, **CHANNELS[name]} for name in names],
        "tasks": [{"id": name, "ue": name, "max_power_w": 0.2, **TASKS[name]} for name in names],
        "executing": list(executing),
        "options": {"schedule": True},
    }
    decision = decide(validate(scenario, Scenario))
    assert not decision.rejected
    assert not decision.broken
    steps = {
        entry.task: [(now_ms + s.from_ms, now_ms + s.to_ms, s.cpu_hz) for s in entry.cpu_schedule]
        for entry in (*decision.rescheduled, *decision.accepted)
    }
    return steps, {g.task: (now_ms, now_ms + g.latency_ms.tx) for g in decision.accepted}


def still_executing(name, steps):
    """Return what is left of a task at the second round, as a pool would state it."""
    left = sum(hz * max(0, b - max(a, SECOND_ROUND_MS)) / 1e3 for a, b, hz in steps)
    to_ms = TASKS[name]["deadline_ms"] - SECOND_ROUND_MS
    return {"task": name, "node": "bbu", "cycles": left, "to_ms": to_ms}


def draw(timeline, load, title, steps, uploads):
    edges = np.unique([ms for own in steps.values() for a, b, _ in own for ms in (a, b)])
    middles, below = (edges[1:] + edges[:-1]) / 2, np.zeros(len(edges) - 1)
    for row, (name, own) in enumerate(steps.items()):
        colour, (start_ms, end_ms) = COLOURS[name], uploads[name]
        mhz = sum(hz / 1e6 * ((a < middles) & (middles < b)) for a, b, hz in own)
        load.stairs(below + mhz, edges, baseline=below, fill=True, color=colour)
        below = below + mhz
        timeline.barh(row, end_ms - start_ms, 0.6, start_ms, fill=False, hatch="////", ec=colour)
        timeline.broken_barh([(a, b - a) for a, b, _ in own], (row - 0.3, 0.6), color=colour)
        timeline.plot(start_ms + TASKS[name]["deadline_ms"], row, "k|", ms=14, mew=2)
    timeline.set(title=title, yticks=range(len(steps)), yticklabels=list(steps), ylim=(2.6, -0.6))
    load.axhline(CPU_HZ / 1e6, color="black", linestyle="--", linewidth=1)
    load.text(71, CPU_HZ / 1e6 + 15, "the node's capacity", ha="right", va="bottom")
    load.set(xlabel="Time, ms", ylabel="CPU, MHz", xlim=(0, 72), ylim=(0, 1120))


def main():
    first, uploads = play_round(0, ["map", "detect"])
    assert all(end_ms < SECOND_ROUND_MS for _, end_ms in uploads.values())
    executing = [still_executing(name, steps) for name, steps in first.items()]
    second, later_uploads = play_round(SECOND_ROUND_MS, ["land"], executing)
    for name, steps in first.items():
        past = [(a, min(b, SECOND_ROUND_MS), hz) for a, b, hz in steps if a < SECOND_ROUND_MS]
        second[name] = past + second[name]

    figure = Figure(figsize=(10, 4.4), layout="constrained")
    left, right = figure.subplots(2, 2, sharex=True, height_ratios=(1, 2.6)).T
    draw(*left, "The plan at 0 ms", first, uploads)
    draw(*right, f"The plan at {SECOND_ROUND_MS} ms", second, uploads | later_uploads)
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)


if __name__ == "__main__":
    main()
