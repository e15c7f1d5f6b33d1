"""The planner that gives each task CPU over time."""

from typing import Annotated

import numpy as np

from bbu_solver.engine.convex.accuracy import FINE
from bbu_solver.engine.planner import Insertion, Outcome, WeightBound
from bbu_solver.engine.schedule import outcome, search, timing
from bbu_solver.engine.schedule.jobs import Workload, executing_workload
from bbu_solver.engine.schedule.node.types import NOWHERE
from bbu_solver.engine.schedule.scheduler import ScheduledPlan, Scheduler
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import nothing_accepted
from bbu_solver.engine.tuning import Range
from bbu_solver.model.over_time import Executing
from bbu_solver.support.arrays import Bools

MIN_RADIO_SHARE: Annotated[float, Range(0.02, 0.5)] = 0.2
"""Where a later round will plan again, combiners and MCSs are refined only while the prices of the
SINRs and rate caps add up to this share of the cost. It bounds what refining could gain."""
MIN_IMPROVEMENT: Annotated[float, Range(0, 0.1)] = 0.01
"""There, upload times are refined only if that seems to save this share of the energy."""

_FINAL_ITERATIONS = 40
"""Where no later round is foreseen, the last retiming takes at most so many steps."""
_MAX_REFINED = 200
"""With more tasks accepted, `fast` leaves their upload times and routes as constant shares chose
them. Each step would take as long as that whole search, and all steps together gain a few percent.
"""


class SchedulePlanner(Scheduler):
    """This planner runs the search of `search`. `Planner` describes its methods."""

    def start(self, setup: Setup) -> ScheduledPlan:
        executing = setup.problem.executing or Executing.none()
        load = executing_workload(setup.instance, executing, len(self.forecast.nodes.table))
        while (node := self.first_overfull_node(load)) != NOWHERE:
            self._shed_executing(load, executing, node)
        energy_j, charge_j = (sum(load.costs[name].tolist()) for name in ("energy_j", "charge_j"))
        return ScheduledPlan(setup, nothing_accepted(setup.instance), load, energy_j, charge_j)

    def optimise(
        self, plan: ScheduledPlan, setup: Setup, *, must_gain: bool = False
    ) -> ScheduledPlan:
        return self.step(plan, setup)

    def search(self, plan: ScheduledPlan, bound: WeightBound) -> ScheduledPlan:
        best = search.search(self, plan)
        if best.solution.size > plan.solution.size and plan.setup.problem.foresight is None:
            return self.relocate(best, self.meter.work + search.stage(plan.setup))
        return best

    def insert(
        self, plan: ScheduledPlan, tabu: Bools, max_tasks: int
    ) -> Insertion[ScheduledPlan] | None:
        waiting = [k for k in self.waiting_tasks(plan) if not tabu[k].all()]
        for first in range(0, len(waiting), max_tasks):
            tasks = waiting[first : first + max_tasks]
            working = self.begin(plan, tasks, tabu)
            self.insert_greedily(working, tasks)
            if working.has_changed:
                return Insertion(self.confirm(working), len(tasks), tasks[0])
            tabu[tasks] = True  # No node has time for them, whatever the radio does.
        return None

    def lacks_cpu(self, plan: ScheduledPlan) -> bool:
        if not (waiting := self.waiting_tasks(plan)):
            return False
        working = self.begin(plan, waiting)
        self.insert_greedily(working, waiting)
        return not working.has_changed

    def relocate(self, plan: ScheduledPlan, budget: float) -> ScheduledPlan:
        is_worthwhile = plan.solution.feasible and self._refines(plan)
        return search.rearrange(self, plan, budget) if is_worthwhile else plan

    def polishes(self, plan: ScheduledPlan) -> bool:
        if plan.setup.problem.foresight is None or not plan.solution.feasible:
            return self._refines(plan)
        radio_j = _worth_j(plan, "sinr_price") + _worth_j(plan, "rate_price")
        return radio_j > MIN_RADIO_SHARE * plan.cost_j and self._refines(plan)

    def finish(self, plan: ScheduledPlan) -> ScheduledPlan:
        if not self._refines(plan):
            return plan
        if plan.setup.problem.foresight is None:
            return timing.retime(self, plan, _FINAL_ITERATIONS, FINE)
        is_settled = plan.unsettled_j < MIN_IMPROVEMENT * plan.energy_j
        return plan if is_settled else timing.retime(self, plan, timing.ITERATIONS)

    def outcome(self, plan: ScheduledPlan, bound: WeightBound) -> Outcome:
        return Outcome(
            allocation=outcome.scheduled_allocation(self, plan),
            prices=None,
            obstacles=outcome.obstacles(self, plan),
            accepted_upper_bound=bound(plan.solution.weight),
            objective_lower_bound=outcome.least_energy_j(self, plan),
            setup=plan.setup,
        )

    def _refines(self, plan: ScheduledPlan) -> bool:
        return plan.solution.size <= _MAX_REFINED or plan.setup.options.effort == "thorough"

    def _shed_executing(self, load: Workload, executing: Executing, node: int) -> None:
        """Keep those of an overloaded node's executing tasks that fit, by weight per cycle."""
        own, first = np.flatnonzero(executing.node == node), len(load.jobs) - len(executing)
        load.jobs["node"][first + own] = NOWHERE
        for i in own[np.argsort(executing.cycles[own] / executing.weight[own], kind="stable")]:
            load.jobs["node"][first + i], load.costs["is_current"][node] = node, False
            if self.first_overfull_node(load) == node:
                load.jobs["node"][first + i] = NOWHERE


def _worth_j(plan: ScheduledPlan, price: str) -> float:
    """Return the sum of one of the accepted tasks' prices, in joules per unit of ln(limit)."""
    solution = plan.solution
    return float(solution.grants[price] @ solution.accepted) * solution.objective
