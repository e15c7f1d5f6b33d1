"""Link adaptation: from a solution on a curve beside the MCS table to an MCS for each task.

Each task first gets the lowest MCS that carries its rate. On the curve below the table that needs
no more SINR than before, so the solution stays valid, with SINR to spare. MCSs then change for as
long as that lowers the merit.
"""

from typing import Annotated

import numpy as np

from bbu_solver.engine.grants import demands_of
from bbu_solver.engine.planner import P, Plan, Planner
from bbu_solver.engine.tuning import Range
from bbu_solver.model import rate
from bbu_solver.support.arrays import Bools, Floats, Ints

MAX_FAILURES: Annotated[int, Range(2, 8)] = 4
"""So many single changes of MCS may fail before the descent ends."""

_MIN_IMPROVEMENT = 1e-3
"""A change must seem to gain this much to join a batch."""
_FEW_TASKS, _ESTIMATE_ERROR = 12, 0.1
"""With at most so many tasks, a single change is tried even if it seems to lose this much."""


def rounded_mcs(plan: Plan, others: int) -> Ints:
    """Return the lowest MCS that carries each accepted task's rate, and the curve `others`."""
    setup = plan.setup
    mcs, demands = np.full(len(setup.mcs), others), demands_of(setup.instance, plan.solution)
    mcs[demands.task] = rate.lowest_mcs(setup.radio, demands.rate / setup.band[demands.task])
    return mcs


def descend(planner: Planner[P], best: P, budget: float) -> P:
    """Change MCSs in batches that halve on a failure. A single change is tried only once."""
    tabu = np.zeros((len(best.setup.mcs), len(best.setup.radio.mcs_sinr)), bool)
    tabu[best.setup.instance.tasks["fixed_rate"] > 0] = True
    batch, failures = len(tabu), 0
    while best.solution.size and failures < MAX_FAILURES and planner.meter.allows(budget):
        if not (best.solution.feasible or best.solution.overloaded):
            break
        task, choice, change = _best_changes(best, tabu)
        if change[0] > (_ESTIMATE_ERROR if best.solution.size <= _FEW_TASKS else 0):
            break
        count = min(batch, max(int((change < -_MIN_IMPROVEMENT).sum()), 1))
        mcs = best.setup.mcs.copy()
        mcs[task[:count]] = choice[:count]
        trial = planner.optimise(best, best.setup.with_radio(mcs=mcs), must_gain=True)
        gains = trial.solution.overload < best.solution.overload or planner.is_better(trial, best)
        best, batch = (trial, 2 * count) if gains else (best, max(count // 2, 1))
        if count == 1:
            tabu[task[0], choice[0]], failures = True, failures + (not gains)
    return best


def _best_changes(plan: Plan, tabu: Bools) -> tuple[Ints, Ints, Floats]:
    """Return each task's best other MCS and the estimated change of merit, the best first.

    Power is in proportion to the MCS's SINR, at the SINR's price. The rate cap's price is paid on
    the upload time, 1/rate. An MCS that is slower than the task's present rate costs at least what
    that takes from its execution time, which no price shows while the cap has room.
    """
    setup = plan.setup
    task, _, nats, _ = demands_of(setup.instance, plan.solution)
    sinr, caps, mcs = setup.radio.mcs_sinr, rate.mcs_nats(setup.radio), setup.mcs[task]
    grants, slower = plan.solution.grants[task], (nats / setup.band[task])[:, None] / caps
    change = grants["sinr_price"][:, None] * (sinr / sinr[mcs, None] - 1)
    change += grants["rate_price"][:, None] * (slower - 1) * np.maximum(slower, 1) ** 2
    execution_left = 1 - np.exp(grants["log_ratio"])[:, None] * (slower - 1)
    change[(execution_left <= 0) | tabu[task] | (np.arange(len(caps)) == mcs[:, None])] = np.inf
    choice, least = change.argmin(axis=1), change.min(axis=1)
    order = np.argsort(least, kind="stable")
    return task[order], choice[order], least[order]
