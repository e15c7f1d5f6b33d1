"""Workloads played through a pool's own logic, with no HTTP and no SQL, to compare policies.

trace → `playing` (a pool and a policy, round by round) → `ledger` → `result` → `report`, `charts`
"""

from bbu_controller.simulation.baselines.placement import Candidate
from bbu_controller.simulation.district import demo_trace
from bbu_controller.simulation.equipment import equip
from bbu_controller.simulation.playing import simulate
from bbu_controller.simulation.reading import read_trace
from bbu_controller.simulation.result import Result, TaskClass, TaskResult
from bbu_controller.simulation.trace import Trace

__all__ = [
    "Candidate",
    "Result",
    "TaskClass",
    "TaskResult",
    "Trace",
    "demo_trace",
    "equip",
    "read_trace",
    "simulate",
]
