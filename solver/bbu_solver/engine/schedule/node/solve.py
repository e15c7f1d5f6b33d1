"""The computation of one node's minimum-cost schedule from its jobs."""

import math
from typing import Any

import numpy as np

from bbu_solver.engine.schedule.node import flow, speeds
from bbu_solver.engine.schedule.node.slopes import release_slope
from bbu_solver.engine.schedule.node.speeds import CELL, INTERVAL, Speeds
from bbu_solver.engine.schedule.node.types import STEP, Grid, Nodes, NodeSchedule
from bbu_solver.kernels.compiler import allocating, constant, inner
from bbu_solver.model import cost
from bbu_solver.support.arrays import Floats, Ints, Records

COST, SLOPES, STEPS = constant(0), constant(1), constant(2)
"""The levels of detail: the cost alone, the cost with each job's `slope`, or the exact steps."""

_SEARCH_TOLERANCE, _FINAL_TOLERANCE = 1e-5, 1e-8
"""The final barrier parameter, relative to a typical cycle's cost, for costs and for steps."""
_MAX_JOBS = 200
"""The effort grows with the cube of a node's jobs. Above this number they get constant speeds,
which change only as far as feasibility needs.
"""
_MIN_ENERGY_SHARE = 1e-4
"""Energy counts for at least this share of a cycle's cost, so that the optimum is unique."""
_MIN_SPEED = 1e-4
"""A speed below this fraction of the job's mean is an artefact of the barrier, and is set to 0."""
_SAME_SPEED = 1e-3
"""Neighbouring speeds that differ by less than this share become one step."""


@allocating
def schedule_node(all_jobs: Records, nodes: Nodes, number: int, detail: int) -> NodeSchedule:
    """Schedule the jobs that are on the node with this number, in the given level of detail.

    Whether they fit, and that the steps are valid, rest on `flow` alone. `speeds` only chooses.
    """
    node, prices = nodes.table[number], nodes.prices[number]
    jobs = np.empty(len(all_jobs), np.int64)
    n = gather(all_jobs, number, jobs)
    jobs, steps = jobs[:n], np.empty(n, STEP)
    is_steady = _run_steadily(all_jobs, jobs, node, steps, detail)
    is_priced = _is_priced(prices)
    if is_steady and (n > _MAX_JOBS or not n or not is_priced):
        return NodeSchedule(True, _energy_j(steps, node), 0.0, steps, 1.0 + 1e-3 * n * n)

    edges = np.empty(2 * n + len(prices))
    m = _find_edges(all_jobs, jobs, prices, edges) - 1
    top = node.max_speed_hz / node.capacity_hz
    grid = Grid(np.empty(m), np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n), top)
    mean_speed, load, marks = np.empty(n), np.empty(m), np.empty((3, n + m), np.int64)
    speed, intervals = np.empty((n, m)), np.empty(m, INTERVAL)
    fits = _lay_out(all_jobs, jobs, node, edges, grid, mean_speed, speed)
    fits, iterations = fits and flow.complete(grid, speed, load, marks), 1
    coefficient, cycle_j = _scale_costs(node, prices, edges, grid, mean_speed, intervals)
    if fits and n <= _MAX_JOBS:
        cells, matrix, rows = np.empty((n, m), CELL), np.empty((n, n)), np.empty((m, n))
        value, value_step = np.empty(n), np.empty(n)
        program = Speeds(
            coefficient, speed, value, intervals, cells, mean_speed, value_step, matrix, rows
        )
        # Where one job may use the whole node, the node's own limit is enough for the method.
        loose = Grid(grid.length, grid.first, grid.end, grid.work, top if top < 1.0 else 2.0)
        tolerance = _FINAL_TOLERANCE if detail == STEPS else _SEARCH_TOLERANCE
        iterations += speeds.minimise(loose, program, tolerance)
        for k in range(n):
            job = all_jobs[jobs[k]]
            if detail == SLOPES and job.release_s > 0.0:
                job.slope = release_slope(loose, program, k) * cycle_j * node.capacity_hz
            for i in range(m if detail == STEPS else 0):
                speed[k, i] = speed[k, i] if speed[k, i] >= _MIN_SPEED * mean_speed[k] else 0.0
        if detail == STEPS and not flow.complete(grid, speed, load, marks):
            # Rounding has undone a fit with nothing to spare, so the first flow is the schedule.
            _lay_out(all_jobs, jobs, node, edges, grid, mean_speed, speed)
            flow.complete(grid, speed, load, marks)

    energy, charge = _costs(grid, speed, intervals) if fits else (0.0, 0.0)
    if fits and detail == STEPS:
        steps, replanned_s = np.empty(n * m, STEP), prices[0].from_s if is_priced else math.inf
        steps = steps[: _write_steps(grid, speed, load, edges, jobs, node, replanned_s, steps)]
    energy_j = energy * cost.compute_w(node.coefficient, node.capacity_hz) * edges[m]
    charge_j = charge * cycle_j * node.capacity_hz * edges[m]
    work = 2.0 + iterations * (1.0 + 0.03 * n * n + 2e-4 * n * n * n)
    return NodeSchedule(fits, energy_j, charge_j, steps, work)


