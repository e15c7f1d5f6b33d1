"""What a solved plan's prices say: the worth of each resource, and what keeps each task out."""

import numpy as np

from bbu_solver.explain import Obstacle
from bbu_solver.jto.admission import FITS
from bbu_solver.jto.instance import nats_per_bit
from bbu_solver.jto.market.moves import ADMIT
from bbu_solver.jto.market.state import NOBODY
from bbu_solver.jto.plan import REJECTED, Plan
from bbu_solver.jto.workbench import Workbench
from bbu_solver.problem import Problem
from bbu_solver.result import Bottleneck, Prices

NEGLIGIBLE = 1e-6
"""An elasticity below this is what the interior-point method leaves on a slack resource."""


def shadow_prices(problem: Problem, bench: Workbench, plan: Plan) -> Prices:
    nodes, links = len(problem.network.cpu_hz), len(problem.network.link_ends)
    priced = plan.prices > NEGLIGIBLE
    per_unit = np.zeros(len(priced))
    per_unit[priced] = plan.prices[priced] * plan.objective / bench.instance.capacity[priced]
    per_bps = per_unit[nodes:] * nats_per_bit(problem)
    return Prices(node=per_unit[:nodes], link=per_bps[:links], fronthaul=per_bps[links:])


def obstacles(problem: Problem, bench: Workbench, plan: Plan) -> dict[int, Obstacle]:
    """For each rejected task that fits alone, what would cost it most on its cheapest route."""
    left_out = np.flatnonzero(bench.candidates & (plan.grants["route"] == REJECTED)).tolist()
    if not left_out:
        return {}
    bench.propose(plan, ADMIT, most=0, breadth=0)
    nodes, links = len(problem.network.cpu_hz), len(problem.network.link_ends)
    found = {}
    for k, (change, resource) in zip(
        left_out, bench.moves[["change", "blocker"]][left_out].tolist(), strict=True
    ):
        rrh = int(problem.tasks.rrh[k])
        if resource == NOBODY:
            bottleneck = Bottleneck("interference", rrh)
        elif resource < nodes:
            bottleneck = Bottleneck("node", resource)
        elif resource < nodes + links:
            bottleneck = Bottleneck("link", resource - nodes)
        else:
            bottleneck = Bottleneck("fronthaul", rrh)
        has_room = change < FITS or not plan.size
        found[k] = Obstacle(bottleneck, too_costly=bench.task_value is not None and has_room)
    return found
