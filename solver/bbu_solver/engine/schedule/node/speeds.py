"""The cheapest speeds on a grid, by a primal-dual interior-point method.

Job k runs at the speed x[k, i] in interval i, whose load is X_i = Σ_k x[k, i]:

    minimise    Σ_i Δ_i (a Σ_k x[k, i]³ + β_i X_i²/2)                 energy and congestion
    subject to  Σ_i Δ_i x[k, i] = work_k                              with the multiplier μ_k
                X_i + s_i = 1,  s_i ≥ 0,  0 ≤ x ≤ top speed

Let λ_i be the whole price of a cycle in interval i: the congestion price, and the multiplier ν_i
of s_i ≥ 0. At the optimum each speed is √((μ_k − λ_i)/3a), within its bounds. In a Newton step the
speeds and then the λ are eliminated, since their blocks are diagonal, which leaves an n × n system
for μ.
"""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.engine.schedule.node.types import Grid
from bbu_solver.kernels import lapack
from bbu_solver.kernels.compiler import inner, merged
from bbu_solver.support.arrays import Floats, Records

_MAX_ITERATIONS = 50
_MIN_CENTRING = 0.03
"""After a full step the barrier parameter falls to this fraction of itself."""
_BOUNDARY_GAP = 0.005
"""A variable keeps this share of its distance to a bound in one step."""
_DAMPING = 1e-13
"""This fraction of the Newton matrix's diagonal term is added to it."""

CELL = np.dtype(
    [
        ("floor_price", "f8"),  # the multiplier of x ≥ 0
        ("top_price", "f8"),  # the multiplier of x ≤ top speed
        ("yields", "f8"),  # d: the change of speed per change of μ − λ
        ("step", "f8"),  # of x
    ]
)
INTERVAL = np.dtype(
    [
        ("rise", "f8"),  # β
        ("whole_price", "f8"),  # λ
        ("spare", "f8"),  # s
        ("spare_price", "f8"),  # ν
        ("spare_yields", "f8"),  # the change of s per fall of λ
        ("yields", "f8"),  # `spare_yields` plus the sum of d
        ("price_step", "f8"),
        ("spare_step", "f8"),
    ]
)


class Speeds(NamedTuple):
    """The speed-scaling program and its iterate, scaled so that a typical cycle costs 1."""

    coefficient: float
    """The scaled energy coefficient a."""
    speed: Floats
    """(n, m) The speed x of each job in each interval."""
    value: Floats
    """(n,) The multiplier μ of each job's work constraint."""
    intervals: Records
    cells: Records
    """(n, m) The CELL record of each job in each interval."""
    mean_speed: Floats
    """(n,) Each job's mean speed. It weights the job's barrier, so that small jobs are as exact."""
    value_step: Floats
    matrix: Floats
    rows: Floats
    """(m, n) The rows whose Gram matrix is subtracted from the Newton matrix's diagonal term."""


@inner
def minimise(grid: Grid, program: Speeds, tolerance: float) -> int:
    """Leave the optimum in `program`, to the tolerance, and return the number of steps."""
    barrier = _start(grid, program)
    infeasible = 1.0  # The share that is left of the first point's residuals.
    for steps in range(_MAX_ITERATIONS):
        if not _find_direction(grid, program, barrier):
            return steps
        length = _advance(grid, program, barrier)
        infeasible *= 1.0 - length
        if max(barrier, infeasible) <= tolerance:
            return steps + 1
        shrink = max(_MIN_CENTRING, 1.0 - length)
        barrier = max(barrier * shrink, tolerance)
    return _MAX_ITERATIONS


@inner
def _start(grid: Grid, program: Speeds) -> float:
    """Start at constant speeds, and return the initial barrier parameter."""
    barrier = 0.3
    for i in range(len(program.intervals)):
        for k in range(len(grid.work)):
            program.rows[i, k] = 0.0
    for interval in program.intervals:
        interval.spare, interval.spare_price = 0.5, 2.0 * barrier
        interval.whole_price = 0.5 * interval.rise + interval.spare_price
    for k in range(len(grid.work)):
        x, value = min(program.mean_speed[k], 0.9 * grid.max_speed), 0.0
        for i in range(grid.first[k], grid.end[k]):
            cell, program.speed[k, i] = program.cells[k, i], x
            cell.floor_price = barrier * program.mean_speed[k] / x
            cell.top_price = barrier * program.mean_speed[k] / (grid.max_speed - x)
            value = max(value, program.intervals[i].whole_price)
        program.value[k] = value + 3.0 * program.coefficient * x * x
    return barrier


