"""More routes, around the links that a plan has filled."""

import heapq

import numpy as np

from bbu_solver.arrays import Floats, Path
from bbu_solver.problem import Network
from bbu_solver.routes import Routes, neighbours


def detours(network: Network, routes: Routes, load_bps: Floats, wanted_bps: float) -> list[Path]:
    """The least crowded path to each node, where it is clearly better than every known route.

    A link's price is the square of the share that it would carry with one more task.
    """
    share = (load_bps + wanted_bps) / np.maximum(network.link_capacity_bps, 1e-100)
    if share.max(initial=0) < 0.9:
        return []
    price = np.where(share < 0.5, 0, share**2)
    known = np.full(len(network.cpu_hz), np.inf)
    np.minimum.at(known, routes.node, np.append(price, 0)[routes.links].sum(axis=1))

    around, prices, delays_s = neighbours(network), price.tolist(), network.link_delay_s.tolist()
    frontier: list[tuple[float, float, Path]] = [(0.0, 0.0, (network.bbu_node,))]
    found, settled = [], set()
    while frontier:
        paid, delay_s, path = heapq.heappop(frontier)
        node = path[-1]
        if node in settled:
            continue
        settled.add(node)
        if paid < 0.8 * known[node] and known[node] > 0.8 and network.cpu_hz[node] > 0:
            found.append(path)
        for other, link in around[node]:
            heapq.heappush(
                frontier, (paid + prices[link], delay_s + delays_s[link], (*path, other))
            )
    return found