@inner
def _is_priced(prices: Records) -> bool:
    rise = 0.0
    for i in range(len(prices)):
        rise += prices[i].rise
    return rise > 0.0


@inner
def _costs(grid: Grid, speed: Floats, intervals: Records) -> tuple[float, float]:
    """Return the energy Σ Δ x³ and the congestion charge Σ Δ βX²/2, in the terms of `speeds`."""
    energy = charge = 0.0
    for i in range(len(intervals)):
        load = 0.0
        for k in range(len(grid.work)):
            load += speed[k, i]
            energy += grid.length[i] * cost.compute_w(1.0, speed[k, i])
        charge += 0.5 * grid.length[i] * intervals[i].rise * load * load
    return energy, charge


@inner
def gather(all_jobs: Records, node: int, chosen: Ints) -> int:
    """List the node's jobs, the smallest first, and return their number."""
    count = 0
    for job in range(len(all_jobs)):
        if all_jobs[job].node == node:
            place = count
            while place and all_jobs[chosen[place - 1]].cycles > all_jobs[job].cycles:
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = job
            count += 1
    return count


@inner
def _run_steadily(all_jobs: Records, jobs: Ints, node: Any, steps: Records, detail: int) -> bool:
    """Give each job one speed over its window, which minimises energy. Return whether that fits."""
    for k in range(len(jobs)):
        job, step = all_jobs[jobs[k]], steps[k]
        step.job, step.from_s, step.to_s = jobs[k], job.release_s, job.due_s
        step.cpu_hz = job.cycles / (job.due_s - job.release_s)
        if detail == SLOPES:
            job.slope = cost.compute_exponent(True) * cost.compute_w(node.coefficient, step.cpu_hz)
    for starting in steps:  # The load rises only where a job starts.
        load_hz = 0.0
        for step in steps:
            load_hz += step.cpu_hz if step.from_s <= starting.from_s < step.to_s else 0.0
        if not 0.0 < starting.cpu_hz <= node.max_speed_hz or load_hz > flow.FULL * node.capacity_hz:
            return False
    return True


@inner
def _energy_j(steps: Records, node: Any) -> float:
    energy_j = 0.0
    for step in steps:
        energy_j += cost.compute_w(node.coefficient, step.cpu_hz) * (step.to_s - step.from_s)
    return energy_j


@inner
def _find_edges(all_jobs: Records, jobs: Ints, prices: Records, edges: Floats) -> int:
    """List the distinct release, due and price-change times in order, and return their number."""
    count = 0
    for job in jobs:
        count = _insert(edges, count, all_jobs[job].release_s)
        count = _insert(edges, count, all_jobs[job].due_s)
    for entry in prices:
        if entry.rise > 0.0 and edges[0] < entry.from_s < edges[count - 1]:
            count = _insert(edges, count, entry.from_s)
    return count


