"""The engine from outside: decide a problem, or assess another method's allocation."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass

from bbu_solver.allocation import Allocation
from bbu_solver.alone import Alone, alone
from bbu_solver.arrays import Path
from bbu_solver.clock import Clock
from bbu_solver.explain import Obstacle
from bbu_solver.jto import appraisal
from bbu_solver.jto.admission import Admission
from bbu_solver.jto.detours import detours
from bbu_solver.jto.grants import allocation_of, link_loads, plan_of
from bbu_solver.jto.instance import scale
from bbu_solver.jto.placement import improve
from bbu_solver.jto.plan import REJECTED, Plan
from bbu_solver.jto.promises import as_granted, keep_promises
from bbu_solver.jto.search import search, stage_budget
from bbu_solver.jto.weight_bound import accepted_upper_bound, weight_that_fits_alone
from bbu_solver.jto.workbench import EXACT, LARGE, Workbench
from bbu_solver.options import Options
from bbu_solver.problem import Problem
from bbu_solver.result import Prices
from bbu_solver.routes import Routes, candidate_routes, routes_along
from bbu_solver.verify import ROUNDING


@dataclass(frozen=True, eq=False)
class Outcome:
    """An allocation that has yet to be verified, and what is known about it."""

    allocation: Allocation
    prices: Prices
    obstacles: dict[int, Obstacle]
    accepted_upper_bound: float
    objective_lower_bound: float
    routes: Routes
    alone: Alone


class Engine:
    """One solve. The problem already has the margin and the control delay applied."""

    def __init__(self, problem: Problem, options: Options, clock: Clock) -> None:
        self._problem, self._options, self._clock = problem, options, clock
        self._routes = candidate_routes(problem.network)
        self._bound: float | None = None
        self._set_up(promise.path for promise in problem.promises.values())

    def decide(self) -> Outcome:
        problem, bench = self._problem, self._bench
        plan = keep_promises(problem, self._routes, bench.instance)
        promised = [k for k in sorted(problem.promises) if bench.candidates[k]]
        if plan.size < len(promised) and (kept := as_granted(problem, bench.instance, promised)):
            return self.assess(kept)

        long = len(problem.tasks) >= LARGE and self._options.time_limit_s is not None
        with self._clock.alarm(lambda: self._bench.alarm.fill(True)) if long else nullcontext():
            plan = self._reroute(search(bench, plan, self._options.effort, self._upper_bound))
            exact = self._bench.solve(plan.draft(), EXACT)
        if exact.feasible:
            plan = exact
        if self._bench.alarm[0]:
            self._clock.interrupted = True
        return self._outcome(allocation_of(self._bench.instance, self._routes, plan), plan)

    def assess(self, allocation: Allocation) -> Outcome:
        """Bounds, prices and obstacles for the best use of an allocation's set and placement."""
        if not set(allocation.paths) <= set(self._routes.paths):
            self._set_up(allocation.paths)
        draft = plan_of(self._bench.instance, self._routes, allocation)
        return self._outcome(allocation, self._bench.solve(draft, EXACT))

    def _set_up(self, paths: Iterable[Path]) -> None:
        """Add routes after the known ones, so that plans stay valid, and make the instance."""
        problem = self._problem
        if new := [path for path in dict.fromkeys(paths) if path not in self._routes.paths]:
            self._routes = routes_along(problem.network, (*self._routes.paths, *new))
        self._alone = alone(problem, self._routes)
        usable = self._alone.usable.copy()
        for k, promise in problem.promises.items():
            route = self._routes.paths.index(promise.path)
            usable[k] = False
            deadline_s = problem.tasks.deadline_s[k] * (1 + ROUNDING)
            usable[k, route] = self._alone.latency_s[k, route] <= deadline_s
        instance = scale(problem, self._options, self._alone.rate_bps, self._routes, usable)
        self._bench = Workbench(instance, self._clock, self._options.task_value_w)

    def _reroute(self, plan: Plan) -> Plan:
        """While tasks are left out and links are full, look for paths around those links.

        Each round that admits a task earns another, and small problems can afford many.
        """
        problem, budget = self._problem, stage_budget(len(self._problem.tasks)) / 4
        for _ in range(8 + 200_000 // (len(problem.tasks) + 1) ** 2):
            before = self._bench
            waiting = before.candidates & (plan.grants["route"] == REJECTED)
            if (
                not waiting.any()
                or plan.weight >= self._upper_bound(plan.weight)
                or self._clock.is_up()
            ):
                break
            wanted_bps = 2 * (problem.tasks.bits[waiting] / problem.tasks.deadline_s[waiting]).min()
            load_bps = link_loads(problem, before.instance, self._routes, plan)
            if not (paths := detours(problem.network, self._routes, load_bps, wanted_bps)):
                break
            self._set_up(paths)
            self._bench.instance.tasks["locked"] = before.instance.tasks["locked"]
            fuller = Admission(self._bench, crowded=True).fill(plan, budget)
            if fuller is plan:
                break
            plan = improve(self._bench, fuller, self._bench.work + budget)
        return plan

    def _upper_bound(self, achieved: float) -> float:
        if self._bound is None and self._clock.interrupted:
            self._bound = weight_that_fits_alone(self._problem, self._alone)
        elif self._bound is None:
            self._bound = accepted_upper_bound(self._problem, self._routes, self._alone, achieved)
        return max(self._bound, achieved)

    def _outcome(self, allocation: Allocation, plan: Plan) -> Outcome:
        problem, bench = self._problem, self._bench
        bench.alarm.fill(False)
        return Outcome(
            allocation=allocation,
            prices=appraisal.shadow_prices(problem, bench, plan),
            obstacles=appraisal.obstacles(problem, bench, plan),
            accepted_upper_bound=self._upper_bound(plan.weight),
            objective_lower_bound=plan.lower_bound if plan.lower_bound > 0 else 0.0,
            routes=self._routes,
            alone=self._alone,
        )
