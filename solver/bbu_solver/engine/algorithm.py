"""The one place that chooses an algorithm. Start reading the engine here."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated

from bbu_solver.bounds.lagrangian import priced_bound, weight_that_fits_alone
from bbu_solver.engine import devices
from bbu_solver.engine.fewer_choices import can_narrow, narrowed, widened
from bbu_solver.engine.grants import candidate_of
from bbu_solver.engine.in_flight import plan_uploads_in_flight
from bbu_solver.engine.lone_task import plan_lone_task
from bbu_solver.engine.meter import Meter
from bbu_solver.engine.outer_loop import offload_for_savings, serve_offloaded
from bbu_solver.engine.planner import Outcome, P, Plan, Planner, WeightBound
from bbu_solver.engine.schedule.planner import SchedulePlanner
from bbu_solver.engine.schedule.scheduler import ScheduledPlan
from bbu_solver.engine.schedule.search import SMALL_ROUND
from bbu_solver.engine.schedule.start import from_shares
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.shares import SharePlanner
from bbu_solver.engine.tuning import Range
from bbu_solver.model.allocation import Allocation
from bbu_solver.model.alone import Alone
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.support.clock import Clock

MAX_INSERTED: Annotated[int, Range(12, 100)] = 40
"""In a pool's round with up to so many new tasks, greedy insertion is tried first."""

Algorithm = Callable[[Setup, Clock], Outcome]


def choose(options: Options) -> Algorithm:
    """Return the algorithm for these options, already imported so that imports are not timed."""
    if options.method != "jto":
        from bbu_solver import published

        return partial(_assess, published.allocate)
    return partial(_decide, _with_schedules if options.schedule else _with_shares)


def _decide(
    decide: Callable[[Setup, Meter, WeightBound], Outcome], setup: Setup, clock: Clock
) -> Outcome:
    with Meter.running(clock, len(setup.mcs)) as meter:
        bound = _LazyBound(setup, clock)
        return devices.with_local_runs(decide(devices.with_offload_only_goal(setup), meter, bound))


def _with_shares(setup: Setup, meter: Meter, bound: WeightBound) -> Outcome:
    return _conclude(SharePlanner(meter), _plan_shares(setup, meter, bound), bound)


def _with_schedules(setup: Setup, meter: Meter, bound: WeightBound) -> Outcome:
    """Decide by greedy insertion, from a decision with constant shares, or by the better of both.

    Constant shares are one valid schedule, so starting from them never accepts less on idle nodes.
    Their search is also the better one at sharing the radio among many new tasks. Insertion is far
    faster, and knows the executing tasks and the congestion prices.
    """
    planner, problem = SchedulePlanner(setup, meter), setup.problem
    in_flight = _schedule_uploads_in_flight(planner, setup)
    waiting = len(planner.waiting_tasks(in_flight))
    may_share = waiting > SMALL_ROUND or not problem.executing
    fits_alone = weight_that_fits_alone(setup.given, _needing_network(setup))

    def pursue(start: ScheduledPlan) -> ScheduledPlan:
        return serve_offloaded(planner, start, lambda _: fits_alone)

    best = None
    if not may_share or (problem.foresight and waiting <= MAX_INSERTED):
        best = pursue(in_flight)
    if best is None or (may_share and planner.waiting_tasks(best)):
        start = from_shares(planner, in_flight, _best_shares(setup, meter, bound))
        shared = pursue(start or in_flight) if start or best is None else best
        best = shared if best is None or planner.is_better(shared, best) else best
    return _conclude(planner, best, lambda _: fits_alone)


def _schedule_uploads_in_flight(planner: SchedulePlanner, setup: Setup) -> ScheduledPlan:
    """Plan them from their granted rates or, if that loses some, from constant shares."""
    plan = plan_uploads_in_flight(planner, setup)
    if plan.solution.size < len(setup.problem.promises):
        shares = plan_uploads_in_flight(SharePlanner(planner.meter), _in_joules(setup))
        if shares.solution.size > plan.solution.size:
            fuller = planner.adopt(plan, shares.setup.with_options(setup.options), shares.solution)
            return fuller if fuller.solution.feasible else plan
    return plan


