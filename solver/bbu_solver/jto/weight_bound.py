"""A quick upper bound on the weight that any decision can accept.

Interference is ignored, each node is reached by its shortest path, and of the links only the BBU's
own count, as one pooled capacity. What is left is priced: for any prices λ ≥ 0,

    accepted weight ≤ Σ λ + Σ_k max(0, w_k − the least that task k would pay)

A few subgradient steps find good prices.
"""

import math

import numpy as np

from bbu_solver.alone import HEADROOM, Alone
from bbu_solver.arrays import Bools, Floats, Records
from bbu_solver.jto.compiler import kernel
from bbu_solver.problem import Problem
from bbu_solver.routes import Routes
from bbu_solver.verify import ROUNDING

STEPS = 60

CHOICE = np.dtype(
    [
        ("task", "i8"),
        ("weight", "f8"),
        ("node", "i8"),
        ("fronthaul", "i8"),
        # With u = upload time / execution time, the shares taken are cpu·(1 + u) of the node, and
        # (1 + 1/u) times the two rate shares.
        ("cpu", "f8"),
        ("fronthaul_rate", "f8"),
        ("link_rate", "f8"),
        ("least_u", "f8"),
    ]
)


def _fits(problem: Problem, alone: Alone) -> Bools:
    return alone.min_deadline_s <= problem.tasks.deadline_s * (1 + 2 * HEADROOM)


def weight_that_fits_alone(problem: Problem, alone: Alone) -> float:
    """The bound that takes no time."""
    return float(problem.tasks.weight[_fits(problem, alone)].sum())


def accepted_upper_bound(problem: Problem, routes: Routes, alone: Alone, achieved: float) -> float:
    """`achieved` is the weight of a valid decision; the search for prices ends on proving it."""
    network, tasks = problem.network, problem.tasks
    bound = weight_that_fits_alone(problem, alone)
    if bound <= achieved * (1 + 1e-12):
        return achieved

    nodes, shortest = np.unique(routes.node, return_index=True)
    time_s = (tasks.deadline_s * (1 + ROUNDING))[:, None] - routes.propagation_s[shortest]
    execution_s = np.maximum(time_s - alone.upload_s[:, None], 0)
    possible = execution_s * network.cpu_hz[nodes] >= tasks.cycles[:, None] * (1 - ROUNDING)
    possible &= _fits(problem, alone)[:, None]
    if tasks.allowed_nodes is not None:
        possible &= tasks.allowed_nodes[:, nodes]
    task, place = np.nonzero(possible)
    time_s, node, rrh = time_s[task, place], nodes[place], tasks.rrh[task]
    exit_bps = network.link_capacity_bps[(network.link_ends == network.bbu_node).any(axis=1)].sum()
    rate_bps = tasks.bits[task] / time_s

    choices = np.empty(len(task), CHOICE)
    choices["task"], choices["weight"] = task, tasks.weight[task]
    choices["node"], choices["fronthaul"] = place, len(nodes) + rrh
    choices["cpu"] = tasks.cycles[task] / time_s / network.cpu_hz[node]
    choices["fronthaul_rate"] = rate_bps / network.fronthaul_bps[rrh]
    choices["link_rate"] = rate_bps * (node != network.bbu_node) / (exit_bps or 1.0)
    choices["least_u"] = alone.upload_s[task] / (time_s - alone.upload_s[task])

    whole = bool((tasks.weight % 1 == 0).all())
    resources = len(nodes) + len(network.fronthaul_bps) + 1
    priced = least_dual(choices, np.zeros((3, resources)), achieved, achieved + 0.999 * whole)
    bound = min(bound, priced * (1 + 10 * ROUNDING))
    return max(achieved, float(math.floor(bound)) if whole else bound)


@kernel
def least_dual(choices: Records, work: Floats, achieved: float, enough: float) -> float:
    """Polyak's subgradient method, with momentum. `choices` are in order of task."""
    prices, spare, direction = work[0], work[1], work[2]
    least, pace, stalled = math.inf, 1.0, 0
    for _ in range(STEPS):
        dual = 0.0
        for r in range(len(prices)):
            dual += prices[r]
            spare[r] = 1.0
        profit, best, best_u = 0.0, 0, 1.0
        for i in range(len(choices)):
            c = choices[i]
            computing = prices[c.node] * c.cpu
            sending = prices[c.fronthaul] * c.fronthaul_rate + prices[-1] * c.link_rate
            if c.weight - computing - sending > profit:
                u = math.sqrt((sending + 1e-30 * c.fronthaul_rate) / (computing + 1e-30 * c.cpu))
                u = max(min(u, 1.0 / c.cpu - 1.0), c.least_u)
                left = c.weight - computing * (1.0 + u) - sending * (1.0 + 1.0 / u)
                if left > profit:
                    profit, best, best_u = left, i, u
            if profit > 0.0 and (i + 1 == len(choices) or choices[i + 1].task != c.task):
                c = choices[best]
                dual += profit
                spare[c.node] -= c.cpu * (1.0 + best_u)
                spare[c.fronthaul] -= c.fronthaul_rate * (1.0 + 1.0 / best_u)
                spare[-1] -= c.link_rate * (1.0 + 1.0 / best_u)
                profit = 0.0

        stalled = 0 if dual < least else stalled + 1
        least = min(least, dual)
        if stalled == 4:
            pace, stalled = 0.5 * pace, 0
        length = 0.0
        for r in range(len(prices)):
            direction[r] = 0.5 * direction[r] - spare[r]
            if prices[r] == 0.0:
                direction[r] = max(direction[r], 0.0)
            length += direction[r] * direction[r]
        if least <= enough or length == 0.0:
            break
        for r in range(len(prices)):
            prices[r] = max(prices[r] + pace * (dual - achieved) / length * direction[r], 0.0)
    return least
