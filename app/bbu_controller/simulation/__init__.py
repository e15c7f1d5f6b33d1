"""Simulations that compare offloading policies on one workload, with no service and no database.

Make a `Trace` with `demo_trace` or `read_trace`, and change its radio or its UEs with `equip`.
`simulate` plays it round by round under one policy, and returns a `Result`. The network does
exactly as planned, unless a `Truth` gives it fading, lost blocks and tasks that overrun.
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
