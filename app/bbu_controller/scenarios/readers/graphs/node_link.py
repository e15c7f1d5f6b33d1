"""Graphs in JSON: a list of nodes and a list of links, as NetworkX, D3 and simulators write."""

from collections.abc import Sequence
from typing import Any

from bbu_controller.files.json_text import load_json
from bbu_controller.scenarios.readers.graphs.raw_graph import RawGraph
from bbu_controller.scenarios.readers.graphs.vocabulary import ENDS
from bbu_controller.scenarios.readers.names.name_map import FileMap
from bbu_controller.scenarios.readers.names.quantities import squash

_NODE_LISTS = ("nodes", "node", "entity", "entities", "vertices")
_LINK_LISTS = ("links", "edges", "link", "edge", "connections")
_WRAPPERS = ("graph", "elements", "topology", "network")
_IDS = ("id", "nodeid", "key")
_NAMES = ("name", "label", "nodename")


def parse(text: str, names: FileMap) -> RawGraph:
    document = load_json(text)
    while isinstance(document, dict) and _key(document, _NODE_LISTS) is None:
        document = document.get(_key(document, _WRAPPERS))
    if not isinstance(document, dict):
        raise ValueError("it has no list of nodes")
    nodes = _nodes(document[_key(document, _NODE_LISTS)])
    edges = [_edge(edge, names) for edge in document[_key(document, _LINK_LISTS) or "links"]]

    by_name = any(isinstance(a, str) for a, _, _ in edges)  # If the nodes have no ids.
    ids = [_id(node, None if by_name else i) for i, node in enumerate(nodes)]
    if all(isinstance(name, str) for name in ids):  # D3 gives the ends as positions.
        edges = [(ids[a], ids[b], e) if isinstance(a, int) else (a, b, e) for a, b, e in edges]
    # The ids of a grid graph are lists, which cannot be keys.
    nodes_by_id = list(zip(map(str, ids), nodes, strict=True))
    edges = [(str(a), str(b), own) for a, b, own in edges]
    is_directed = document.get("directed") is True
    declared = is_directed if is_directed or document.get("multigraph") is True else None
    whole = document["graph"] if isinstance(document.get("graph"), dict) else {}
    return RawGraph(nodes_by_id, edges, declared, document | whole)


def _key(item: dict[str, Any], names: Sequence[str]) -> str | None:
    """Return the item's spelling of the first of these names that it has."""
    keys = {squash(key): key for key in item}
    return next((name if name in item else keys[name] for name in names if name in keys), None)


def _id(node: dict[str, Any], position: int | None) -> Any:
    """Take a node's id from its attributes. Without one, return its position, or else its name."""
    if key := _key(node, _IDS):
        return node.pop(key)
    return node[_key(node, _NAMES) or "id"] if position is None else position


def _nodes(given: Any) -> list[dict[str, Any]]:
    """Return the nodes from a list of objects or of ids, or from an object keyed by id."""
    if isinstance(given, dict):
        return [{**own, "id": name} for name, own in given.items()]
    return [_unwrapped(node) if isinstance(node, dict) else {"id": node} for node in given]


def _edge(given: Any, names: FileMap) -> tuple[Any, Any, dict[str, Any]]:
    if isinstance(given, list):
        a, b, *rest = given
        is_named = len(rest) == 1 and isinstance(rest[0], dict)
        return a, b, rest[0] if is_named else {str(n): value for n, value in enumerate(rest, 3)}
    own, ends = _unwrapped(given), []
    for end in ENDS:
        mapped = names.find(end.key, list(own), "link attribute")
        ends.append(own.pop(mapped[0][0] if mapped else _key(own, end.names) or end.key))
    return ends[0], ends[1], own


def _unwrapped(item: dict[str, Any]) -> dict[str, Any]:
    """Return an item's attributes, with those that Cytoscape and others nest one level down."""
    own = dict(item)
    for wrapper in ("data", "attributes", "properties", "metadata"):
        if isinstance(own.get(wrapper), dict):
            own = own.pop(wrapper) | own
    return own
