"""The upper bound on accepted weight from the relaxed model, solved as an assignment problem."""

import math
from dataclasses import dataclass

import numpy as np

from bbu_solver.bounds.relaxation import relax
from bbu_solver.model.local import on_device
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem, require_channels
from bbu_solver.support.arrays import Floats

TIME_LIMIT_S = 10.0
"""The time limit of a bound, which `Options.time_limit_s` can only shorten."""
INTEGER_PAIRS = 2_000
"""With more (task, node) pairs than this, tasks may be split among nodes."""
SEARCH_NODES = 500
"""Branch and bound stops after this many nodes, and gives the bound that it has reached."""
TOLERANCE = 1e-6
"""This share of the largest weight is added per task, to cover HiGHS's own tolerances."""


@dataclass(frozen=True)
class Bound:
    """An upper bound on the weight that any decision can accept."""

    accepted_upper_bound: float
    """No decision can accept more weight than this."""
    exact: bool
    """This is true if the relaxed model attains the bound. The real problem may still not."""


def bound(problem: Problem, options: Options | None = None) -> Bound:
    """Return the most weight that fits with no interference and no link or fronthaul limit.

    What remains is a generalised assignment problem: task k takes L/T̃ of the node that it goes to.
    It is solved by branch and bound when small, and bounded by its linear relaxation when large.
    With `options.schedule` it is the weight of the tasks that would each fit alone.
    Tasks that can run on their UEs always count.

    Args:
        problem: The network, the channels and the tasks, in SI units.
        options: The SINR margin, the control delay, `schedule`, `choose_rrh`, and a time limit of
            up to 10 s. The defaults of `Options` apply without them.

    Returns:
        The bound, in the unit of the tasks' weights, and whether the relaxed model attains it.
    """
    options = options or Options()
    require_channels(problem, options)
    share, is_local = relax(problem, options).node_share, on_device(problem, options).fits
    fits = np.isfinite(share).any(axis=1) & ~is_local
    found = _offloaded_bound(problem, options, share[fits], problem.tasks.weight[fits])
    local_weight = math.fsum(problem.tasks.weight[is_local])
    return Bound(found.accepted_upper_bound + local_weight, found.exact)


def _offloaded_bound(problem: Problem, options: Options, share: Floats, weight: Floats) -> Bound:
    total, reached = math.fsum(weight), _greedy_weight(share, weight)
    if options.schedule:  # Tasks that take turns can each have more than their shares add up to.
        return Bound(total, exact=reached == total and not problem.executing)
    if reached == total:
        return Bound(total, exact=True)

    limit_s = TIME_LIMIT_S if options.time_limit_s is None else options.time_limit_s
    found, upper = _search(share, weight, min(limit_s, TIME_LIMIT_S))
    tolerance = TOLERANCE * len(weight) * float(weight.max())
    upper = min(total, _round_down(upper + tolerance, weight))
    return Bound(upper, exact=upper <= max(reached, found) + 2 * tolerance)


def _greedy_weight(share: Floats, weight: Floats) -> float:
    """Return a feasible weight, by placing each task in turn where it leaves the most capacity."""
    load, placed = np.zeros(share.shape[1]), []
    for k in np.argsort(share.min(axis=1, initial=np.inf) / weight, kind="stable"):
        node = np.argmin(load + share[k])
        if load[node] + share[k, node] <= 1:
            load[node] += share[k, node]
            placed.append(weight[k])
    return math.fsum(placed)


def _search(share: Floats, weight: Floats, limit_s: float) -> tuple[float, float]:
    """Return a feasible weight and an upper bound, from HiGHS."""
    # Imported here to keep SciPy and HiGHS out of `import bbu_solver`.
    from scipy import sparse

    from bbu_solver.support.highs import assign

    task, node = np.nonzero(np.isfinite(share))
    use = sparse.coo_array(
        (share[task, node], (node, np.arange(len(task)))), shape=(share.shape[1], len(task))
    )
    unit = float(weight.max())
    best = assign(
        -weight[task] / unit,
        task,
        use,
        every_task=False,
        search_nodes=SEARCH_NODES if len(task) <= INTEGER_PAIRS else 0,
        limit_s=limit_s,
    )
    # By weak duality any prices give a bound, even those of an interrupted solve.
    surplus = np.zeros(len(weight))
    np.maximum.at(surplus, task, weight[task] / unit - best.prices[node] * share[task, node])
    upper = min(-best.least_cost, float(best.prices.sum() + surplus.sum()))
    return 0.0 if best.chosen is None else math.fsum(weight[task[best.chosen]]), unit * upper


def _round_down(value: float, weight: Floats) -> float:
    """Round a bound down to a multiple of a step that divides every weight, if there is one."""
    for step in (float(weight.min()), 1.0):
        if not (weight % step).any():
            return math.floor(value / step) * step
    return value
