"""The two things that the search does with a plan: sweep its market, and solve the outcome."""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.arrays import Bools, Ints
from bbu_solver.clock import Clock
from bbu_solver.jto.convex.interior import Goal
from bbu_solver.jto.convex.step import optimise
from bbu_solver.jto.instance import Instance
from bbu_solver.jto.market.moves import ADMIT, SHED, Rules
from bbu_solver.jto.market.state import MOVE, NOBODY
from bbu_solver.jto.market.sweep import sweep
from bbu_solver.jto.plan import PRICE_CEILING, Plan

EVERY = 2**31
PATIENCE = 100
"""The work that a task may spend looking for a partner on one route."""
LARGE = 150
"""Steps on a plan of this many tasks are long, so the alarm interrupts them."""
TRUST = 0.05
"""How far below ln(objective) the prices may put the merit of a valid plan."""
NEAR_ROUGH, NEAR_EXACT = 0.015, 1e-4
"""`Goal.nearness` after a move, and for making a rough solution exact."""
ROUGH, EXACT = 1e-3, 1e-9
"""Tolerances on the merit. A rough solve also leaves 0.02% of every limit free."""
NEAR_FIT = 4e-4
"""An overload that may come only from that free share, or from too low a ceiling. Each promise
may add as much, since it was granted right up to its limits."""


class Proposal(NamedTuple):
    """The outcome of a sweep."""

    plan: Plan
    """Not solved yet."""
    moves: int
    change: float
    """Of the merit, as estimated."""
    first: int
    """The task of the most promising move."""


class Workbench:
    def __init__(self, instance: Instance, clock: Clock, task_value: float | None = None) -> None:
        self.instance, self.clock, self.task_value = instance, clock, task_value
        self.candidates: Bools = np.asarray(instance.usable.any(axis=1))
        """The tasks that would fit alone."""
        self.count = int(self.candidates.sum())
        """Their number."""
        self.moves = np.empty(len(instance.tasks), MOVE)
        """Each task's best move in the last sweep."""
        self.alarm = np.zeros(1, bool)
        """Set this to interrupt the sweep or the solve under way."""
        self._silence = np.zeros(1, bool)
        self.work = 0.0
        """Steps taken, weighted so that a unit is about a microsecond. Budgets count this, and not
        time, so that the same input gives the same decision."""
        self._nothing_barred = self.new_bars()

    def new_bars(self) -> Bools:
        return np.zeros(self.instance.usable.shape, bool)

    def propose(
        self,
        plan: Plan,
        goal: int,
        threshold: float = math.inf,
        *,
        value: float = math.inf,
        most: int = EVERY,
        enough: float = math.inf,
        breadth: int = 3,
        only: int = NOBODY,
        eject: bool = False,
        barred: Bools | None = None,
    ) -> Proposal:
        """Sweep a solved plan's market under these `Rules`; `value` is in the objective's unit."""
        draft, scale = plan.draft(), plan.objective or self._likely_objective()
        barred = self._nothing_barred if barred is None else barred
        alarm = self._alarm_for(plan.size)
        rules = Rules(
            goal,
            threshold,
            value / scale,
            most,
            enough,
            breadth,
            PATIENCE,
            only,
            eject,
            barred,
            alarm,
        )
        moves, change, first, work = sweep(
            self.instance, draft.grants, draft.prices, scale, rules, self.moves
        )
        draft.size += {ADMIT: moves, SHED: -moves}.get(goal, 0)
        self.work += 25 + 0.2 * work + 0.002 * len(draft.grants) ** 2
        return Proposal(draft, moves, change, first)

    def movers(self, plan: Plan) -> Ints:
        """The tasks for which the last sweep found a move, best first, if it made at most one."""
        tasks = np.flatnonzero(self.moves["route"] != plan.grants["route"])
        return tasks[np.argsort(self.moves["change"][tasks], kind="stable")]

    def solve(self, plan: Plan, tolerance: float = ROUGH, cutoff: float = math.inf) -> Plan:
        """Solve a draft, giving up once its merit is plainly above `cutoff`."""
        self._optimise(plan, PRICE_CEILING, tolerance, cutoff)
        if 0 < plan.overload < NEAR_FIT * (1 + self.instance.tasks["locked"].sum()):
            pressed = plan.draft()
            self._optimise(pressed, 1e3 * PRICE_CEILING, EXACT, min(cutoff, plan.merit + 5))
            if pressed.feasible:
                return pressed
        return plan

    def is_better(self, plan: Plan, other: Plan) -> bool:
        """Whether `plan` is a valid decision, and serves the goal better than `other`."""
        if not plan.feasible:
            return False
        if self.task_value is not None:
            return self.task_value * (plan.weight - other.weight) > plan.objective - other.objective
        if not math.isclose(plan.weight, other.weight, rel_tol=1e-12):
            return plan.weight > other.weight
        return plan.merit < other.merit

    def _optimise(self, plan: Plan, ceiling: float, tolerance: float, cutoff: float) -> None:
        nearness = NEAR_ROUGH if tolerance == ROUGH or ceiling > PRICE_CEILING else NEAR_EXACT
        goal = Goal(ceiling, tolerance, nearness, cutoff, self._alarm_for(plan.size))
        n, plan.weight, plan.objective, plan.merit, plan.overload, plan.lower_bound, steps = (
            optimise(self.instance, plan.grants, plan.prices, goal)
        )
        plan.size = n
        if plan.feasible and n:
            plan.merit = max(plan.merit, math.log(plan.objective) - TRUST)
        self.work += 15 + (steps + 0.5) * (2 + 0.2 * n + 0.003 * n**2 + 2.5e-5 * n**3)

    def _alarm_for(self, size: int) -> Bools:
        return self.alarm if size >= LARGE else self._silence

    def _likely_objective(self) -> float:
        """A unit of cost for the empty plan: about what the candidates would need for the radio."""
        tasks = self.instance.tasks[self.candidates]
        rate = np.minimum(3 * tasks["data"] / tasks["deadline_s"], tasks["max_rate"])
        power_w = tasks["noise_w"] * np.expm1(rate)
        cost = power_w * tasks["data"] / rate if self.instance.energy else power_w
        return 10 * float(cost.sum()) or 1.0
