"""CPU shares with the least total lateness: problem 30, in closed form."""

from dataclasses import replace

import numpy as np

from bbu_solver.model.alone import needed_cpu_hz
from bbu_solver.published.iterate import Iterate
from bbu_solver.support.arrays import Floats


def kkt_shares(cycles: Floats, budget_s: Floats, capacity_hz: float) -> Floats:
    """Return υ = min(√(L/λ), L/T̃) on one node, with λ such that it is full if any task is late.

    The load is concave and piecewise linear in 1/√λ, with a corner wherever a task gets all that it
    needs. So 1/√λ is the largest of the values at which one of those lines meets the capacity.
    """
    need_hz, root = needed_cpu_hz(cycles, budget_s), np.sqrt(cycles)
    if need_hz.sum() <= capacity_hz:
        return need_hz
    order = np.argsort(need_hz / root)
    satisfied_hz = np.append(0, np.cumsum(need_hz[order])[:-1])
    late_roots = np.cumsum(root[order][::-1])[::-1]
    level = ((capacity_hz - satisfied_hz) / late_roots).max()
    shares: Floats = np.minimum(level * root, need_hz)
    return shares


def share_cpu(iterate: Iterate) -> Iterate:
    """Return the iterate with the KKT shares on every node, for its placement and rates."""
    cycles, budget_s = iterate.cycles, iterate.after_upload_s - iterate.propagation_s
    cpu_hz = np.empty(len(iterate))
    for node in np.unique(iterate.node):
        here = iterate.node == node
        capacity_hz = iterate.setting.problem.network.cpu_hz[node]
        cpu_hz[here] = kkt_shares(cycles[here], budget_s[here], capacity_hz)
    return replace(iterate, cpu_hz=cpu_hz)