@merged
def _find_direction(grid: Grid, program: Speeds, barrier: float) -> bool:
    """Find the Newton steps of x, s, λ and μ, first at fixed μ. Return False on failure."""
    n, intervals, cells, a = len(grid.work), program.intervals, program.cells, program.coefficient
    for t in intervals:
        t.spare_yields = 1.0 / (t.rise + t.spare_price / t.spare)
        wanted_price = t.rise * (1.0 - t.spare) + barrier / t.spare
        t.spare_step = t.spare_yields * (wanted_price - t.whole_price)
        t.yields, t.price_step = t.spare_yields, t.spare + t.spare_step - 1.0
    for k in range(n):
        weight = barrier * program.mean_speed[k]
        for i in range(grid.first[k], grid.end[k]):
            cell, t, x = cells[k, i], intervals[i], program.speed[k, i]
            below = grid.max_speed - x
            cell.yields = 1.0 / (6.0 * a * x + cell.floor_price / x + cell.top_price / below)
            gain = program.value[k] - t.whole_price - 3.0 * a * x * x + weight / x - weight / below
            cell.step = cell.yields * gain
            t.yields += cell.yields
            t.price_step += x + cell.step
    for t in intervals:
        t.price_step /= t.yields

    # The matrix is diag(Σ_i Δ d) − Σ_i Δ d dᵀ/yields.
    for k in range(n):
        missing = grid.work[k]
        for j in range(n):
            program.matrix[k, j] = 0.0
        for i in range(grid.first[k], grid.end[k]):
            cell, t, length = cells[k, i], intervals[i], grid.length[i]
            missing -= length * (program.speed[k, i] + cell.step - cell.yields * t.price_step)
            program.matrix[k, k] += length * cell.yields * (1.0 + _DAMPING)
            program.rows[i, k] = cell.yields * math.sqrt(length / t.yields)
        program.value_step[k] = missing
    lapack.add_gram(program.matrix, program.rows, -1.0)
    if not lapack.cholesky(program.matrix, n):
        return False
    lapack.solve(program.matrix, n, program.value_step)

    for k in range(n):
        for i in range(grid.first[k], grid.end[k]):
            t = intervals[i]
            t.price_step += cells[k, i].yields * program.value_step[k] / t.yields
    total = 0.0
    for k in range(n):
        for i in range(grid.first[k], grid.end[k]):
            cell = cells[k, i]
            cell.step += cell.yields * (program.value_step[k] - intervals[i].price_step)
            total += cell.step
    for t in intervals:
        t.spare_step -= t.spare_yields * t.price_step
    return math.isfinite(total)


@merged
def _advance(grid: Grid, program: Speeds, barrier: float) -> float:
    """Step as far as keeps the speeds and slacks inside their bounds, and return the step length.

    A multiplier y of a distance g follows y·g = barrier, and is kept positive on its own.
    """
    nearest = 1.0 - _BOUNDARY_GAP
    for t in program.intervals:
        nearest = max(nearest, -t.spare_step / t.spare)
    for k in range(len(grid.work)):
        for i in range(grid.first[k], grid.end[k]):
            step, x = program.cells[k, i].step, program.speed[k, i]
            nearest = max(nearest, -step / x, step / (grid.max_speed - x))
    length = (1.0 - _BOUNDARY_GAP) / nearest

    for t in program.intervals:
        price = (barrier - t.spare_price * t.spare_step) / t.spare
        t.spare_price = _towards(t.spare_price, price, length)
        t.spare += length * t.spare_step
        t.whole_price += length * t.price_step
    for k in range(len(grid.work)):
        weight = barrier * program.mean_speed[k]
        program.value[k] += length * program.value_step[k]
        for i in range(grid.first[k], grid.end[k]):
            cell, x = program.cells[k, i], program.speed[k, i]
            floor = (weight - cell.floor_price * cell.step) / x
            top = (weight + cell.top_price * cell.step) / (grid.max_speed - x)
            cell.floor_price = _towards(cell.floor_price, floor, length)
            cell.top_price = _towards(cell.top_price, top, length)
            program.speed[k, i] = x + length * cell.step
    return length


@inner
def _towards(old: float, new: float, length: float) -> float:
    return max(old + length * (new - old), _BOUNDARY_GAP * old)
