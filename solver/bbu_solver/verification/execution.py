"""What the nodes do under an allocation, with constant CPU shares or with schedules."""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.errors import InvalidProblemError
from bbu_solver.model.allocation import CpuSchedule
from bbu_solver.model.problem import Network
from bbu_solver.model.tolerances import ROUNDING

Step = tuple[float, float, float]
"""A start and an end in seconds, and a speed in hertz."""


class Job(NamedTuple):
    """A task as its node sees it."""

    cycles: float
    arrival_s: float
    """The time at which its data has reached the node."""
    node: int | None
    """The node's index, or None for a task whose path leads nowhere."""


class Nodes:
    """The nodes run one job after another, and add up what those take.

    Each `run_` method returns the time from the job's arrival to its last cycle, and its faults as
    the ends of sentences about it.
    """

    def __init__(self, network: Network) -> None:
        self._coefficient = network.energy_coefficient.tolist()
        self._max_hz = network.max_task_hz.tolist()
        self._load_changes: list[tuple[float, float, int]] = []
        self.power_w = self.energy_j = 0.0

    def run_share(self, job: Job, cpu_hz: float) -> tuple[float, list[str]]:
        """Run a job on a share of its node that it holds throughout."""
        if not 0 < cpu_hz < math.inf:
            return math.inf, [f"runs at {cpu_hz:.9g} Hz, which must be above 0"]
        if job.node is not None:
            cycle_j = self._coefficient[job.node] * cpu_hz * cpu_hz
            self.power_w += cycle_j * cpu_hz
            self.energy_j += cycle_j * job.cycles
            self._load_changes.append((0.0, cpu_hz, job.node))
        return job.cycles / cpu_hz, self._speed_faults(job, cpu_hz)

    def run_schedule(self, job: Job, schedule: CpuSchedule) -> tuple[float, list[str]]:
        """Run a job in the steps of its schedule."""
        if not (steps := _working_steps(schedule)):
            return math.inf, ["has no schedule of ordered steps with speeds of at least 0"]
        cycles = cubes = running_s = top_hz = 0.0
        for from_s, to_s, cpu_hz in steps:
            running_s += to_s - from_s
            cycles += (to_s - from_s) * cpu_hz
            cubes += (to_s - from_s) * cpu_hz * cpu_hz * cpu_hz
            top_hz = max(top_hz, cpu_hz)
            if job.node is not None:
                self._load_changes += (from_s, cpu_hz, job.node), (to_s, -cpu_hz, job.node)
        if job.node is not None:
            self.energy_j += self._coefficient[job.node] * cubes
            self.power_w += self._coefficient[job.node] * cubes / running_s

        start_s, end_s, faults = steps[0][0], steps[-1][1], []
        if start_s < job.arrival_s * (1 - ROUNDING) < math.inf:
            arrival = f"its data arrives at {1e3 * job.arrival_s:.9g} ms"
            faults.append(f"runs from {1e3 * start_s:.9g} ms, and {arrival}")
        if cycles < job.cycles * (1 - ROUNDING):
            faults.append(f"gets {cycles:.9g} of its {job.cycles:.9g} cycles")
        execution_s = max(end_s - job.arrival_s, 0.0) if job.arrival_s < math.inf else math.inf
        return execution_s, faults + self._speed_faults(job, top_hz)

    def peak_load_hz(self) -> list[float]:
        """Return each node's highest load. At one instant, steps end before others begin."""
        load_hz, peak_hz = [0.0] * len(self._max_hz), [0.0] * len(self._max_hz)
        for _, change_hz, node in sorted(self._load_changes):
            load_hz[node] += change_hz
            if load_hz[node] > peak_hz[node]:
                peak_hz[node] = load_hz[node]
        return peak_hz

    def _speed_faults(self, job: Job, cpu_hz: float) -> list[str]:
        if job.node is None or cpu_hz <= (max_hz := self._max_hz[job.node]) * (1 + ROUNDING):
            return []
        return [f"runs at {cpu_hz:.9g} Hz, and its node gives one task at most {max_hz:.9g}"]


def _working_steps(schedule: CpuSchedule) -> list[Step]:
    """Return the steps that do work. A malformed schedule has none."""
    try:
        columns = np.array((schedule.from_s, schedule.to_s, schedule.cpu_hz), float)
        given = columns.transpose(1, 0).tolist()
    except ValueError:
        raise InvalidProblemError("a schedule needs one start, end and speed per step") from None
    steps, last_s = [], -math.inf
    for from_s, to_s, cpu_hz in given:
        if not (math.isfinite(from_s + to_s + cpu_hz) and last_s <= from_s <= to_s and cpu_hz >= 0):
            return []
        if from_s < to_s and cpu_hz > 0:
            steps.append((from_s, to_s, cpu_hz))
        last_s = to_s
    return steps