def _in_joules(setup: Setup) -> Setup:
    """Return the setup for constant shares under the objective of schedules."""
    return setup.with_options(replace(setup.options, schedule=False, objective="energy"))


def _conclude(planner: Planner[P], plan: P, bound: WeightBound) -> Outcome:
    plan = plan if plan.solution.size else _from_one_task(planner, plan, bound)
    return planner.outcome(planner.finish(offload_for_savings(planner, plan)), bound)


def _from_one_task(planner: Planner[P], empty: P, bound: WeightBound) -> P:
    """Search again from a task that fits alone. The plan stays empty where that is better."""
    best = plan_lone_task(planner, empty)
    if best is None or not best.solution.feasible:
        return empty
    if not planner.meter.clock.is_up():
        solved = planner.optimise(best, best.setup)
        if solved.solution.feasible and planner.is_better(best := solved, empty):
            searched = serve_offloaded(planner, solved, bound)
            best = searched if planner.is_better(searched, solved) else solved
    return best if planner.is_better(best, empty) else empty


def _plan_shares(setup: Setup, meter: Meter, bound: WeightBound) -> Plan:
    planner = SharePlanner(meter)

    def with_fewer_choices() -> Plan:
        best = planner.start(setup)
        for narrow in narrowed(setup):
            plan = _plan_shares(narrow, meter, _LazyBound(narrow, meter.clock))
            plan = widened(planner, plan, setup)
            best = best if planner.is_better(best, plan) else plan
            if meter.clock.is_up() or best.solution.weight >= bound(best.solution.weight):
                break
        return best

    usual = with_fewer_choices if can_narrow(setup) and not meter.clock.is_up() else None
    return serve_offloaded(planner, plan_uploads_in_flight(planner, setup), bound, usual)


def _best_shares(setup: Setup, meter: Meter, bound: WeightBound) -> Plan:
    """Return constant shares in joules or, where that admits more, those in watts."""
    best = _plan_shares(_in_joules(setup), meter, bound)
    weight = best.solution.weight
    if setup.goal.task_value is None and not meter.clock.is_up() and weight < bound(weight):
        watts = replace(setup.options, schedule=False, objective="power")
        other = _plan_shares(setup.with_options(watts), meter, bound)
        best = other if other.solution.weight > weight else best
    return SharePlanner(meter).finish(best)


def _assess(
    allocate: Callable[[Problem, Options, Clock], Allocation], setup: Setup, clock: Clock
) -> Outcome:
    """Run another method, and give it the bounds, prices and obstacles of its set and placement."""
    allocation, planner = allocate(setup.given, setup.options, clock), SharePlanner(Meter(clock))
    setup = setup.with_paths(allocation.paths)
    plan = planner.solve_exactly(setup, candidate_of(setup, allocation))
    return planner.outcome(plan, _LazyBound(setup, clock), allocation)


class _LazyBound:
    """The bound for constant shares is computed once, and is the cheap one if time has run out."""

    def __init__(self, setup: Setup, clock: Clock) -> None:
        self._setup, self._clock = setup, clock
        self._bound: float | None = None

    def __call__(self, achieved: float) -> float:
        if self._bound is None:
            problem, alone = self._setup.given, _needing_network(self._setup)
            if self._clock.interrupted:
                self._bound = weight_that_fits_alone(problem, alone)
            else:
                self._bound = priced_bound(problem, alone, self._setup.options, achieved)
        return self._bound


def _needing_network(setup: Setup) -> Alone:
    """Return what bounds need to know of the tasks that cannot run on their UEs."""
    alone, device = setup.alone, setup.device
    return replace(alone, might_fit=alone.might_fit & ~device.fits) if device.any_fits else alone
