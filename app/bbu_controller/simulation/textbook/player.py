"""A textbook controller, which admits tasks in rounds and schedules them in every slot."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from bbu_controller.schemas import Options, Task
from bbu_controller.simulation.baselines.placement import Place, choose
from bbu_controller.simulation.baselines.processor import Job
from bbu_controller.simulation.textbook.admission import EdfTest
from bbu_controller.simulation.textbook.power_control import LinkBudget, PowerControl
from bbu_controller.simulation.textbook.scheduler import Scheduler
from bbu_controller.simulation.textbook.speed import slowed_hz
from bbu_controller.simulation.textbook.workload import Admitted, CycleEstimator
from bbu_controller.simulation.true_network import TrueNetwork

UPLOAD_SHARE = 0.2
"""Admission allows an upload this share of its task's remaining time, or more if it is slow."""
UPLOAD_MARGIN = 2
"""A slow upload is allowed this many times as long as it would take with the band to itself."""


class Textbook(NamedTuple):
    """The choices in which textbook policies differ."""

    place: Place
    layers: int = 4
    """The most UEs of a cell that share a sub-band."""
    speed_factor: float | None = None
    """Nodes run at this many times their least feasible speed, or with None at full speed."""


class TextbookPlayer:
    """The `Player` of a textbook policy.

    Admission takes effect after the control delay, as a pool's decision does. Cells and nodes
    schedule themselves, with no delay. A task has no CPU steps, so its node runs it by EDF.
    """

    def __init__(self, policy: Textbook, options: Options, network: TrueNetwork) -> None:
        self._policy, self._delay_ms = policy, options.control_delay_ms
        self._network, self._world = network, network.world
        layout = network.world.network
        self._nodes = {node.id: node for node in layout.nodes}
        self._power_control = PowerControl(layout, bool(options.choose_rrh))
        self._scheduler = Scheduler(layout, policy.layers, self._world.rules.slot_ms)
        self._edf_test, self._estimator = EdfTest(layout), CycleEstimator()
        self._admitted: list[Admitted] = []
        self._budgets: dict[str, LinkBudget] = {}

    @property
    def is_busy(self) -> bool:
        return self._network.is_busy

    def play(self, now_ms: float, tasks: Sequence[Task]) -> int:
        self._play_slots(now_ms)
        for run in self._network.collect():
            self._estimator.learn(run)
        self._world.announce(tasks)
        self._power_control.measure(self._network.csi())
        sending = [*tasks, *(run.task for run in self._world.uploads())]
        self._budgets = {t.id: found for t in sending if (found := self._power_control.budget(t))}
        for task in sorted(tasks, key=lambda task: task.time_left_ms(now_ms)):
            if reason := self._admit(task, now_ms):
                self._network.reject(task.id, reason)
        return len(tasks)

    def _admit(self, task: Task, now_ms: float) -> str | None:
        """Start a task and return None, or return the reason for its rejection."""
        left_ms = task.time_left_ms(now_ms) - self._delay_ms
        if left_ms <= 0:
            return "expired"
        if (budget := self._budgets.get(task.id)) is None:
            return "no_csi"
        if not (rate_bps := float(budget.rate_bps[-1])):
            return "no_room"
        upload_ms = max(UPLOAD_SHARE * left_ms, UPLOAD_MARGIN * 1e3 * task.bits / rate_bps)
        starts_ms, cycles = now_ms + self._delay_ms, self._estimator.expected(task)
        at_bbu = Job(task.id, cycles, upload_ms / 1e3, left_ms / 1e3)
        if not (candidates := list(self._edf_test.candidates(task, at_bbu, self._jobs(starts_ms)))):
            return "no_room"
        if (choice := choose(self._policy.place, task, candidates)) is None:
            return "declined"
        run = self._world.admit(task, choice.path)
        self._admitted.append(Admitted(run, cycles, starts_ms, starts_ms + upload_ms))
        return None

    def _play_slots(self, end_ms: float) -> None:
        world = self._world
        while self._admitted and world.now_ms < end_ms:
            started = [each for each in self._admitted if each.starts_ms <= world.now_ms]
            self._scheduler.assign(
                (each.run, self._budgets[each.run.task.id])
                for each in sorted(started, key=lambda each: each.uploaded_ms)
                if each.run.is_uploading
            )
            if factor := self._policy.speed_factor:
                for node, jobs in self._jobs(world.now_ms).items():
                    world.resize(world.now_ms, node, slowed_hz(self._nodes[node], jobs, factor))
            world.run_until(min(world.now_ms + world.rules.slot_ms, end_ms))
            self._admitted = [each for each in self._admitted if each.run.outcome is None]
        world.run_until(end_ms)

    def _jobs(self, now_ms: float) -> dict[str, list[Job]]:
        """Return the jobs of each node that has any, with times that count from `now_ms`."""
        jobs = defaultdict(list)
        for each in self._admitted:
            jobs[each.run.path[-1]].append(each.job(now_ms))
        return jobs
