"""A textbook controller, which admits tasks in rounds and schedules them in every slot."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bbu_controller.schemas import Options, Task
from bbu_controller.schemas.to_solver import to_network
from bbu_controller.simulation.baselines.placement import Candidate, Place, choose
from bbu_controller.simulation.baselines.processor import Job
from bbu_controller.simulation.baselines.routes import shortest_routes
from bbu_controller.simulation.textbook.power_control import LinkBudget, PowerControl
from bbu_controller.simulation.textbook.scheduler import Scheduler
from bbu_controller.simulation.textbook.speed import energy_j, slowed_hz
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


class Request(NamedTuple):
    """A new task that awaits its placement. Jobs' times count from when that takes effect."""

    task: Task
    now_ms: float
    at_bbu: Job
    """The task's job if it ran at the BBU. Its release is infinite if it cannot be uploaded."""
    jobs: Mapping[str, Sequence[Job]]
    """The jobs of each node that has any."""
    candidates: list[Candidate]
    reason: str
    """The reason that is recorded if the task is not placed."""


class TextbookController:
    """The `Controller` of a textbook policy.

    Admission takes effect after the control delay, as a pool's decision does. Cells and nodes
    schedule themselves, with no delay. A task has no CPU steps, so its node runs it by EDF.

    Attributes:
        routes: The route to each node that has CPU, by the node's id, the nearest node first.
    """

    def __init__(self, policy: Textbook, options: Options, network: TrueNetwork) -> None:
        self._policy, self._delay_ms = policy, options.control_delay_ms
        self._network, self._world = network, network.world
        layout = network.world.network
        self.routes = shortest_routes(layout.nodes, to_network(layout))
        self._power_control = PowerControl(layout, bool(options.choose_rrh))
        self._scheduler = Scheduler(layout, policy.layers, self._world.rules.slot_ms)
        self._estimator = CycleEstimator()
        self._admitted: list[Admitted] = []
        self._budgets: dict[str, LinkBudget] = {}

    @property
    def is_busy(self) -> bool:
        return self._network.is_busy

    def play(self, now_ms: float, tasks: Sequence[Task]) -> int:
        for request in self.requests(now_ms, tasks):
            self.place(request, choose(self._policy.place, request.task, request.candidates))
        return len(tasks)

    def requests(self, now_ms: float, tasks: Sequence[Task]) -> Iterator[Request]:
        """Play up to a round, and yield a request for each new task, the most urgent first.

        The caller must `place` each request before it takes the next.
        """
        self._play_slots(now_ms)
        for run in self._network.collect():
            self._estimator.learn(run)
        self._world.announce(tasks)
        self._power_control.measure(self._network.csi())
        sending = [*tasks, *(run.task for run in self._world.uploads())]
        self._budgets = {t.id: found for t in sending if (found := self._power_control.budget(t))}
        for task in sorted(tasks, key=lambda task: task.time_left_ms(now_ms)):
            yield self._request(task, now_ms)

    def place(self, request: Request, choice: Candidate | None) -> None:
        """Start a task on one of its candidates, or with None reject it."""
        if choice is None:
            self._network.reject(request.task.id, request.reason)
            return
        run, job = self._world.admit(request.task, choice.path), request.at_bbu
        starts_ms = request.now_ms + self._delay_ms
        self._admitted.append(Admitted(run, job.cycles, starts_ms, starts_ms + 1e3 * job.release_s))

    def _request(self, task: Task, now_ms: float) -> Request:
        left_ms, budget = task.time_left_ms(now_ms) - self._delay_ms, self._budgets.get(task.id)
        at_bbu = Job(task.id, self._estimator.expected(task), math.inf, left_ms / 1e3)
        jobs, candidates = self._jobs(now_ms + self._delay_ms), []
        if left_ms <= 0:
            reason = "expired"
        elif budget is None:
            reason = "no_csi"
        else:
            if rate_bps := float(budget.rate_bps[-1]):
                upload_ms = max(UPLOAD_SHARE * left_ms, UPLOAD_MARGIN * 1e3 * task.bits / rate_bps)
                at_bbu = at_bbu._replace(release_s=upload_ms / 1e3)
                candidates = list(self._candidates(task, at_bbu, jobs))
            reason = "declined" if candidates else "no_room"
        return Request(task, now_ms, at_bbu, jobs, candidates, reason)

    def _candidates(
        self, task: Task, at_bbu: Job, jobs: Mapping[str, Sequence[Job]]
    ) -> Iterator[Candidate]:
        for node, route in self.routes.items():
            is_allowed = task.allowed_nodes is None or node in task.allowed_nodes
            if not is_allowed or task.bits > route.capacity_bps * at_bbu.release_s:
                continue
            others = jobs.get(node, ())
            if candidate := route.candidate(at_bbu, others):
                with_task_j = energy_j(route.node, [*others, route.job(at_bbu)])
                yield replace(candidate, added_energy_j=with_task_j - energy_j(route.node, others))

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
                    speed_hz = slowed_hz(self.routes[node].node, jobs, factor)
                    world.resize(world.now_ms, node, speed_hz)
            world.run_until(min(world.now_ms + world.rules.slot_ms, end_ms))
            self._admitted = [each for each in self._admitted if each.run.outcome is None]
        world.run_until(end_ms)

    def _jobs(self, now_ms: float) -> dict[str, list[Job]]:
        """Return the jobs of each node that has any, with times that count from `now_ms`."""
        jobs = defaultdict(list)
        for each in self._admitted:
            jobs[each.run.path[-1]].append(each.job(now_ms))
        return jobs
