"""The alternate search method: problem 8, solved for one kind of variable at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from bbu_solver.highs import assign
from bbu_solver.published.feasibility import find_feasible, speed_up
from bbu_solver.published.iteration import has_settled
from bbu_solver.published.jto_ccp import first_plan
from bbu_solver.published.kkt import share_cpu
from bbu_solver.published.plan import Plan
from bbu_solver.published.setting import Setting
from bbu_solver.published.uplink import FULL

SEARCH_NODES = 10
"""Per placement step. Full links make knapsacks that HiGHS would otherwise search for minutes."""


def admit(setting: Setting) -> Iterator[Plan]:
    """Alternate between CPU, placement and power, and reject as Algorithm 2 does."""
    return find_feasible(first_plan(setting), share_cpu, place_exactly, speed_up)


def place_exactly(plan: Plan) -> Plan:
    """The placement with the least total lateness for the plan's rates and CPU shares (a MILP)."""
    network, routes = plan.setting.problem.network, plan.setting.routes
    usable = plan.setting.usable[plan.task] & (
        plan.cpu_hz[:, None] <= FULL * network.cpu_hz[routes.node]
    )
    spare_s = plan.deadline_s - plan.upload_s - plan.cycles / plan.cpu_hz
    lateness_s = np.where(usable, np.maximum(routes.propagation_s - spare_s[:, None], 0), np.inf)
    now_s = lateness_s[np.arange(len(plan)), plan.route]
    avoidable_s = (now_s - lateness_s.min(axis=1)).sum()
    if has_settled(plan.lateness_s.sum(), plan.lateness_s.sum() - avoidable_s):
        return plan

    # No better placement holds a move that loses more than all others together can gain.
    task, route = np.nonzero(lateness_s <= now_s[:, None] + avoidable_s)
    node = routes.node[route]
    pair, hop = np.nonzero(routes.links[route] >= 0)
    link = routes.links[route[pair], hop]
    shares = (
        plan.cpu_hz[task] / network.cpu_hz[node],
        plan.rate_bps[task[pair]] / network.link_capacity_bps[link],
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
        limit_s=plan.setting.clock.remaining_s,
        start=route == plan.route[task],
    ).chosen
    # HiGHS tolerates a larger overload than the verifier does.
    if best is None or (use @ best > FULL).any() or cost @ best >= 1 - 1e-9:
        return plan
    return replace(plan, route=route[best])
