"""A graph as its file has it: any ids, parallel edges, and attributes under any names."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import networkx as nx

from bbu_controller.errors import quoted

if TYPE_CHECKING:
    RawGraph = nx.MultiGraph[Any]
else:
    RawGraph = nx.MultiGraph

Attributes = Mapping[str, Any]
TABLE_MARK = "customary decimal mark"
"""The graph attribute that holds the customary decimal mark of a graph read from a table."""


def raw_graph(
    nodes: Sequence[tuple[Any, Attributes]],
    edges: Sequence[tuple[Any, Any, Attributes]],
    is_directed: bool = False,
) -> RawGraph:
    check_ends([name for name, _ in nodes], [(a, b) for a, b, _ in edges])
    graph: RawGraph = nx.MultiDiGraph() if is_directed else nx.MultiGraph()
    graph.add_nodes_from((name, dict(own)) for name, own in nodes)
    graph.add_edges_from((a, b, dict(own)) for a, b, own in edges)
    return graph


def check_ends(ids: list[Any], ends: list[tuple[Any, Any]]) -> None:
    """Refuse repeated nodes and unknown ends, which NetworkX would silently merge or create."""
    known: set[Any] = set()
    for name in ids:
        if name in known:
            raise ValueError(f"two nodes have the id {quoted(name)}")
        known.add(name)
    for number, pair in enumerate(ends, 1):
        for end in pair:
            if end not in known:
                raise ValueError(f"edge {number} ends at {quoted(end)}, which is no node")
