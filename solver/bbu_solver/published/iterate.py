"""The variables that the paper's algorithms hand to one another."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bbu_solver.model import cost
from bbu_solver.model.allocation import Allocation
from bbu_solver.published.convergence import MARGIN
from bbu_solver.published.setting import Setting
from bbu_solver.published.uplink import Uplink
from bbu_solver.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Iterate:
    """The power ρ, CPU υ and placement ξ of the tasks that are not yet rejected.

    An iterate respects every capacity (C2 to C6). Its tasks may be late, by the paper's slack α.
    """

    setting: Setting
    task: Ints
    power_w: Floats
    cpu_hz: Floats
    route: Ints
    """Each task's route, as an index into the setting's routes."""
    reserved_s: Floats
    """The time reserved for each upload, however short it is: T_RAN in DTO, and otherwise 0."""

    def __len__(self) -> int:
        return len(self.task)

    @cached_property
    def uplink(self) -> Uplink:
        return Uplink.of(self.setting.problem, self.task, self.setting.routes.links[self.route])

    @cached_property
    def rate_bps(self) -> Floats:
        return self.uplink.rate_bps(self.power_w)

    @property
    def node(self) -> Ints:
        return self.setting.routes.node[self.route]

    @property
    def cycles(self) -> Floats:
        return self.setting.problem.tasks.cycles[self.task]

    @property
    def deadline_s(self) -> Floats:
        return self.setting.problem.tasks.deadline_s[self.task]

    @property
    def propagation_s(self) -> Floats:
        return self.setting.routes.propagation_s[self.route]

    @property
    def upload_s(self) -> Floats:
        return np.maximum(self.uplink.bits / self.rate_bps, self.reserved_s)

    @property
    def after_upload_s(self) -> Floats:
        """Return each task's time budget for propagation and execution."""
        return self.deadline_s * (1 - MARGIN) - self.upload_s

    @property
    def upload_budget_s(self) -> Floats:
        """Return the longest upload time with which each task meets its deadline."""
        return self.deadline_s - self.propagation_s - self.cycles / self.cpu_hz

    @cached_property
    def lateness_s(self) -> Floats:
        """Return each task's lateness, the paper's α."""
        return np.maximum(self.upload_s - self.upload_budget_s, 0)

    @property
    def compute_w(self) -> Floats:
        coefficient = self.setting.problem.network.energy_coefficient[self.node]
        return np.asarray(cost.compute_w(coefficient, self.cpu_hz))

    @property
    def objective_w(self) -> float:
        weight = self.setting.options.compute_weight
        return float(self.power_w.sum() + weight * self.compute_w.sum())

    def only(self, remaining: Bools) -> Self:
        """Return the iterate with only these tasks, which keep their rates on less power."""
        return replace(
            self,
            task=self.task[remaining],
            power_w=self.uplink.power_without_others(self.power_w, remaining),
            cpu_hz=self.cpu_hz[remaining],
            route=self.route[remaining],
            reserved_s=self.reserved_s[remaining],
        )

    def allocation(self) -> Allocation:
        """Return the allocation of the tasks that are on time."""
        iterate = self
        while iterate.lateness_s.any():
            iterate = iterate.only(iterate.lateness_s == 0)
        paths = tuple(self.setting.routes.paths[route] for route in iterate.route)
        return Allocation(iterate.task, iterate.power_w, iterate.cpu_hz, paths)
