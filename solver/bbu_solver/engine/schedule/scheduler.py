"""A scheduled solution, and the steps that lead from one to the next."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bbu_solver.engine.convex.accuracy import ROUGH, Accuracy
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.meter import Meter
from bbu_solver.engine.planner import Plan
from bbu_solver.engine.schedule.asymptotes import asymptotic_model, model_error_j
from bbu_solver.engine.schedule.forecast import forecast_arrivals
from bbu_solver.engine.schedule.insertion import Offers, Values, insert, price_of
from bbu_solver.engine.schedule.jobs import Workload, follow_uploads, schedule_nodes
from bbu_solver.engine.schedule.node.types import NOWHERE
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import Candidate, Solution, weigh_the_same
from bbu_solver.support.arrays import Bools, Floats, Ints, Records, copy_records

_WAITING_WEIGHT = 0.85
"""A task that can wait counts for this share of its weight, so that others go first."""
_CALL_WORK = 20.0
"""Each call of a kernel counts for this much, which is Python's share of its time."""


@dataclass(frozen=True, eq=False)
class ScheduledPlan(Plan):
    """A plan whose CPU is a schedule per node.

    Its solution holds the routes, time ratios, powers and prices of the radio. That solution's
    objective is only the unit of those prices. The costs here count only if it is feasible.
    """

    load: Workload
    energy_j: float = math.inf
    """The objective."""
    charge_j: float = 0.0
    """The cost of the capacity that later tasks will want."""
    unsettled_j: float = math.inf
    """An estimate of what another step in the upload times would save."""

    @property
    def cost_j(self) -> float:
        return self.energy_j + self.charge_j

    @property
    def merit(self) -> float:
        return math.log(self.cost_j) if self.cost_j else -math.inf


class WorkingCopy(NamedTuple):
    """A working copy of a plan, in which tasks are inserted before the convex step confirms it."""

    base: ScheduledPlan
    load: Workload
    grants: Records
    """The warm start."""
    offers: Offers
    values: Values

    def copy(self) -> "WorkingCopy":
        return self._replace(load=self.load.copy(), grants=copy_records(self.grants))

    @property
    def has_changed(self) -> bool:
        """This flag is true if any task has another route than in the plan that was copied."""
        routes = self.load.jobs["route"][: len(self.grants)]
        return bool(routes.tolist() != self.base.solution.grants["route"].tolist())


