"""The execution of accepted tasks on the nodes, and the check of each deadline.

Both emulators execute tasks here. The RAN emulator knows when a task's data really arrives. The NFV
emulator knows what the nodes really offer, and how many cycles a task really needs.
"""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bbu_controller.emulators.job import Job
from bbu_controller.emulators.tally import Tally
from bbu_controller.schemas import Decision, Grant, Node


class _Resize(NamedTuple):
    at_ms: float
    node: str
    cpu_hz: float
    at_risk: Iterable[str]


class Servers:
    """The compute nodes. Each serves its jobs' schedules in order of admission, up to its CPU."""

    def __init__(self, nodes: Iterable[Node], tally: Tally) -> None:
        self._nodes = {node.id: node for node in nodes}
        self._cpu_hz = {name: node.cpu_hz for name, node in self._nodes.items()}
        self._resizes: deque[_Resize] = deque()
        self._tally, self._now_ms = tally, 0.0
        self.jobs: dict[str, Job] = {}

    def admit(self, job: Job, grant: Grant, effective_ms: float) -> None:
        """Add a job, unless its node joined the pool after the emulator started."""
        if job.node in self._nodes:
            job.follow(grant, effective_ms)
            self.jobs[job.task.id] = job
            self._tally.promised += 1

    def revise(self, decision: Decision, effective_ms: float) -> None:
        """Apply a decision's changes to the jobs admitted earlier, and ignore unknown tasks."""
        for name in decision.broken:
            if self.jobs.pop(name, None):
                self._tally.broken += 1
        for grant in decision.updated:
            if job := self.jobs.get(grant.task):
                job.follow(grant, effective_ms)
        for entry in decision.rescheduled or ():
            if job := self.jobs.get(entry.task):
                job.reschedule(entry.cpu_schedule, effective_ms)

    def resize(self, at_ms: float, node: str, cpu_hz: float, at_risk: Iterable[str]) -> None:
        """Change a node's capacity at `at_ms`. Calls must come in order of time."""
        self._resizes.append(_Resize(at_ms, node, cpu_hz, at_risk))

    def run_until(self, end_ms: float) -> float:
        """Advance to `end_ms`, one change of speed at a time, and return the energy spent, in J."""
        energy_j = 0.0
        for job in self.jobs.values():
            job.forget_until(self._now_ms)
        while (now_ms := self._now_ms) < end_ms:
            self._apply_resizes()
            running = [(self.jobs[name], hz) for name, hz in self._speeds_hz().items()]
            self._now_ms = min(
                end_ms,
                *(job.done_ms(now_ms, speed_hz) for job, speed_hz in running),
                *(job.next_change_ms(now_ms) for job in self.jobs.values()),
                self._resizes[0].at_ms if self._resizes else end_ms,
            )
            for job, speed_hz in running:
                job.run(now_ms, self._now_ms, speed_hz)
                power_w = self._nodes[job.node].energy_coefficient * speed_hz**3
                energy_j += power_w * (self._now_ms - now_ms) / 1e3
        return energy_j

    def collect(self) -> list[str]:
        """Judge and remove the jobs whose results are back at the BBU, and return their names.

        A job that has cycles left after its last step may yet be rescheduled, until its deadline.
        """
        returned = []
        for name, job in list(self.jobs.items()):
            if job.executed_ms is None:
                if job.is_out_of_steps(self._now_ms) and job.is_overdue(self._now_ms):
                    self.give_up(name)
            elif (back_ms := job.executed_ms + job.one_way_ms) <= self._now_ms:
                self._tally.finish(back_ms - job.created_ms, job.task.deadline_ms)
                del self.jobs[name]
                returned.append(name)
        return returned

    def give_up(self, name: str) -> None:
        """Remove a job that will never finish, and count it as late."""
        del self.jobs[name]
        self._tally.late += 1

    def _apply_resizes(self) -> None:
        while self._resizes and self._resizes[0].at_ms <= self._now_ms:
            resize = self._resizes.popleft()
            self._cpu_hz[resize.node] = resize.cpu_hz
            for name in resize.at_risk:
                if job := self.jobs.pop(name, None):
                    self.jobs[name] = job

    def _speeds_hz(self) -> Mapping[str, float]:
        """Return the CPU speed of each job that is running now."""
        free_hz, speeds_hz = dict(self._cpu_hz), {}
        for name, job in self.jobs.items():
            max_task_hz = self._nodes[job.node].max_task_hz or math.inf
            if speed_hz := min(job.granted_hz(self._now_ms), free_hz[job.node], max_task_hz):
                speeds_hz[name] = speed_hz
                free_hz[job.node] -= speed_hz
        return speeds_hz
