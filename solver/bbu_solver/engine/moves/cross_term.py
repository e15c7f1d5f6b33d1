"""The cross term that the congestion costs omit where a node and a link are both tight.

A task's cost a·u + b/u is 2√(ab) at its best u. In the terms of `congestion` that is 2t·y_v·y_R,
with t = √(g_v·g_R): a product of the node's y and the link's. Treating the two resources apart
accounts for each shift on its own, and so leaves out the cross term

    2t · s_v · s_R

For other costs, this t still gives the true cross-elasticity ∂v/∂λ_R = (dv/dz)·|dR/dz|/(A(α + β))
of `response`. The term is summed over the users of each route, between its node and its tightest
link only: fronthauls and further links are left out. With the other shifts fixed, a resource's best
price is then that of `congestion` with Σ t·s added to its h. So links and nodes take turns:
coordinate ascent on the dual function, which only raises the cost.

Where no time ratios fit at all the ascent would be slow, and a direct test finds that case. Each
task has (v − least v)(R − least R) = least v · least R. By Cauchy–Schwarz, a route's users need

    (Σ √(least v · least R))² ≤ (node − Σ least v) · (link − Σ least R)
"""

from typing import Any

from bbu_solver.engine.convex.accuracy import PENALTY
from bbu_solver.engine.instance import Instance
from bbu_solver.engine.moves.congestion import equilibrium, is_tight
from bbu_solver.engine.moves.state import CostModel
from bbu_solver.kernels.compiler import inlined, inner
from bbu_solver.support.arrays import Ints, Records

_TIGHTENING = 0.999
"""This factor tightens the Cauchy–Schwarz test, as no solver finds a lone feasible point."""
_ROUTES_PER_WORK = 8
"""An ascent iteration over this number of routes takes about as long as one estimate."""

_MAX_ITERATIONS, _TOLERANCE = 8, 0.01
"""The ascent ends after this number of iterations, or once one adds less than this fraction."""
_INFEASIBLE_COST = 0.1 * PENALTY
"""The cost of a route whose node and link cannot both hold its tasks at any time ratios."""


@inlined
def cross_cost(instance: Instance, model: CostModel, cutoff: float) -> float:
    """Return the cross term of all tight routes after the staged move, refined up to `cutoff`."""
    totals, count = model.totals[0], 0
    for r in model.used_routes[: totals.used_routes]:
        node, link = instance.routes[r].node, model.routes[r].tightest_link
        if is_tight(model.resources[node]) and is_tight(model.resources[link]):
            model.tight_routes[count] = r
            count += 1
    if not count:
        return 0.0
    tight = model.tight_routes[:count]
    cost, iterations = _ascend(instance.routes, model.routes, model.resources, tight, cutoff)
    totals.work += iterations * count // _ROUTES_PER_WORK
    return cost


@inner
def _ascend(
    routes: Records, states: Records, resources: Records, tight: Ints, cutoff: float
) -> tuple[float, int]:
    """Run the coordinate ascent, and return the cross term and the number of iterations."""
    infeasible = 0.0
    for r in tight:
        node, link = resources[routes[r].node], resources[states[r].tightest_link]
        for resource in (node, link):
            resource.shift, _, resource.separate_cost = equilibrium(resource, 0.0)
            resource.joint_cost = resource.separate_cost
        if states[r].joint_least ** 2 > _TIGHTENING * _most_spare(node) * _most_spare(link):
            infeasible += _INFEASIBLE_COST

    cost, iteration = 0.0, 0
    while True:
        before, cost = cost, infeasible
        for r in tight:
            resources[routes[r].node].counted = resources[states[r].tightest_link].counted = False
        for r in tight:
            node, link = resources[routes[r].node], resources[states[r].tightest_link]
            cost += 2.0 * states[r].joint_reducible * node.shift * link.shift
            for resource, other in ((node, link), (link, node)):
                if not resource.counted:
                    cost += resource.joint_cost - resource.separate_cost
                    resource.counted, resource.cross_scale = True, 0.0
                resource.cross_scale += states[r].joint_reducible * other.shift
        settled = iteration > 1 and cost - before <= _TOLERANCE * abs(cost - infeasible)
        if settled or cost > cutoff or iteration == _MAX_ITERATIONS:
            return cost, iteration + 1
        updates_nodes = iteration % 2 == 1
        for r in tight:
            resource = resources[routes[r].node if updates_nodes else states[r].tightest_link]
            resource.shift, _, resource.joint_cost = equilibrium(resource, resource.cross_scale)
        iteration += 1


@inlined
def _most_spare(resource: Any) -> float:
    return float(resource.max_spare - resource.added_least)