class Scheduler:
    """A scheduler holds what stays fixed while one problem is planned, and calls the kernels."""

    def __init__(self, setup: Setup, meter: Meter) -> None:
        self.meter, self.forecast = meter, forecast_arrivals(setup)
        self._urgency = np.where(self.forecast.can_wait, _WAITING_WEIGHT, 1.0)

    def values(self, setup: Setup) -> Values:
        """Return the setup's goal in terms of weight."""
        goal = setup.goal
        per_energy_j = 0.0 if goal.task_value is None else 1 / max(goal.task_value, 1e-200)
        per_charge_j = 1 / (goal.joules_per_weight or self.forecast.value_j)
        return Values(goal.weight * self._urgency, float(per_energy_j), float(per_charge_j))

    def is_better(self, plan: ScheduledPlan, other: ScheduledPlan) -> bool:
        """Return whether the plan has more weight net of cost or, at equal weight, costs less."""
        if not plan.solution.feasible:
            return False
        values = self.values(plan.setup)
        weight, other_weight = (float(values.weight @ p.solution.accepted) for p in (plan, other))
        if weigh_the_same(weight, other_weight):
            return plan.cost_j < other.cost_j
        more_j = plan.energy_j - other.energy_j, plan.charge_j - other.charge_j
        return weight - other_weight > price_of(values, *more_j)

    def waiting_tasks(self, plan: Plan) -> list[int]:
        """Return the admissible tasks that are not accepted.

        Those that cannot wait come first, and then those with the fewest cycles per unit of weight.
        """
        setup = plan.setup
        if plan.solution.size == len(setup.mcs):
            return []
        tasks = (setup.instance.usable.any(axis=1) & ~plan.solution.accepted).nonzero()[0]
        size = setup.instance.tasks["cycles"] / setup.goal.weight
        keys = list(zip(self.forecast.can_wait.tolist(), size.tolist(), strict=True))
        return sorted(tasks.tolist(), key=keys.__getitem__)

    def first_overfull_node(self, load: Workload) -> int:
        """Bring the workload's costs up to date. Return NOWHERE if every node's jobs fit."""
        return self._schedule(load)[0]

    def steps(self, plan: ScheduledPlan) -> Records:
        """Return the STEP records of all nodes, by job and then by time within each node."""
        overfull, _, _, steps, _ = schedule_nodes(self.forecast.nodes, plan.load.copy(), True)
        assert overfull == NOWHERE
        return steps

    def adopt(
        self, plan: ScheduledPlan, setup: Setup, solution: Solution, solved: Records | None = None
    ) -> ScheduledPlan:
        """Schedule the nodes for a solution of the radio, beside the plan's executing tasks.

        `solved` holds the TASK records of the model that the solution is of, if it is of one.
        """
        instance, load, grants = setup.instance, plan.load.copy(), copy_records(solution.grants)
        radio_j = follow_uploads(
            instance, instance.tasks if solved is None else solved, grants, load
        )
        overfull, energy_j, charge_j = self._schedule(load)
        solution = solution._replace(grants=grants)
        if overfull != NOWHERE:
            return ScheduledPlan(setup, solution.abandoned(), load)
        return ScheduledPlan(setup, solution, load, radio_j + energy_j, charge_j)

    def step(
        self,
        plan: ScheduledPlan,
        setup: Setup,
        reach: Floats | None = None,
        accuracy: Accuracy = ROUGH,
    ) -> ScheduledPlan:
        """Solve the `asymptotes` model at the plan's workload, and schedule the nodes for it.

        The workload's upload times need to suit only the nodes, and not the radio.
        """
        instance, start, load = setup.instance, plan.solution, plan.load
        if self.first_overfull_node(load) != NOWHERE:
            return ScheduledPlan(setup, start.abandoned(), load)
        reach = np.ones(len(start.grants)) if reach is None else reach
        tasks, routes, grants = asymptotic_model(instance, start.grants, load.jobs, reach)
        evaluator = Evaluator(instance._replace(tasks=tasks, routes=routes), self.meter)
        solution = evaluator.solve(Candidate(grants, start.prices), accuracy)
        if solution.feasible:
            after = self.adopt(plan, setup, solution, tasks)
            unsettled_j = model_error_j(load.jobs, after.load.jobs)
            return ScheduledPlan(
                setup, after.solution, after.load, after.energy_j, after.charge_j, unsettled_j
            )
        follow_uploads(instance, tasks, solution.grants, load.copy())  # For their time ratios.
        return ScheduledPlan(setup, solution, load)

    def begin(
        self, plan: ScheduledPlan, tasks: list[int], tabu: Bools | None = None
    ) -> WorkingCopy:
        """Return a working copy of the plan, in which these tasks may take any non-tabu route."""
        evaluator, solution = Evaluator(plan.setup.instance, self.meter), plan.solution
        costs = evaluator.insertion_costs(solution, np.array(tasks, np.int64))
        tabu = evaluator.new_tabu() if tabu is None else tabu
        offers = Offers(costs, tabu, evaluator.unit_of(solution))
        grants = copy_records(solution.grants)
        return WorkingCopy(plan, plan.load.copy(), grants, offers, self.values(plan.setup))

    def insert_greedily(self, working: WorkingCopy, tasks: list[int] | Ints) -> Records:
        """Put each task on its best route, or leave it out. Return their OPTION records."""
        instance = working.base.setup.instance
        nodes = self.forecast.nodes
        order = np.array(tasks, np.int64)
        options, work = insert(
            instance, nodes, working.load, working.grants, order, working.offers, working.values
        )
        self.meter.work += _CALL_WORK + work
        return options

    def confirm(self, working: WorkingCopy) -> ScheduledPlan:
        """Solve the working copy. The result is not feasible if the radio cannot carry it."""
        base = working.base
        start = ScheduledPlan(
            base.setup, base.solution._replace(grants=working.grants), working.load
        )
        return self.step(start, base.setup)

    def _schedule(self, load: Workload) -> tuple[int, float, float]:
        overfull, energy_j, charge_j, _, work = schedule_nodes(self.forecast.nodes, load, False)
        self.meter.work += _CALL_WORK + work
        return overfull, energy_j, charge_j
