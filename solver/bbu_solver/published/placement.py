"""The placement heuristics, Algorithms 1 and 3. Both hold the powers fixed."""

from dataclasses import replace

import numpy as np

from bbu_solver.arrays import Floats, Ints
from bbu_solver.published.kkt import share_cpu
from bbu_solver.published.plan import Plan
from bbu_solver.published.setting import Setting
from bbu_solver.published.uplink import FULL
from bbu_solver.relaxed import needed_cpu_hz


def first_placement(setting: Setting, task: Ints, power_w: Floats, reserved_s: Floats) -> Plan:
    """Algorithm 1 from ξ = 0, where a task counts on its KKT share of a node and not on all of it.

    A task that finds no route with room for its rate is rejected.
    """
    routes, capacity_hz = setting.routes, setting.problem.network.cpu_hz
    plan = Plan(setting, task, power_w, np.zeros(len(task)), np.zeros_like(task), reserved_s)
    ledger, roots = _Ledger(plan), np.zeros(len(capacity_hz))
    placed = np.zeros(len(task), bool)
    for i in np.lexsort((plan.deadline_s, setting.promised_bps[task] == 0)):
        if len(options := ledger.open_routes(i)):
            root, node = np.sqrt(plan.cycles[i]), routes.node[options]
            execution_s = root * (root + roots[node]) / capacity_hz[node]
            best = np.argmin(execution_s + routes.propagation_s[options])
            ledger.take(i, options[best], 0.0)
            roots[node[best]] += root
            placed[i] = True
    return share_cpu(ledger.plan().only(placed))


def place_for_latency(plan: Plan) -> Plan:
    """Algorithm 1: each task, most urgent first, moves to where it would end soonest.

    The pass starts from the KKT shares. Every task therefore holds some CPU, and a late one that
    takes all that is free cannot starve the next.
    """
    plan = share_cpu(plan)
    routes, cycles, left_s = plan.setting.routes, plan.cycles, plan.after_upload_s
    ledger = _Ledger.holding(plan)
    for i in np.argsort(plan.deadline_s, kind="stable"):
        options = ledger.release(i)
        free_hz, propagation_s = ledger.free_hz[routes.node[options]], routes.propagation_s[options]
        best = np.argmin(cycles[i] / free_hz + propagation_s)
        need_hz = needed_cpu_hz(cycles[i], left_s[i] - propagation_s)
        ledger.take(i, options[best], min(need_hz[best], free_hz[best]))
    return ledger.plan()


def place_for_power(plan: Plan) -> Plan:
    """Algorithm 3: each task, dearest first, moves to the nearest node where it draws less."""
    routes, cycles, left_s = plan.setting.routes, plan.cycles, plan.after_upload_s
    coefficient, compute_w = plan.setting.problem.network.energy_coefficient, plan.compute_w
    ledger = _Ledger.holding(plan)
    for i in np.argsort(-compute_w, kind="stable"):
        options = ledger.release(i)
        options = options[routes.propagation_s[options] <= routes.propagation_s[plan.route[i]]]
        need_hz = needed_cpu_hz(cycles[i], left_s[i] - routes.propagation_s[options])
        fits = need_hz <= ledger.free_hz[routes.node[options]]
        options, need_hz = options[fits], need_hz[fits]
        cheaper = np.flatnonzero(coefficient[routes.node[options]] * need_hz**3 <= compute_w[i])
        if len(cheaper):
            ledger.take(i, options[cheaper[0]], need_hz[cheaper[0]])
        else:
            ledger.take(i, plan.route[i], plan.cpu_hz[i])
    return ledger.plan()


class _Ledger:
    """What is free of each node and link (Υ̃ and B̃) while tasks move one at a time."""

    def __init__(self, plan: Plan) -> None:
        network = plan.setting.problem.network
        self._plan, self._routes = plan, plan.setting.routes
        self._route, self._cpu_hz = plan.route.copy(), plan.cpu_hz.copy()
        self.free_hz = network.cpu_hz.copy()
        # The last entry stands for the -1 that pads the routes' links.
        self._free_bps = np.append(FULL * network.link_capacity_bps, np.inf)

    @classmethod
    def holding(cls, plan: Plan) -> "_Ledger":
        ledger = cls(plan)
        for i in range(len(plan)):
            ledger.take(i, plan.route[i], plan.cpu_hz[i])
        return ledger

    def open_routes(self, i: int) -> Ints:
        """The routes that a task may take and that have room for its rate, nearest first."""
        room_bps = self._free_bps[self._routes.links].min(axis=1, initial=np.inf)
        usable = self._plan.setting.usable[self._plan.task[i]]
        has_cpu = self.free_hz[self._routes.node] > 0
        return np.flatnonzero(usable & has_cpu & (room_bps >= self._plan.rate_bps[i]))

    def take(self, i: int, route: int, cpu_hz: float) -> None:
        self._route[i], self._cpu_hz[i] = route, cpu_hz
        self.free_hz[self._routes.node[route]] -= cpu_hz
        self._free_bps[self._routes.links[route]] -= self._plan.rate_bps[i]

    def release(self, i: int) -> Ints:
        """Free what a task holds, and list where it may go. It can always go back."""
        route = self._route[i]
        node = self._routes.node[route]
        self.free_hz[node] = max(self.free_hz[node], 0) + self._cpu_hz[i]
        self._free_bps[self._routes.links[route]] += self._plan.rate_bps[i]
        return np.union1d(self.open_routes(i), [route])

    def plan(self) -> Plan:
        return replace(self._plan, route=self._route, cpu_hz=self._cpu_hz)
