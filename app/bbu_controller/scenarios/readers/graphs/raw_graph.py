"""A graph as its file has it: any ids, parallel edges, and attributes under any names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bbu_controller.errors import quoted

Attributes = Mapping[str, Any]


@dataclass(frozen=True)
class RawGraph:
    nodes: Sequence[tuple[Any, Attributes]]
    edges: Sequence[tuple[Any, Any, Attributes]]
    is_declared_directed: bool | None = None
    """What the file says of its edges, or None if it does not say."""
    attributes: Attributes = field(default_factory=dict)
    """The attributes of the whole graph."""
    table_mark: str | None = None
    """For a graph that was a table, the decimal mark where no number shows it."""

    def __post_init__(self) -> None:
        check_ends([name for name, _ in self.nodes], [(a, b) for a, b, _ in self.edges])

    @property
    def is_directed(self) -> bool:
        """Whether an edge and its opposite are the two directions of one link, and not two links.

        Only a file that declares parallel undirected edges may write their ends in either order.
        Even there, it is no accident if every edge has its opposite.
        """
        pairs = {(a, b) for a, b, _ in self.edges if a != b}
        opposed = sum((b, a) in pairs for a, b in pairs)
        if self.is_declared_directed is None:
            return opposed > 0
        return self.is_declared_directed or 0 < opposed == len(pairs)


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


def from_networkx(graph: Any, is_declared_directed: bool) -> RawGraph:
    """Return a graph that was parsed as directed, so that its ends kept the order of the file."""
    node, edge = (graph.graph.get(f"{kind}_default", {}) for kind in ("node", "edge"))
    nodes = [(name, node | own) for name, own in graph.nodes.items()]
    edges = [(a, b, edge | own) for a, b, own in graph.edges(data=True)]
    return RawGraph(nodes, edges, is_declared_directed, graph.graph)
