"""A whole network over time, which follows a controller's decisions."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import count, pairwise

import numpy as np

from bbu_controller.physics.channels import ChannelSource
from bbu_controller.physics.processor import Processor
from bbu_controller.physics.rules import Rules
from bbu_controller.physics.run import Run, Step, Transmission
from bbu_controller.physics.uplink import Uplink, link_key
from bbu_controller.schemas import CpuStep, Decision, Grant, Network, Task
from bbu_controller.schemas.progress import TaskProgress


class World:
    """The UEs, RRHs, links and nodes of a network, on a clock of their own.

    Attributes:
        now_ms: The time that has been played.
        waiting: The tasks that have no decision yet, deferred ones included.
        runs: The tasks that were accepted or left to their UEs, until `collect` returns them.
        transmit_j: The energy of all uploads so far.
        compute_j: The energy of all execution so far, on nodes and UEs.
    """

    def __init__(
        self,
        network: Network,
        channels: ChannelSource | None,
        rules: Rules | None = None,
        true_cycles: Callable[[Task], float] = lambda task: task.cycles,
        seed: int = 0,
        now_ms: float = 0.0,
    ) -> None:
        """Create an idle network.

        Args:
            network: The RRHs and their radio, the nodes and the links.
            channels: The true channels. With None, each upload takes as long as its grant says.
            rules: What the network does about a plan that fails. By default it does all it can.
            true_cycles: A function from a task to the cycles that it really needs.
            seed: The seed of the block errors.
            now_ms: The time at which the clock starts.
        """
        self.network, self.rules, self.now_ms = network, rules or Rules(), now_ms
        self.waiting: dict[str, Task] = {}
        self.runs: dict[str, Run] = {}
        self.transmit_j = self.compute_j = 0.0
        self._true_cycles = true_cycles
        rng = np.random.default_rng(seed)
        self._uplink = None if channels is None else Uplink(network, channels, self.rules, rng)
        self._delays_ms = {link_key(link.a, link.b): link.delay_ms for link in network.links}
        self._nodes = {
            n.id: Processor(n.cpu_hz, n.energy_coefficient, n.max_task_hz, self.rules.catch_up)
            for n in network.nodes
        }
        self._devices: list[Processor] = []
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order, self._last_decision_ms = count(), now_ms

    def announce(self, tasks: Iterable[Task]) -> None:
        """Add tasks that wait for a decision. Their `created_ms` is on this world's clock."""
        self.waiting |= {task.id: task for task in tasks}

    def uploads(self) -> list[Run]:
        """Return the runs that have bits left to send, in order of acceptance."""
        return [run for run in self.runs.values() if run.is_uploading]

    def active_ues(self) -> list[str]:
        """Return the UEs that wait or upload, whose CSI a controller needs."""
        tasks = [*self.waiting.values(), *(run.task for run in self.uploads())]
        return sorted({task.ue for task in tasks})

    def apply(
        self, decision: Decision, effective_ms: float, received_ms: float = -math.inf
    ) -> None:
        """Follow a decision, once the clock reaches it. Unknown and ended tasks are ignored.

        Its steps count from `effective_ms`. It takes effect then, or at `received_ms` if it came
        late, but never before an earlier decision. Its tasks stop waiting at once.
        """
        for rejection in decision.rejected:
            self.waiting.pop(rejection.task, None)
        for grant in decision.accepted:
            if task := self.waiting.get(grant.task):
                one_way_ms = None if self._uplink else grant.latency_ms.path
                self.admit(task, grant.path, one_way_ms)
        for local in decision.local or ():
            if task := self.waiting.get(local.task):
                self.run_locally(task, local.cpu_hz, max(effective_ms, received_ms))
        # A decision that changes nothing must not hold up a later one that has a shorter delay.
        if decision.accepted or decision.updated or decision.rescheduled or decision.broken:
            self._last_decision_ms = max(self._last_decision_ms, effective_ms, received_ms)
            self._at(self._last_decision_ms, partial(self._follow, decision, effective_ms))

    def admit(self, task: Task, path: Sequence[str], one_way_ms: float | None = None) -> Run:
        """Start a task on a path from the BBU, with no transmission and no steps yet."""
        if one_way_ms is None:
            one_way_ms = sum(self._delays_ms[link_key(*hop)] for hop in pairwise(path))
        return self._start(task, tuple(path), one_way_ms, self._nodes[path[-1]])

    def run_locally(self, task: Task, cpu_hz: float, from_ms: float) -> Run:
        """Start a task on its UE, with one step that holds its declared cycles."""
        assert task.local, "Only a task with a processor can run on its UE."
        device = Processor(
            task.local.cpu_hz, task.local.energy_coefficient, None, self.rules.catch_up
        )
        self._devices.append(device)
        run = self._start(task, (), 0.0, device)
        run.arrives_ms = from_ms = max(from_ms, self.now_ms)
        run.reschedule([Step(from_ms, from_ms + 1e3 * task.cycles / cpu_hz, cpu_hz)])
        return run

    def resize(self, at_ms: float, node: str, cpu_hz: float, at_risk: Iterable[str] = ()) -> None:
        """Change a node's capacity at `at_ms`. The tasks `at_risk` are the first to be slowed."""

        def change() -> None:
            self._nodes[node].cpu_hz = cpu_hz
            self._nodes[node].serve_last(at_risk)

        self._at(at_ms, change)

    def step(self) -> None:
        """Play one slot."""
        self.run_until(self.now_ms + self.rules.slot_ms)

    def run_until(self, end_ms: float) -> None:
        """Play up to `end_ms`. What takes effect at that very time has been applied on return."""
        while self._events and self._events[0][0] <= end_ms:
            at_ms, _, event = heapq.heappop(self._events)
            self._play(at_ms)
            event()
        self._play(end_ms)

    def progress(self, origin_ms: float = 0.0) -> list[TaskProgress]:
        """Return the progress of the offloaded runs. Those that ended are in it until `collect`.

        `origin_ms` is the time on the pool's clock at which this world's clock shows 0.
        """
        return [
            TaskProgress(
                task=name,
                sent_bits=run.sent_bits if self._uplink else None,
                done_cycles=run.done_cycles,
                ended_ms=None if run.executed_ms is None else origin_ms + run.executed_ms,
                missed=True if run.outcome and run.executed_ms is None else None,
            )
            for name, run in self.runs.items()
            if not run.is_local
        ]

    def collect(self) -> list[Run]:
        """Remove and return the runs that have their outcome."""
        return [self.runs.pop(name) for name, run in list(self.runs.items()) if run.outcome]

    def _at(self, time_ms: float, event: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time_ms, next(self._order), event))

    def _start(self, task: Task, path: tuple[str, ...], one_way_ms: float, on: Processor) -> Run:
        self.waiting.pop(task.id, None)
        created_ms = self.now_ms if task.created_ms is None else task.created_ms
        run = self.runs[task.id] = Run(task, path, one_way_ms, created_ms, self._true_cycles(task))
        on.runs.append(run)
        return run

    def _play(self, end_ms: float) -> None:
        """Play an interval with no event. No upload depends on a node, so the uplink goes first."""
        if end_ms <= self.now_ms:
            return
        if self._uplink:
            self.transmit_j += self._uplink.transmit(self.uploads(), self.now_ms, end_ms)
        self._devices = [device for device in self._devices if device.runs]
        for processor in (*self._nodes.values(), *self._devices):
            if processor.runs:
                self.compute_j += processor.execute(self.now_ms, end_ms)
        self.now_ms = end_ms

    def _follow(self, decision: Decision, effective_ms: float) -> None:
        running = {name: run for name, run in self.runs.items() if run.outcome is None}
        for name in decision.broken:
            if run := running.get(name):
                run.outcome = "broken"
        for grant in (*decision.accepted, *decision.updated):
            if run := running.get(grant.task):
                run.transmission = _transmission(grant)
                if self._uplink is None:
                    run.arrives_ms = effective_ms + grant.latency_ms.tx + run.one_way_ms
                if grant.cpu_schedule is None:
                    run.reschedule([Step(effective_ms, math.inf, grant.cpu_hz)])
                else:
                    self._reschedule(run, grant.cpu_schedule, effective_ms)
        for entry in decision.rescheduled or ():
            if run := running.get(entry.task):
                self._reschedule(run, entry.cpu_schedule, effective_ms)

    def _reschedule(self, run: Run, schedule: Sequence[CpuStep], effective_ms: float) -> None:
        """Replace a run's steps. If they come late, the part that has passed is a backlog."""
        run.reschedule(
            Step(effective_ms + s.from_ms, effective_ms + s.to_ms, s.cpu_hz) for s in schedule
        )
        if self.rules.reports_progress:
            run.backlog_cycles = 0.0
        for from_ms, to_ms, cpu_hz in run.steps:
            run.backlog_cycles += cpu_hz * max(0.0, min(to_ms, self.now_ms) - from_ms) / 1e3


def _transmission(grant: Grant) -> Transmission:
    first = grant.first_subband or 0
    return Transmission(grant.rrh, grant.power_w, grant.rate_bps, first, grant.subbands, grant.mcs)
