"""The alternate search method: problem 8, solved for one kind of variable at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from bbu_solver.published.convergence import has_converged
from bbu_solver.published.feasibility import find_feasible, speed_up
from bbu_solver.published.iterate import Iterate
from bbu_solver.published.jto_ccp import first_iterate
from bbu_solver.published.kkt import share_cpu
from bbu_solver.published.setting import Setting
from bbu_solver.published.uplink import FULL
from bbu_solver.support.highs import assign

SEARCH_NODES = 10
"""The node limit of branch and bound per placement step, which could otherwise take minutes."""


def admit(setting: Setting) -> Iterator[Iterate]:
    """Alternate between CPU, placement and power, and reject as Algorithm 2 does."""
    return find_feasible(first_iterate(setting), share_cpu, place_exactly, speed_up)


def place_exactly(iterate: Iterate) -> Iterate:
    """Return the placement of least total lateness for these rates and CPU shares (a MILP)."""
    network, routes = iterate.setting.problem.network, iterate.setting.routes
    usable = iterate.setting.alone.usable[iterate.task] & (
        iterate.cpu_hz[:, None] <= FULL * network.cpu_hz[routes.node]
    )
    spare_s = iterate.deadline_s - iterate.upload_s - iterate.cycles / iterate.cpu_hz
    lateness_s = np.where(usable, np.maximum(routes.propagation_s - spare_s[:, None], 0), np.inf)
    now_s = lateness_s[np.arange(len(iterate)), iterate.route]
    avoidable_s = (now_s - lateness_s.min(axis=1)).sum()
    if has_converged(iterate.lateness_s.sum(), iterate.lateness_s.sum() - avoidable_s):
        return iterate

    # No better placement holds a move that loses more than all others together can gain.
    task, route = np.nonzero(lateness_s <= now_s[:, None] + avoidable_s)
    node = routes.node[route]
    pair, hop = np.nonzero(routes.links[route] >= 0)
    link = routes.links[route[pair], hop]
    shares = (
        iterate.cpu_hz[task] / network.cpu_hz[node],
        iterate.rate_bps[task[pair]] / network.link_capacity_bps[link],
    )
    rows, columns = (node, len(network.cpu_hz) + link), (np.arange(len(task)), pair)
    use = sparse.coo_array((np.hstack(shares), (np.hstack(rows), np.hstack(columns))))
    cost = lateness_s[task, route] / now_s.sum()
    best = assign(
        cost,
        task,
        use,
        every_task=True,
        search_nodes=SEARCH_NODES,
        limit_s=iterate.setting.clock.remaining_s,
        start=route == iterate.route[task],
    ).chosen
    # HiGHS tolerates a larger overload than the verifier does.
    if best is None or (use @ best > FULL).any() or cost @ best >= 1 - 1e-9:
        return iterate
    return replace(iterate, route=route[best])
