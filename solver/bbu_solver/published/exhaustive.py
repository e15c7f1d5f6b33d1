"""LTO: every placement of the relaxed model, each with its best CPU shares (section VI).

A set of tasks is a bit mask. Each node gets a table over all sets, so that a placement costs one
look-up per node.
"""

from dataclasses import dataclass

import numpy as np

from bbu_solver.bounds.relaxation import relax
from bbu_solver.errors import UnsupportedError
from bbu_solver.model.alone import needed_cpu_hz
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.tolerances import RELAXED_LIMIT
from bbu_solver.support.arrays import Floats, Ints

MAX_PLACEMENTS = 2**20
"""This limit allows twenty tasks on two nodes, as in Fig. 7, or seven tasks on seven."""


@dataclass(frozen=True)
class Lto:
    """The two bounds of LTO. Neither is a decision: the model ignores interference and links."""

    accepted_weight: float
    """No decision accepts more weight than this."""
    lateness_s: float
    """The minimum total lateness Σα with all tasks served, or infinity if one reaches no node."""


def lto(problem: Problem, options: Options | None = None) -> Lto:
    """Return the paper's LTO bounds, by exhaustive search over the relaxed model's placements.

    Args:
        problem: The network, the channels and the tasks, in SI units.
        options: The SINR margin and the control delay, by default those of `Options`.

    Returns:
        The most weight that can be accepted, and the least total lateness in s with all served.

    Raises:
        UnsupportedError: There are more than 2²⁰ placements, the options ask for schedules, or a
            UE has a processor.
    """
    options = options or Options()
    if options.schedule:
        raise UnsupportedError("LTO bounds constant CPU shares, and not schedules", "schedule")
    if problem.tasks.local_cpu_hz.any():
        raise UnsupportedError(
            "LTO offloads every task; `bound` allows for UEs' processors", "local"
        )
    tasks, budget_s = problem.tasks, relax(problem, options).execution_budget_s
    nodes = np.flatnonzero(np.isfinite(budget_s).any(axis=0))
    if max(len(nodes), 2) ** len(tasks) > MAX_PLACEMENTS:
        raise UnsupportedError(
            f"LTO searches at most {MAX_PLACEMENTS:,} placements (20 tasks on 2 nodes), and this "
            f"problem has {len(tasks)} tasks on {len(nodes)}; `bound` works at any size",
            "tasks",
        )
    if not len(nodes):
        return Lto(0.0, np.inf if len(tasks) else 0.0)

    weight, lateness_s = np.zeros((2, len(nodes) ** len(tasks)))
    for position, node in enumerate(nodes):
        column, capacity_hz = budget_s[:, node], problem.network.cpu_hz[node] * RELAXED_LIMIT
        sets = _set_in_each_placement(position, len(nodes), len(tasks))
        weight += _most_weight(tasks.cycles, column, capacity_hz, tasks.weight)[sets]
        lateness_s += _least_lateness_s(tasks.cycles, column, capacity_hz)[sets]
    return Lto(float(weight.max()), float(lateness_s.min()))


def _set_in_each_placement(node: int, nodes: int, tasks: int) -> Ints:
    sets = np.zeros(1, np.int64)
    for k in range(tasks):
        sets = np.add.outer((np.arange(nodes) == node) * (1 << k), sets).ravel()
    return sets


def _sums(values: Floats) -> Floats:
    """Return the sum of the values over each set of tasks."""
    sums = np.zeros(1)
    for value in values:
        sums = np.append(sums, sums + value)
    return sums


def _holding(table: Floats, k: int, holds: bool = True) -> Floats:
    """Return a view of a table's entries for the sets with task k, or for those without it."""
    return table.reshape(-1, 2, 1 << k)[:, int(holds)]


def _most_weight(cycles: Floats, budget_s: Floats, capacity_hz: float, weight: Floats) -> Floats:
    """Return, for each set, the weight of its heaviest subset whose tasks all end in time."""
    most = np.where(_sums(needed_cpu_hz(cycles, budget_s)) <= capacity_hz, _sums(weight), 0)
    for k in range(len(cycles)):
        np.maximum(_holding(most, k), _holding(most, k, holds=False), out=_holding(most, k))
    return most


def _least_lateness_s(cycles: Floats, budget_s: Floats, capacity_hz: float) -> Floats:
    """Return Σα under the KKT shares (eqs. 41 and 42), as `kkt_shares` does, for every set."""
    need_hz, root = needed_cpu_hz(cycles, budget_s), np.sqrt(cycles)
    satisfied_hz, late_roots = np.zeros(2 ** len(cycles)), _sums(root)
    level = np.zeros_like(late_roots)
    for k in np.argsort(need_hz / root).tolist():
        line = (capacity_hz - _holding(satisfied_hz, k)) / _holding(late_roots, k)
        np.maximum(_holding(level, k), line, out=_holding(level, k))
        _holding(satisfied_hz, k)[...] += need_hz[k]
        _holding(late_roots, k)[...] -= root[k]
    lateness_s = np.zeros_like(level)
    for k in range(len(cycles)):
        _holding(lateness_s, k)[...] += np.maximum(root[k] / _holding(level, k) - budget_s[k], 0)
    return lateness_s
