"""Workloads played through a pool's own logic, with no HTTP and no SQL, to compare policies.

trace → `playing` (a player and a referee, round by round) → `result` → `report`, `charts`

The player is a pool with a policy (`pool_player`), or a `textbook` controller. The referee takes
each decision at its word (`ledger`), or plays it through the physics (`true_network`).
"""

from bbu_controller.simulation.baselines.placement import Candidate
from bbu_controller.simulation.district import demo_trace
from bbu_controller.simulation.equipment import equip
from bbu_controller.simulation.playing import simulate
from bbu_controller.simulation.reading import read_trace
from bbu_controller.simulation.result import Result, TaskClass, TaskResult
from bbu_controller.simulation.trace import Trace
from bbu_controller.simulation.truth import Truth

__all__ = [
    "Candidate",
    "Result",
    "TaskClass",
    "TaskResult",
    "Trace",
    "Truth",
    "demo_trace",
    "equip",
    "read_trace",
    "simulate",
]
