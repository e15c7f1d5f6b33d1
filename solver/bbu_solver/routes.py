"""Candidate paths from the BBU, found once per topology."""

import heapq
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bbu_solver.arrays import Floats, Ints, Path
from bbu_solver.problem import Network

ROUTES_PER_NODE = 3


@dataclass(frozen=True, eq=False)
class Routes:
    """R paths, in order of delay. The first is the BBU alone."""

    paths: tuple[Path, ...]
    node: Ints
    """(R,) Where each path ends."""
    propagation_s: Floats
    """(R,) Both ways."""
    links: Ints
    """(R, most hops) The links of each path, padded with -1."""

    def __len__(self) -> int:
        return len(self.paths)


def candidate_routes(network: Network) -> Routes:
    """A few short paths to each node that can be reached, its shortest among them.

    All traffic leaves over the BBU's own links, so these fill first. Each node therefore also gets
    its shortest path over each of them. Links with no capacity are left out.
    """
    usable = network.link_capacity_bps > 0
    return _routes(
        network.bbu_node,
        network.link_ends.tobytes(),
        np.where(usable, network.link_delay_s, np.inf).tobytes(),
    )


@lru_cache(maxsize=32)
def _routes(bbu: int, link_ends: bytes, link_delay_s: bytes) -> Routes:
    """Dijkstra's search, settling each node several times."""
    neighbours: dict[int, list[tuple[int, int, float]]] = {bbu: []}
    ends = np.frombuffer(link_ends, np.int64).reshape(-1, 2).tolist()
    for link, delay_s in enumerate(np.frombuffer(link_delay_s).tolist()):
        if delay_s < np.inf:
            a, b = ends[link]
            neighbours.setdefault(a, []).append((b, link, delay_s))
            neighbours.setdefault(b, []).append((a, link, delay_s))

    found: list[tuple[float, Path, tuple[int, ...]]] = []
    settled: Counter[int] = Counter()
    reached_over: set[tuple[int, tuple[int, ...]]] = set()
    frontier: list[tuple[float, int, Path, tuple[int, ...]]] = [(0.0, 0, (bbu,), ())]
    while frontier:
        delay_s, hops, path, links = heapq.heappop(frontier)
        node = path[-1]
        most = ROUTES_PER_NODE * (1 if (node, links[:1]) in reached_over else 3)
        if settled[node] >= most:
            continue
        settled[node] += 1
        reached_over.add((node, links[:1]))
        found.append((delay_s, path, links))
        for other, link, hop_s in neighbours[node]:
            if other not in path:
                heapq.heappush(
                    frontier, (delay_s + hop_s, hops + 1, (*path, other), (*links, link))
                )

    table = np.full((len(found), max(len(links) for _, _, links in found)), -1, np.int64)
    for row, (_, _, links) in zip(table, found, strict=True):
        row[: len(links)] = links
    return Routes(
        paths=tuple(path for _, path, _ in found),
        node=np.array([path[-1] for _, path, _ in found], np.int64),
        propagation_s=np.array([2 * delay_s for delay_s, _, _ in found]),
        links=table,
    )
