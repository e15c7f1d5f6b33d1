"""A quick upper bound on the weight that any decision can accept, by Lagrangian relaxation.

The relaxed model gets back its fronthauls, and the BBU's own links as one pooled capacity. Each of
these resources and each node has a price λ ≥ 0 for all of its capacity. A task then pays for the
shares that it takes, and by weak duality, for any prices,

    accepted weight ≤ Σ λ + Σ_k max(0, w_k − the least that task k would pay)

A few subgradient steps find good prices.
"""

import math
from typing import Any

import numpy as np

from bbu_solver.bounds.relaxation import relax
from bbu_solver.kernels.compiler import inner, kernel
from bbu_solver.model import latency
from bbu_solver.model.alone import Alone
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.tolerances import RELAXED_LIMIT, ROUNDING
from bbu_solver.support.arrays import Floats, Records

# Any values give a true bound. They decide only how tight it is.
_MAX_ITERATIONS = 60
_MAX_STALLED = 4
"""The step length is halved after this many steps without a better bound."""
_MOMENTUM = 0.5
"""This share of the last direction is kept in the next."""

CHOICE = np.dtype(
    [
        ("task", "i8"),
        ("weight", "f8"),
        # The resources that the task would use on one node,
        ("node", "i8"),
        ("fronthaul", "i8"),
        ("links", "i8"),
        # the least share of each that could meet its deadline,
        ("node_share", "f8"),
        ("fronthaul_share", "f8"),
        ("links_share", "f8"),
        # and the time ratio u of its fastest upload.
        ("min_ratio", "f8"),
    ]
)


def weight_that_fits_alone(problem: Problem, alone: Alone) -> float:
    """Return the trivial bound. `alone` has the margin and the control delay applied."""
    return float(problem.tasks.weight[alone.might_fit].sum())


def priced_bound(problem: Problem, alone: Alone, options: Options, achieved: float) -> float:
    """Return the Lagrangian bound. The search ends once it proves the weight `achieved` optimal."""
    bound = weight_that_fits_alone(problem, alone)
    if bound <= achieved * (1 + ROUNDING):
        return bound
    # Whole weights have a whole sum, so any bound short of the next whole number is a proof.
    whole = bool((problem.tasks.weight % 1 == 0).all())
    enough = achieved + 0.999 * whole
    resources = len(problem.network.cpu_hz) + len(problem.network.fronthaul_bps) + 1
    choices = _choices(problem, alone, options)
    dual = least_dual(choices, resources, achieved, enough)
    # The relaxation allows for rounding in times, and this factor does so in capacities.
    bound = min(bound, dual * RELAXED_LIMIT**2)
    return float(math.floor(bound)) if whole else bound


def _choices(problem: Problem, alone: Alone, options: Options) -> Records:
    """Return a record for each task on each node where it might fit, in order of task."""
    network, tasks = problem.network, problem.tasks
    relaxed, nodes = relax(problem, options, alone.upload_s), len(network.cpu_hz)
    possible = np.isfinite(relaxed.node_share) & alone.might_fit[:, None]
    task, node = np.nonzero(possible)
    time_s, rrh, fronthaul_bps = relaxed.time_s[task, node], tasks.rrh[task], network.fronthaul_bps
    if options.choose_rrh:  # A task may take any fronthaul, so they count as one.
        rrh, fronthaul_bps = np.zeros_like(rrh), fronthaul_bps.sum(keepdims=True)
    exit_bps = network.link_capacity_bps[(network.link_ends == network.bbu_node).any(axis=1)].sum()
    min_bps = tasks.bits[task] / time_s

    choices = np.empty(len(task), CHOICE)
    choices["task"], choices["weight"] = task, tasks.weight[task]
    choices["node"], choices["fronthaul"] = node, nodes + rrh
    choices["links"] = nodes + len(network.fronthaul_bps)
    choices["node_share"] = tasks.cycles[task] / time_s / network.cpu_hz[node]
    choices["fronthaul_share"] = min_bps / fronthaul_bps[rrh]
    choices["links_share"] = min_bps * (node != network.bbu_node) / (exit_bps or 1.0)
    choices["min_ratio"] = alone.upload_s[task] / relaxed.execution_budget_s[task, node]
    return choices


@kernel
def least_dual(choices: Records, resources: int, achieved: float, enough: float) -> float:
    """Return the lowest dual value found by subgradient steps of Polyak's length for `achieved`."""
    prices, spare, direction = np.zeros(resources), np.zeros(resources), np.zeros(resources)
    least, step_scale, stalled = math.inf, 1.0, 0
    for _ in range(_MAX_ITERATIONS):
        dual = _dual(choices, prices, spare)
        stalled = 0 if dual < least else stalled + 1
        least = min(least, dual)
        if stalled == _MAX_STALLED:
            step_scale, stalled = 0.5 * step_scale, 0
        length = 0.0
        for r in range(resources):
            direction[r] = _MOMENTUM * direction[r] - spare[r]
            if prices[r] == 0.0:
                direction[r] = max(direction[r], 0.0)
            length += direction[r] * direction[r]
        if least <= enough or length == 0.0:
            break
        for r in range(resources):
            prices[r] = max(prices[r] + step_scale * (dual - achieved) / length * direction[r], 0.0)
    return least


@inner
def _dual(choices: Records, prices: Floats, spare: Floats) -> float:
    """Return the dual value, and fill `spare` with the subgradient: each unused capacity share."""
    dual = 0.0
    for r in range(len(prices)):
        dual += prices[r]
        spare[r] = 1.0
    profit, best, best_ratio = 0.0, 0, 1.0
    for i in range(len(choices)):
        choice = choices[i]
        computing = prices[choice.node] * choice.node_share
        sending = prices[choice.fronthaul] * choice.fronthaul_share
        sending += prices[choice.links] * choice.links_share
        if choice.weight - computing - sending > profit:
            u = _cheapest_ratio(choice, computing, sending)
            paid = latency.cpu_at(computing, u)[0] + latency.rate_at(sending, u)[0]
            if choice.weight - paid > profit:
                profit, best, best_ratio = choice.weight - paid, i, u
        is_last_of_task = i + 1 == len(choices) or choices[i + 1].task != choice.task
        if is_last_of_task and profit > 0.0:
            taken = choices[best]
            spare[taken.node] -= latency.cpu_at(taken.node_share, best_ratio)[0]
            spare[taken.fronthaul] -= latency.rate_at(taken.fronthaul_share, best_ratio)[0]
            spare[taken.links] -= latency.rate_at(taken.links_share, best_ratio)[0]
            dual += profit
            profit = 0.0
    return dual


@inner
def _cheapest_ratio(choice: Any, computing: float, sending: float) -> float:
    """Return the feasible u nearest the minimiser √(sending/computing) of the task's payment.

    The payment is computing·(1 + u) + sending·(1 + 1/u).
    """
    floor = 1e-30  # A price for what is free, so that the quotient exists.
    u = math.sqrt(
        (sending + floor * choice.fronthaul_share) / (computing + floor * choice.node_share)
    )
    return float(max(min(u, latency.ratio_for_cpu(choice.node_share, 1.0)), choice.min_ratio))
