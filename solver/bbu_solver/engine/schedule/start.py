"""From a plan with constant shares to a schedule that keeps what earlier rounds have granted.

Constant shares know nothing of the executing tasks, and may have no room for uploads in flight that
take turns on their node. So new tasks are shed until the rest fit beside those.
"""

import numpy as np

from bbu_solver.engine.planner import Plan
from bbu_solver.engine.schedule import search
from bbu_solver.engine.schedule.node.types import NOWHERE
from bbu_solver.engine.schedule.planner import SchedulePlanner
from bbu_solver.engine.schedule.scheduler import ScheduledPlan
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.shedding import growing_batches, interference_caused
from bbu_solver.engine.solution import REJECTED, Candidate, known_to_fit, unsolved


def from_shares(
    planner: SchedulePlanner, in_flight: ScheduledPlan, shares: Plan
) -> ScheduledPlan | None:
    """Return a feasible plan with the tasks of both plans, or None if no new task fits."""
    start = _fitted(planner, in_flight, shares)
    return start and planner.relocate(start, planner.meter.work + search.stage(start.setup))


def _fitted(
    planner: SchedulePlanner, in_flight: ScheduledPlan, shares: Plan
) -> ScheduledPlan | None:
    required, candidate = in_flight.solution.accepted, shares.solution.candidate()
    setup = in_flight.setup.with_paths(shares.setup.routes.paths)
    if shares.solution.accepted[required].all() and not shares.setup.fixed:
        shared = setup.with_fixed(None).with_radio(shares.setup.gains, shares.setup.mcs)
        if plan := _on_the_nodes(planner, in_flight, shared, candidate):
            # Fewer tasks only make room on the radio, so the solution holds as it is.
            solution = known_to_fit(shared.instance, candidate, shares.solution.objective)
            return planner.adopt(plan, shared, solution)

    # The uploads in flight go back to their own plan, and the radio must be solved again.
    candidate = shares.solution.candidate()
    candidate.grants[required] = in_flight.solution.grants[required]
    setup = setup.with_radio(shares.setup.gains, np.where(required, setup.mcs, shares.setup.mcs))
    if (plan := _on_the_nodes(planner, in_flight, setup, candidate)) is None:
        return None
    instance, new = setup.instance, np.flatnonzero(candidate.accepted & ~required)
    for shed in growing_batches(instance, new, interference_caused(instance, candidate.grants)):
        if len(shed) == len(new):
            break
        candidate.grants["route"][shed] = REJECTED
        trial = planner.step(planner.adopt(plan, setup, unsolved(instance, candidate)), setup)
        if trial.solution.feasible:
            return trial
    return None


def _on_the_nodes(
    planner: SchedulePlanner, plan: ScheduledPlan, setup: Setup, candidate: Candidate
) -> ScheduledPlan | None:
    """Take the largest new tasks of each overfull node out of the candidate, and schedule it.

    There is no plan if that is not enough.
    """
    instance, tasks = setup.instance, setup.instance.tasks
    least_cpu_hz = tasks["cycles"] / np.where(candidate.accepted, tasks["deadline_s"], 1)
    plan = planner.adopt(plan, setup, unsolved(instance, candidate))
    while (node := planner.first_overfull_node(plan.load)) != NOWHERE:
        is_here = plan.load.jobs["node"][: len(least_cpu_hz)] == node
        new = np.flatnonzero(is_here & ~setup.goal.required)
        for shed in growing_batches(instance, new, least_cpu_hz):
            candidate.grants["route"][shed] = REJECTED
            plan = planner.adopt(plan, setup, unsolved(instance, candidate))
            if planner.first_overfull_node(plan.load) != node:
                break
        else:
            return None
    return plan
