"""What a solved plan's prices say: the worth of each resource, and what keeps each task out."""

import numpy as np

from bbu_solver.explain import Obstacle
from bbu_solver.jto.admission import FITS, OPTIMISM
from bbu_solver.jto.headroom import radio_room
from bbu_solver.jto.instance import nats_per_bit
from bbu_solver.jto.market.moves import ADMIT
from bbu_solver.jto.market.state import NOBODY
from bbu_solver.jto.plan import REJECTED, Plan
from bbu_solver.jto.search import stage_budget
from bbu_solver.jto.workbench import Workbench
from bbu_solver.problem import Problem
from bbu_solver.result import Bottleneck, Prices

NEGLIGIBLE = 1e-6
"""An elasticity below this is what the interior-point method leaves on a slack resource."""
NOISY = 5.0
"""Where SINR prices add up to less, interference is far from being the limit."""


def shadow_prices(problem: Problem, bench: Workbench, plan: Plan) -> Prices:
    nodes, links = len(problem.network.cpu_hz), len(problem.network.link_ends)
    priced = plan.prices > NEGLIGIBLE
    per_unit = np.zeros(len(priced))
    per_unit[priced] = plan.prices[priced] * plan.objective / bench.instance.capacity[priced]
    per_bps = per_unit[nodes:] * nats_per_bit(problem)
    return Prices(node=per_unit[:nodes], link=per_bps[:links], fronthaul=per_bps[links:])


def obstacles(problem: Problem, bench: Workbench, plan: Plan) -> dict[int, Obstacle]:
    """For each rejected task that fits alone, what would cost it most on its cheapest route."""
    accepted = plan.grants["route"] != REJECTED
    left_out = np.flatnonzero(bench.candidates & ~accepted).tolist()
    if not left_out:
        return {}
    bench.propose(plan, ADMIT, most=0, breadth=0)
    change, blocker = bench.moves["change"].copy(), bench.moves["blocker"].copy()
    if (blocker[left_out] != NOBODY).any() and plan.grants["sinr_price"][accepted].sum() > NOISY:
        blocker[radio_room(bench.instance, plan, unhurried=True) < 1] = NOBODY

    budget = bench.work + stage_budget(len(accepted))
    return {
        k: Obstacle(
            _bottleneck(problem, k, int(blocker[k])),
            _is_too_costly(bench, plan, k, float(change[k]), budget),
        )
        for k in left_out
    }


def _bottleneck(problem: Problem, task: int, resource: int) -> Bottleneck:
    nodes, links = len(problem.network.cpu_hz), len(problem.network.link_ends)
    if resource == NOBODY:
        return Bottleneck("interference", int(problem.tasks.rrh[task]))
    if resource < nodes:
        return Bottleneck("node", resource)
    if resource < nodes + links:
        return Bottleneck("link", resource - nodes)
    return Bottleneck("fronthaul", resource - nodes - links)


def _is_too_costly(bench: Workbench, plan: Plan, task: int, change: float, budget: float) -> bool:
    """Whether the task has room, but at a loss: by a solve, or past the budget by the market."""
    if bench.task_value is None:
        return False
    if not plan.size:
        return not bench.clock.interrupted
    if bench.work < budget and not bench.clock.interrupted:
        trial = bench.solve(bench.propose(plan, ADMIT, only=task).plan)
        return trial.feasible and trial.size > plan.size
    value = bench.task_value * bench.instance.tasks["weight"][task]
    return bool(change < FITS and OPTIMISM * change * plan.objective > value)
