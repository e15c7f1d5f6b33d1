"""Grants and decisions written by hand, to see what a network makes of them."""

import numpy as np

from bbu_controller.schemas import (
    CpuStep,
    Decision,
    Deferral,
    Grant,
    Latency,
    Link,
    LocalRun,
    Network,
    Node,
    Rescheduled,
    Rrh,
    Task,
)

NOISE_W = 1e-18 * 2e7


def task(name="a", ue="ue-1", **fields):
    defaults = {"bits": 1e4, "cycles": 1e7, "deadline_ms": 20, "max_power_w": 1, "created_ms": 0}
    return Task(id=name, ue=ue, rrh="west", **defaults | fields)


def grant(task, path=("bbu",), tx=0, propagation=0, **fields):
    """By default its claims of SINR and latency are absurd, since nothing should rely on them."""
    return Grant(
        task=task.id,
        ue=task.ue,
        node=path[-1],
        path=path,
        sinr_db=99,
        latency_ms=Latency(tx=tx, propagation=propagation, execution=0, total=0),
        **{"rrh": task.rrh, "power_w": 1, "rate_bps": 1e6, "cpu_hz": 1e9} | fields,
    )


def steps(*rows):
    """Each row is from and to in ms, and GHz."""
    return [CpuStep(from_ms=start, to_ms=end, cpu_hz=1e9 * ghz) for start, end, ghz in rows]


def decision(
    accepted=(), updated=(), broken=(), rejected=(), deferred=(), rescheduled=None, local=()
):
    """`rescheduled` maps names to steps."""
    return Decision.model_construct(
        accepted=accepted,
        updated=updated,
        broken=broken,
        rejected=rejected,
        local=[LocalRun(task=name, cpu_hz=1e9) for name in local],
        deferred=[Deferral(task=name, detail="") for name in deferred],
        rescheduled=[
            Rescheduled(task=name, node="bbu", cpu_schedule=schedule)
            for name, schedule in (rescheduled or {}).items()
        ],
    )


class Fixed:
    """Channels that never change: for each UE, an array of shape (RRH, sub-band, antenna)."""

    def __init__(self, *channels):
        self.index = {f"ue-{k + 1}": k for k in range(len(channels))}
        self._channels = np.sqrt(NOISE_W) * np.array(channels, complex)

    def channels(self, ues, time_ms):
        return self._channels[ues]


def network(radio=None, max_task_hz=None, fronthaul_bps=1e9):
    """Two RRHs, and a BBU of 2 GHz with another node 3 ms away."""
    node = {"cpu_hz": 2e9, "energy_coefficient": 1e-28, "max_task_hz": max_task_hz}
    return Network(
        bbu_node="bbu",
        bandwidth_hz=2e7,
        noise_psd_dbm_per_hz=-150,
        rrhs=[Rrh(id=name, antennas=2, fronthaul_bps=fronthaul_bps) for name in ("west", "east")],
        nodes=[Node(id=name, **node) for name in ("bbu", "edge")],
        links=[Link(a="edge", b="bbu", capacity_bps=1e7, delay_ms=3)],
        radio=radio,
    )
