"""The derivative of a node's cost by a job's release time.

At the optimal μ of `speeds`, the least cost is Σ μ_k work_k + Σ_i Δ_i H(S_i), where S_i is the set
of jobs that may run in interval i, and

    H(S) = min over speeds of  Σ_{k in S} (a x_k³ − μ_k x_k) + βX²/2,   with X ≤ 1

Releasing job k a moment later takes it out of the set for that moment. So by the envelope theorem
the slope is H(S without k) − H(S), for the job's first interval. Where the node has room and no
price, that is 2a·x³: the slope of a·work³/window².
"""

import math

from bbu_solver.engine.schedule.node.speeds import Speeds
from bbu_solver.engine.schedule.node.types import Grid
from bbu_solver.kernels.compiler import constant, inner

_HALVINGS = 16
"""Bisection halves the range of a price so often. The error of H is of second order in it."""
_NOBODY = constant(-1)


@inner
def release_slope(grid: Grid, program: Speeds, k: int) -> float:
    """Return the derivative of the cost by job k's release time, in the units of `program`."""
    with_job, price_with = _least_rate_of_cost(grid, program, grid.first[k], _NOBODY)
    without, price_without = _least_rate_of_cost(grid, program, grid.first[k], k)
    # The job's own term at the two prices brackets the difference, which may be mostly rounding.
    least = -_best_speed(grid, program, k, price_with)[1]
    most = -_best_speed(grid, program, k, price_without)[1]
    return min(max(without - with_job, least), most)


@inner
def _least_rate_of_cost(grid: Grid, program: Speeds, i: int, absent: int) -> tuple[float, float]:
    """Return H in interval i without job `absent`, and the price λ at which demand meets supply."""
    rise, low, high, price = program.intervals[i].rise, 0.0, 0.0, 0.0
    for k in range(len(grid.work)):
        if grid.first[k] <= i < grid.end[k]:
            high = max(high, program.value[k])
    cost = 0.0
    for _ in range(_HALVINGS):
        price = 0.5 * (low + high)
        supply = 1.0 if price >= rise else price / rise
        demand, cost = 0.0, supply * (0.5 * rise * supply - price)
        for k in range(len(grid.work)):
            if k != absent and grid.first[k] <= i < grid.end[k]:
                speed, term = _best_speed(grid, program, k, price)
                demand += speed
                cost += term
        low, high = (price, high) if demand > supply else (low, price)
    return cost, price


@inner
def _best_speed(grid: Grid, program: Speeds, k: int, price: float) -> tuple[float, float]:
    """Return the x that minimises a·x³ + (λ − μ)x, and that minimum."""
    surplus = max(program.value[k] - price, 0.0)
    x = min(math.sqrt(surplus / (3.0 * program.coefficient)), grid.max_speed)
    return x, x * (program.coefficient * x * x - surplus)
