"""More routes, around the links that a solution has filled."""

import heapq

import numpy as np

from bbu_solver.engine.grants import demands_of
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import Solution
from bbu_solver.model.rate import nats_per_bit
from bbu_solver.model.routes import neighbours
from bbu_solver.support.arrays import Floats, Path

_FULL_SHARE = 0.9
"""Detours are sought only if some link would carry this share of its capacity."""
_IMPROVEMENT = 0.8
"""A detour must have less than this share of the crowding of each known route to its node."""
_RATE_FACTOR = 2.0
"""One more task is taken to need this times the least rate of any that waits."""


def detours(setup: Setup, solution: Solution) -> list[Path]:
    """Return the least crowded path to each node, where it is clearly better than every route.

    A link's crowding is the square of the share that it would carry with one more task.
    """
    network, routes = setup.problem.network, setup.routes
    share = _share_with_one_task_more(setup, solution)
    if share.max(initial=0) < _FULL_SHARE:
        return []
    crowding = share**2
    known = np.full(len(network.cpu_hz), np.inf)
    np.minimum.at(known, routes.node, np.append(crowding, 0)[routes.links].sum(axis=1))
    wanted = network.cpu_hz > 0

    # Dijkstra's search by crowding, and then by delay.
    around, costs, delays_s = neighbours(network), crowding.tolist(), network.link_delay_s.tolist()
    frontier: list[tuple[float, float, Path]] = [(0.0, 0.0, (network.bbu_node,))]
    found, settled = [], set()
    while frontier:
        cost, delay_s, path = heapq.heappop(frontier)
        node = path[-1]
        if node in settled:
            continue
        settled.add(node)
        if wanted[node] and cost < _IMPROVEMENT * known[node]:
            found.append(path)
        for other, link in around[node]:
            heapq.heappush(frontier, (cost + costs[link], delay_s + delays_s[link], (*path, other)))
    return found


def _share_with_one_task_more(setup: Setup, solution: Solution) -> Floats:
    """Return the share of each link that would be in use with one more task, if any waits."""
    network, tasks = setup.problem.network, setup.problem.tasks
    waiting = setup.alone.fits & setup.goal.eligible & ~solution.accepted
    if not waiting.any():
        return np.zeros(len(network.link_ends))
    more_bps = _RATE_FACTOR * (tasks.bits[waiting] / tasks.deadline_s[waiting]).min()
    demands = demands_of(setup.instance, solution)
    load = np.zeros(len(network.link_ends) + 1)  # The last entry takes the routes' padding.
    np.add.at(load, setup.routes.links[demands.route], demands.rate[:, None])
    load_bps = load[:-1] / nats_per_bit(network.bandwidth_hz) + more_bps
    capacity_bps = network.link_capacity_bps
    return np.asarray(load_bps / np.where(capacity_bps > 0, capacity_bps, np.inf))