@inner
def _insert(edges: Floats, count: int, time_s: float) -> int:
    place = _place_of(edges[:count], time_s)
    if place < count and edges[place] == time_s:
        return count
    for i in range(count, place, -1):
        edges[i] = edges[i - 1]
    edges[place] = time_s
    return count + 1


@inner
def _place_of(edges: Floats, time_s: float) -> int:
    place = 0
    while place < len(edges) and edges[place] < time_s:
        place += 1
    return place


@inner
def _lay_out(
    all_jobs: Records,
    jobs: Ints,
    node: Any,
    edges: Floats,
    grid: Grid,
    mean_speed: Floats,
    speed: Floats,
) -> bool:
    """Fill in the grid and constant speeds. Return False if a job has no time or no CPU at all."""
    edges = edges[: len(grid.length) + 1]
    for i in range(len(grid.length)):
        grid.length[i] = (edges[i + 1] - edges[i]) / edges[-1]
    for k in range(len(jobs)):
        job = all_jobs[jobs[k]]
        if job.due_s <= job.release_s or node.capacity_hz <= 0.0:
            return False
        grid.first[k], grid.end[k] = _place_of(edges, job.release_s), _place_of(edges, job.due_s)
        grid.work[k] = job.cycles / node.capacity_hz / edges[-1]
        mean_speed[k] = job.cycles / node.capacity_hz / (job.due_s - job.release_s)
        for i in range(len(grid.length)):
            speed[k, i] = mean_speed[k] if grid.first[k] <= i < grid.end[k] else 0.0
    return True


@inner
def _scale_costs(
    node: Any, prices: Records, edges: Floats, grid: Grid, mean_speed: Floats, intervals: Records
) -> tuple[float, float]:
    """Scale the prices by a typical cycle's cost. Return the coefficient a, and that cost in J."""
    work, typical = 0.0, 0.0
    for k in range(len(grid.work)):
        work += grid.work[k]
        typical += grid.work[k] * mean_speed[k]
    typical /= work
    energy_j = 3.0 * cost.compute_cost(node.coefficient, typical * node.capacity_hz, 1.0, True)
    cycle_j = energy_j
    for i in range(len(intervals)):
        interval = intervals[i]
        interval.rise = 0.0
        for entry in prices:
            if entry.from_s <= edges[i]:
                interval.rise = entry.rise
        cycle_j = max(cycle_j, energy_j + interval.rise * typical)
    if cycle_j == 0.0:  # Every schedule is free. Choose the steadiest.
        return 1.0 / (3.0 * typical * typical), 0.0
    for interval in intervals:
        interval.rise /= cycle_j
    return max(energy_j / cycle_j, _MIN_ENERGY_SHARE) / (3.0 * typical * typical), cycle_j


@inner
def _write_steps(
    grid: Grid,
    speed: Floats,
    load: Floats,
    edges: Floats,
    jobs: Ints,
    node: Any,
    replanned_s: float,
    steps: Records,
) -> int:
    """Write the steps, merging intervals of nearly equal speed that fit. Return their count.

    From `replanned_s` on, any speeds are merged. The next round replaces those steps before they
    run, and each step has to be verified, sent and stored.
    """
    count = 0
    for k in range(len(jobs)):
        start = grid.first[k]
        while start < grid.end[k]:
            end, mean, length = start + 1, speed[k, start], grid.length[start]
            most = speed[k, start] + flow.FULL - load[start]
            same = math.inf if edges[start] >= replanned_s else _SAME_SPEED * mean
            while end < grid.end[k] and abs(speed[k, end] - mean) <= same:
                joined = (mean * length + speed[k, end] * grid.length[end]) / (
                    length + grid.length[end]
                )
                most = min(most, speed[k, end] + flow.FULL - load[end])
                if joined > most:
                    break
                end, mean, length = end + 1, joined, length + grid.length[end]
            for i in range(start, end):
                load[i] += mean - speed[k, i]
            if mean > 0.0:
                step = steps[count]
                step.job, step.from_s, step.to_s = jobs[k], edges[start], edges[end]
                step.cpu_hz = min(mean * node.capacity_hz, node.max_speed_hz)
                count += 1
            start = end
    return count
