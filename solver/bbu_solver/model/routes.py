"""Candidate paths from the BBU, found once per topology."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from bbu_solver.model.problem import Network, Problem
from bbu_solver.support.arrays import Floats, Ints, Path

ROUTES_PER_NODE = 3
"""A near node gets up to this number of shortest paths."""
MAX_ROUTES_PER_NODE = 9
"""A near node gets up to this number of paths if each extra one has a different first link."""
NEAR_NODES = 20
"""The number of nearest nodes that get routes besides their shortest and widest paths."""


@dataclass(frozen=True, eq=False)
class Routes:
    """A table of R paths. The first candidate is the BBU alone, and the rest follow by delay."""

    paths: tuple[Path, ...]
    node: Ints
    """(R,) The node at which each path ends."""
    propagation_s: Floats
    """(R,) The round-trip propagation delay of each path."""
    width_bps: Floats
    """(R,) The bottleneck capacity of each path, in bit/s."""
    links: Ints
    """(R, most hops) The links of each path, padded with -1."""

    def __len__(self) -> int:
        return len(self.paths)

    def least_propagation_s(self, nodes: int) -> Floats:
        """Return each node's least round-trip delay, or infinity if no route reaches it."""
        least_s = np.full(nodes, np.inf)
        np.minimum.at(least_s, self.node, self.propagation_s)
        return least_s


def routes_along(network: Network, paths: Iterable[Path]) -> Routes:
    """Tabulate simple paths from the BBU."""
    paths = tuple(paths)
    hops = [network.links_of(path) or [] for path in paths]
    links = np.full((len(paths), max(map(len, hops), default=0)), -1, np.int64)
    for row, used in zip(links, hops, strict=True):
        row[: len(used)] = used
    return Routes(
        paths=paths,
        node=np.array([path[-1] for path in paths], np.int64),
        propagation_s=2 * np.append(network.link_delay_s, 0)[links].sum(axis=1),
        width_bps=np.append(network.link_capacity_bps, np.inf)[links].min(axis=1, initial=np.inf),
        links=links,
    )


def extended(routes: Routes, network: Network, paths: Iterable[Path]) -> Routes:
    """Return these routes, under the same indices, followed by those of `paths` that are new."""
    new = [path for path in dict.fromkeys(paths) if path not in routes.paths]
    return routes_along(network, (*routes.paths, *new)) if new else routes


def routes_for(problem: Problem) -> Routes:
    """Return the candidate routes and the paths of the uploads in flight."""
    in_flight = (promise.path for promise in problem.promises.values())
    return extended(candidate_routes(problem.network), problem.network, in_flight)


@dataclass(frozen=True)
class _Topology:
    """A cache key that holds everything on which a network's routes depend."""

    key: tuple[int, bytes, bytes, bytes]
    network: Network = field(compare=False)


def candidate_routes(network: Network) -> Routes:
    """Return a few short paths to each reachable node. They are of three kinds:

    - Each path that is wider than all shorter ones, so that a task alone finds its best path here.
    - To near nodes, the next shortest ones,
    - and the shortest over each of the BBU's own links, which carry all traffic and so fill first.
    """
    ends, delay_s, capacity_bps = network.link_ends, network.link_delay_s, network.link_capacity_bps
    key = (network.bbu_node, ends.tobytes(), delay_s.tobytes(), capacity_bps.tobytes())
    return _candidates(_Topology(key, network))


def neighbours(network: Network) -> list[list[tuple[int, int]]]:
    """Return each node's adjacent (node, link) pairs, over the links that have capacity."""
    around: list[list[tuple[int, int]]] = [[] for _ in network.cpu_hz]
    usable = (network.link_capacity_bps > 0).tolist()
    for (a, b), link in network.link_between.items():
        if usable[link]:
            around[a].append((b, link))
    return around


@lru_cache(maxsize=32)
def _candidates(topology: _Topology) -> Routes:
    """Find the candidate routes by Dijkstra's algorithm, settling each node several times."""
    network = topology.network
    around = neighbours(network)
    link_delay_s, link_bps = network.link_delay_s.tolist(), network.link_capacity_bps.tolist()
    found: list[Path] = []
    settled: Counter[int] = Counter()
    near: set[int] = set()
    widest_bps = [0.0] * len(around)
    reached_over: set[tuple[int, Path]] = set()
    frontier: list[tuple[float, float, int, Path]] = [(0.0, -math.inf, 0, (network.bbu_node,))]
    while frontier:
        delay_s, narrowness, hops, path = heapq.heappop(frontier)
        node, width_bps = path[-1], -narrowness
        max_routes = ROUTES_PER_NODE if (node, path[:2]) in reached_over else MAX_ROUTES_PER_NODE
        if len(near) < NEAR_NODES:
            near.add(node)
        if settled[node] >= (max_routes if node in near else 1) and width_bps <= widest_bps[node]:
            continue
        settled[node] += 1
        widest_bps[node] = max(widest_bps[node], width_bps)
        reached_over.add((node, path[:2]))
        found.append(path)
        for other, link in around[node]:
            if other not in path:
                longer = delay_s + link_delay_s[link], -min(width_bps, link_bps[link]), hops + 1
                heapq.heappush(frontier, (*longer, (*path, other)))
    return routes_along(network, found)
