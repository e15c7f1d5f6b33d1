"""The radio, link and fronthaul cost of inserting a task on each route, for the scheduler."""

import math

import numpy as np

from bbu_solver.engine.instance import Instance
from bbu_solver.engine.moves.conversion import new_model, warm_start
from bbu_solver.engine.moves.estimate import WITHOUT_CROSS_TERM, estimate
from bbu_solver.engine.moves.response import priced_cost
from bbu_solver.engine.moves.state import NONE, Move
from bbu_solver.engine.solution import REJECTED, Candidate
from bbu_solver.kernels.compiler import kernel
from bbu_solver.support.arrays import Ints, Records

INSERTION_COST = np.dtype(
    [
        ("transport_j", "f8"),  # the estimate less the cost of computing; infinite if not usable
        # The task's response there, as a warm start.
        ("log_ratio", "f8"),
        ("log_power", "f8"),
        ("sinr_price", "f8"),
    ]
)


@kernel
def insertion_costs(
    instance: Instance, solved: Candidate, objective: float, tasks: Ints
) -> tuple[Records, int]:
    """Return a (K, R) table of INSERTION_COST with these tasks' rows filled, and the work done.

    Each cost is the rise over leaving the task out.
    """
    model = new_model(instance, solved, objective, math.inf)
    costs = np.empty((len(instance.tasks), len(instance.routes)), INSERTION_COST)
    for k in tasks:
        home, present = model.tasks[k].route, 0.0
        if home != REJECTED:
            leaving = Move(k, REJECTED, NONE, REJECTED)
            present = -estimate(instance, model, leaving, WITHOUT_CROSS_TERM).change
        for r in range(len(instance.routes)):
            entry = costs[k, r]
            entry.transport_j, entry.log_ratio = math.inf, 0.0
            if instance.usable[k, r]:
                priced_cost(instance, model, k, r)
                move, response = Move(k, r, NONE, REJECTED), model.responses[k, r]
                cost = present + estimate(instance, model, move, WITHOUT_CROSS_TERM).change
                entry.transport_j = (cost - response.cost + response.radio_cost) * objective
                warm_start(instance, model, k, r, entry)
    return costs, model.totals[0].work
