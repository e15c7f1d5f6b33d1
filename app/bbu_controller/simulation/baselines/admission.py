"""One round of a baseline that offloads.

Uploads in flight keep their rates. New tasks come in turn, the fewest cycles first. Each uploads
in a fixed share of the time that it has left, and goes to a node that still meets every deadline
with it. No task is deferred or run on its device, and none leaves the shortest path to its node.
Every upload takes the whole band, at the RRH that reported it.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import bbu_solver
from bbu_controller.errors import UnsupportedError
from bbu_controller.schemas import Scenario
from bbu_controller.simulation.baselines import processor
from bbu_controller.simulation.baselines.placement import Candidate, Place, choose
from bbu_controller.simulation.baselines.processor import Job
from bbu_controller.simulation.baselines.routes import Route, shortest_routes
from bbu_controller.simulation.baselines.uplink import Uplink
from bbu_solver import Allocation, CpuSchedule, Problem, Rejection
from bbu_solver.model.tolerances import ADMISSION_MARGIN
from bbu_solver.support.arrays import Path

UPLOAD_SHARES = (0.15, 0.25, 0.4, 0.6)
"""The shares of a task's remaining time to try for its upload. The first that fits a node wins."""

_MARGIN_S = 1e-8
"""A node takes a task only if all its jobs end this early, so that rounding makes none late."""


def plan(
    scenario: Scenario, problem: Problem, options: bbu_solver.Options, place: Place
) -> tuple[Allocation, list[Rejection]]:
    """Return a round's allocation and rejections. With `place` bound, this is a `Planner`."""
    if any((channel.vectors or 1) > 1 for channel in scenario.csi):
        raise UnsupportedError(
            "This baseline sets powers for one vector per channel, and these channels have several."
        )
    grants = _Plan(scenario, problem, options)
    by_size = np.argsort(problem.tasks.cycles, kind="stable").tolist()
    refusals = [grants.admit(k, place) for k in by_size if k not in problem.promises]
    return grants.allocation(), list(filter(None, refusals))


class _Plan:
    """The grants of a round so far. Tasks, nodes and links are indices into the problem."""

    def __init__(self, scenario: Scenario, problem: Problem, options: bbu_solver.Options) -> None:
        self._scenario, self._problem = scenario, problem
        self._uplink = Uplink(problem, options.sinr_margin)
        self._left_s = problem.tasks.deadline_s - options.control_delay_s
        self._routes = shortest_routes(scenario.network.nodes, problem.network)
        self._rates_bps: dict[int, float] = {}
        self._paths: dict[int, Path] = {}
        self._link_bps = np.zeros(len(problem.network.link_ends))
        self._jobs: dict[int, list[Job]] = defaultdict(list)
        if executing := problem.executing:
            columns = executing.cycles, executing.release_s, executing.due_s
            for node, task, *figures in zip(executing.node, executing.ids, *columns, strict=True):
                self._jobs[node].append(Job(task, *map(float, figures)))
        for k, promise in problem.promises.items():
            route = self._routes[problem.network.node_ids[promise.path[-1]]]
            self._grant(k, promise.rate_bps, route)

    def admit(self, k: int, place: Place) -> Rejection | None:
        """Grant a new task and return None, or return its rejection."""
        task, left_s = self._scenario.tasks[k], float(self._left_s[k])
        if left_s <= 0:
            return Rejection(k, "expired", "Its deadline has passed.")
        if not self._uplink.has_channel(k):
            return Rejection(k, "no_csi", "Its RRH does not hear its UE.")
        for share in UPLOAD_SHARES:
            rate_bps = task.bits / (share * left_s)
            if not self._uplink.carries(self._rates_bps | {k: rate_bps}):
                continue
            if not (candidates := list(self._candidates(k, rate_bps))):
                continue
            if (choice := choose(place, task, candidates)) is None:
                return Rejection(k, "declined", "The placement policy chose no node.")
            self._grant(k, rate_bps, self._routes[choice.node.id])
            return None
        return Rejection(k, "no_room", f"No upload and no node fit its {1e3 * left_s:.4g} ms.")

    def allocation(self) -> Allocation:
        nodes = self._scenario.network.nodes
        schedules = {
            task: CpuSchedule(*np.array(steps).T)
            for n, jobs in self._jobs.items()
            for task, steps in processor.run(jobs, nodes[n].cpu_hz, nodes[n].max_task_hz).items()
        }
        rates_bps = dict(sorted(self._rates_bps.items()))
        granted = [schedules[self._problem.tasks.ids[k]] for k in rates_bps]
        executing = self._problem.executing.ids if self._problem.executing else ()
        return Allocation(
            task=np.array(list(rates_bps), np.int64),
            power_w=self._uplink.powers_w(rates_bps),
            cpu_hz=np.array([np.average(s.cpu_hz, weights=s.to_s - s.from_s) for s in granted]),
            paths=tuple(self._paths[k] for k in rates_bps),
            rate_bps=np.array(list(rates_bps.values())),
            mcs=self._uplink.mcs(rates_bps),
            cpu_schedules=tuple(granted),
            rescheduled={i: schedules[task] for i, task in enumerate(executing)},
        )

    def _candidates(self, k: int, rate_bps: float) -> Iterator[Candidate]:
        network, allowed = self._problem.network, self._problem.tasks.allowed_nodes
        full = self._link_bps + rate_bps > network.link_capacity_bps * (1 - ADMISSION_MARGIN)
        at_bbu = self._job_at_bbu(k, rate_bps)
        for route in self._routes.values():
            node = route.path[-1]
            if (allowed is not None and not allowed[k, node]) or full[route.links].any():
                continue
            if candidate := route.candidate(at_bbu, self._jobs[node], _MARGIN_S):
                yield candidate

    def _grant(self, k: int, rate_bps: float, route: Route) -> None:
        self._rates_bps[k], self._paths[k] = rate_bps, route.path
        self._link_bps[route.links] += rate_bps
        self._jobs[route.path[-1]].append(route.job(self._job_at_bbu(k, rate_bps)))

    def _job_at_bbu(self, k: int, rate_bps: float) -> Job:
        task = self._scenario.tasks[k]
        return Job(task.id, task.cycles, task.bits / rate_bps, due_s=float(self._left_s[k]))
