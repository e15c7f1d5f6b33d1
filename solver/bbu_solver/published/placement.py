"""The placement heuristics, Algorithms 1 and 3. Both hold the powers fixed."""

from dataclasses import replace

import numpy as np

from bbu_solver.model import cost
from bbu_solver.model.alone import needed_cpu_hz
from bbu_solver.published.iterate import Iterate
from bbu_solver.published.kkt import share_cpu
from bbu_solver.published.setting import Setting
from bbu_solver.published.uplink import FULL
from bbu_solver.support.arrays import Floats, Ints


def first_placement(setting: Setting, task: Ints, power_w: Floats, reserved_s: Floats) -> Iterate:
    """Run Algorithm 1 from ξ = 0, where a task expects its KKT share of a node and not all of it.

    A task that finds no route with room for its rate is rejected.
    """
    routes, capacity_hz = setting.routes, setting.problem.network.cpu_hz
    iterate = Iterate(setting, task, power_w, np.zeros(len(task)), np.zeros_like(task), reserved_s)
    free, roots = _FreeCapacity(iterate), np.zeros(len(capacity_hz))
    placed = np.zeros(len(task), bool)
    for i in np.lexsort((iterate.deadline_s, setting.granted_bps[task] == 0)):
        if len(options := free.open_routes(i)):
            root, node = np.sqrt(iterate.cycles[i]), routes.node[options]
            execution_s = root * (root + roots[node]) / capacity_hz[node]
            best = np.argmin(execution_s + routes.propagation_s[options])
            free.take(i, options[best], 0.0)
            roots[node[best]] += root
            placed[i] = True
    return share_cpu(free.iterate().only(placed))


def place_for_latency(iterate: Iterate) -> Iterate:
    """Run Algorithm 1: each task, most urgent first, moves to where it would end soonest.

    The pass starts from the KKT shares. Every task therefore holds some CPU, and a late one that
    takes all that is free cannot starve the next.
    """
    iterate = share_cpu(iterate)
    routes, cycles, left_s = iterate.setting.routes, iterate.cycles, iterate.after_upload_s
    free = _FreeCapacity.holding(iterate)
    for i in np.argsort(iterate.deadline_s, kind="stable"):
        options = free.release(i)
        free_hz, propagation_s = free.free_hz[routes.node[options]], routes.propagation_s[options]
        best = np.argmin(cycles[i] / free_hz + propagation_s)
        need_hz = needed_cpu_hz(cycles[i], left_s[i] - propagation_s)
        free.take(i, options[best], min(need_hz[best], free_hz[best]))
    return free.iterate()


def place_for_power(iterate: Iterate) -> Iterate:
    """Run Algorithm 3: each task, costliest first, moves to the nearest node that is cheaper."""
    routes, cycles, left_s = iterate.setting.routes, iterate.cycles, iterate.after_upload_s
    coefficient, compute_w = iterate.setting.problem.network.energy_coefficient, iterate.compute_w
    free = _FreeCapacity.holding(iterate)
    for i in np.argsort(-compute_w, kind="stable"):
        options = free.release(i)
        options = options[routes.propagation_s[options] <= routes.propagation_s[iterate.route[i]]]
        need_hz = needed_cpu_hz(cycles[i], left_s[i] - routes.propagation_s[options])
        fits = need_hz <= free.free_hz[routes.node[options]]
        options, need_hz = options[fits], need_hz[fits]
        there_w = cost.compute_w(coefficient[routes.node[options]], need_hz)
        cheaper = np.flatnonzero(there_w <= compute_w[i])
        if len(cheaper):
            free.take(i, options[cheaper[0]], need_hz[cheaper[0]])
        else:
            free.take(i, iterate.route[i], iterate.cpu_hz[i])
    return free.iterate()


class _FreeCapacity:
    """The free capacity of each node and link (Υ̃ and B̃) while tasks move one at a time."""

    def __init__(self, iterate: Iterate) -> None:
        network = iterate.setting.problem.network
        self._iterate, self._routes = iterate, iterate.setting.routes
        self._route, self._cpu_hz = iterate.route.copy(), iterate.cpu_hz.copy()
        self.free_hz = network.cpu_hz.copy()
        # The last entry stands for the -1 that pads the routes' links.
        self._free_bps = np.append(FULL * network.link_capacity_bps, np.inf)

    @classmethod
    def holding(cls, iterate: Iterate) -> "_FreeCapacity":
        free = cls(iterate)
        for i in range(len(iterate)):
            free.take(i, iterate.route[i], iterate.cpu_hz[i])
        return free

    def open_routes(self, i: int) -> Ints:
        """Return the routes that a task may use and that can carry its rate, nearest first."""
        room_bps = self._free_bps[self._routes.links].min(axis=1, initial=np.inf)
        usable = self._iterate.setting.alone.usable[self._iterate.task[i]]
        has_cpu = self.free_hz[self._routes.node] > 0
        return np.flatnonzero(usable & has_cpu & (room_bps >= self._iterate.rate_bps[i]))

    def take(self, i: int, route: int, cpu_hz: float) -> None:
        self._route[i], self._cpu_hz[i] = route, cpu_hz
        self.free_hz[self._routes.node[route]] -= cpu_hz
        self._free_bps[self._routes.links[route]] -= self._iterate.rate_bps[i]

    def release(self, i: int) -> Ints:
        """Free a task's resources, and return its open routes, which include its present one."""
        route = self._route[i]
        node = self._routes.node[route]
        self.free_hz[node] = max(self.free_hz[node], 0) + self._cpu_hz[i]
        self._free_bps[self._routes.links[route]] += self._iterate.rate_bps[i]
        return np.union1d(self.open_routes(i), [route])

    def iterate(self) -> Iterate:
        return replace(self._iterate, route=self._route, cpu_hz=self._cpu_hz)
