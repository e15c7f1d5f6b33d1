"""What becomes of the grants on the nodes.

A task reaches its node when its grant says so, since only the RAN knows better. From there on, the
node's true capacity and the task's true cycles decide.
"""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bbu_controller.emulators.tally import Tally
from bbu_controller.schemas import Grant, Node, Task


@dataclass
class Job:
    task: Task
    grant: Grant
    granted_ms: float
    """When the grant took effect."""
    created_ms: float
    cycles_left: float
    executed_ms: float | None = None

    @property
    def arrives_ms(self) -> float:
        return self.granted_ms + self.grant.latency_ms.tx + self.grant.latency_ms.propagation / 2


class _Resize(NamedTuple):
    at_ms: float
    node: str
    cpu_hz: float
    last_in_line: Iterable[str]


class Servers:
    """A node gives each job its granted CPU, in order of admission, for as long as it has any."""

    def __init__(self, nodes: Iterable[Node], tally: Tally) -> None:
        self._nodes = {node.id: node for node in nodes}
        self._cpu_hz = {name: node.cpu_hz for name, node in self._nodes.items()}
        self._resizes: deque[_Resize] = deque()
        self._tally, self._now_ms = tally, 0.0
        self.jobs: dict[str, Job] = {}

    def admit(self, job: Job) -> None:
        """A node that joined the pool later is not one of these."""
        if job.grant.node in self._nodes:
            self.jobs[job.task.id] = job
            self._tally.promised += 1

    def resize(self, at_ms: float, node: str, cpu_hz: float, last_in_line: Iterable[str]) -> None:
        """Change a node's capacity once the time comes. Calls must be in order of time."""
        self._resizes.append(_Resize(at_ms, node, cpu_hz, last_in_line))

    def run_until(self, end_ms: float) -> None:
        """Step from one arrival, completion or change of capacity to the next."""
        while self._now_ms < end_ms:
            self._apply_resizes()
            running = self._speeds_hz()
            ends_ms = {
                name: self._now_ms + 1e3 * self.jobs[name].cycles_left / speed_hz
                for name, speed_hz in running.items()
            }
            until_ms = min(
                end_ms,
                *ends_ms.values(),
                *(job.arrives_ms for job in self.jobs.values() if job.arrives_ms > self._now_ms),
                self._resizes[0].at_ms if self._resizes else end_ms,
            )
            for name, speed_hz in running.items():
                job, cycles = self.jobs[name], speed_hz * (until_ms - self._now_ms) / 1e3
                job.cycles_left -= cycles
                coefficient = self._nodes[job.grant.node].energy_coefficient
                self._tally.energy_j += coefficient * speed_hz**2 * cycles
                if ends_ms[name] <= until_ms:
                    job.executed_ms = until_ms
            self._tally.elapsed_ms += until_ms - self._now_ms
            self._now_ms = until_ms

    def collect(self) -> list[str]:
        """Judge and remove the jobs whose results are back at the BBU."""
        returned = []
        for name, job in list(self.jobs.items()):
            if job.executed_ms is not None:
                back_ms = job.executed_ms + job.grant.latency_ms.propagation / 2
                if back_ms <= self._now_ms:
                    self._tally.finish(back_ms - job.created_ms, job.task.deadline_ms)
                    del self.jobs[name]
                    returned.append(name)
        return returned

    def _apply_resizes(self) -> None:
        while self._resizes and self._resizes[0].at_ms <= self._now_ms:
            resize = self._resizes.popleft()
            self._cpu_hz[resize.node] = resize.cpu_hz
            for name in resize.last_in_line:
                if job := self.jobs.pop(name, None):
                    self.jobs[name] = job

    def _speeds_hz(self) -> Mapping[str, float]:
        free_hz, speeds_hz = dict(self._cpu_hz), {}
        for name, job in self.jobs.items():
            node = job.grant.node
            if job.executed_ms is None and job.arrives_ms <= self._now_ms and free_hz[node] > 0:
                speeds_hz[name] = min(job.grant.cpu_hz, free_hz[node])
                free_hz[node] -= speeds_hz[name]
        return speeds_hz
