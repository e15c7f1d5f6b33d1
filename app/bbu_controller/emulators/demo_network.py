"""The demo network: its RRH sites, its nodes and links, and its classes of task."""

from typing import NamedTuple

import numpy as np

from bbu_controller.physics import CycleError
from bbu_controller.schemas import Link, Network, Node, Rrh

ROUND_MS = 10
ANTENNAS = 32
MAX_POWER_W = 0.2
HALF_WIDTH_M = 300.0
"""The UEs move in a square around the origin, whose sides are twice this long."""
SITES_M = np.array([(-150, 150), (150, 150), (-150, -150), (150, -150)], float)

UES = [f"ue-{n}" for n in range(1, 151)]


class TaskClass(NamedTuple):
    """A kind of task, with its typical size."""

    name: str
    per_second: float
    """The mean arrival rate over the whole district."""
    deadline_ms: float
    bits: float
    cycles: float
    ues: range
    """The indices of the UEs that send tasks of this class."""


CLASSES = (
    TaskClass("control", 130, deadline_ms=25, bits=8e4, cycles=4e6, ues=range(50)),
    TaskClass("vision", 110, deadline_ms=60, bits=4e5, cycles=2.4e7, ues=range(50, 100)),
    TaskClass("analytics", 50, deadline_ms=150, bits=1.2e6, cycles=8e7, ues=range(100, 150)),
)

CYCLE_ERRORS = {
    "control": CycleError(mean=1, spread=0.05),
    "vision": CycleError(mean=1.1, spread=0.15),
    "analytics": CycleError(mean=0.9, spread=0.25),
}
"""The ratio of true to declared cycles in each class, where tasks misdeclare them."""

NETWORK = Network(
    bbu_node="bbu",
    bandwidth_hz=2e7,
    noise_psd_dbm_per_hz=-150,
    rrhs=[
        Rrh(id=f"rrh-{corner}", antennas=ANTENNAS, fronthaul_bps=2e8)
        for corner in ("nw", "ne", "sw", "se")
    ],
    nodes=[
        Node(id="bbu", cpu_hz=1.2e9, energy_coefficient=2e-28),
        Node(id="edge-north", cpu_hz=2e9, energy_coefficient=1.5e-28),
        Node(id="edge-south", cpu_hz=2e9, energy_coefficient=1.5e-28),
        Node(id="router", cpu_hz=0, energy_coefficient=0),
        Node(id="metro-west", cpu_hz=2.5e9, energy_coefficient=8e-29),
        Node(id="metro-east", cpu_hz=2.5e9, energy_coefficient=8e-29),
        Node(id="cloud", cpu_hz=4e9, energy_coefficient=3e-29),
    ],
    links=[
        Link(a="bbu", b="edge-north", capacity_bps=1.5e8, delay_ms=1),
        Link(a="bbu", b="router", capacity_bps=1.5e8, delay_ms=1),
        Link(a="bbu", b="edge-south", capacity_bps=1.5e8, delay_ms=1.5),
        Link(a="edge-north", b="metro-west", capacity_bps=8e7, delay_ms=4),
        Link(a="router", b="metro-west", capacity_bps=8e7, delay_ms=5),
        Link(a="router", b="cloud", capacity_bps=1e8, delay_ms=14),
        Link(a="router", b="metro-east", capacity_bps=8e7, delay_ms=6),
        Link(a="edge-south", b="metro-east", capacity_bps=8e7, delay_ms=4),
    ],
)


def is_demo_network(network: Network) -> bool:
    """Return whether this is the demo network, with any radio and any capacities of its nodes."""
    return (network.rrhs, network.links) == (NETWORK.rrhs, NETWORK.links)
