"""The nodes and edges of a graph file, with the figures that it gives them."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import counted, listed
from bbu_controller.scenarios.readers.columns import Records
from bbu_controller.scenarios.readers.edge_labels import with_labels_split
from bbu_controller.scenarios.readers.fields import Fields, read_fields, report, stop_at
from bbu_controller.scenarios.readers.graph_attributes import (
    CAPACITY,
    DELAY,
    LABEL,
    LENGTH,
    LINK_FIGURES,
    NODE_FIGURES,
    ROUTING_MARKS,
    columns_of,
)
from bbu_controller.scenarios.readers.graph_files import read_graph
from bbu_controller.scenarios.readers.link_delays import LinkDelays
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.raw_graph import TABLE_MARK, RawGraph
from bbu_controller.scenarios.readers.unexplained import doubt_unexplained
from bbu_controller.scenarios.readers.whole_graph import WholeGraph

_NODE_RANGES = {"cpu_hz": (0, 1e18), "energy_coefficient": (0, 1), "max_task_hz": (1e-9, 1e18)}
_LINK_RANGES = {"capacity_bps": (0, 1e15), "delay_ms": (0, 1e9), "length_m": (0, 1e12)}


class Edge(NamedTuple):
    a: str
    b: str
    capacity_bps: float | None
    delay_ms: float | None


@dataclass(frozen=True)
class Topology:
    nodes: dict[str, dict[str, float]]
    """The fields of a Node that the file gives, by node id."""
    edges: list[Edge]
    is_directed: bool


def read_topology(path: Path, names: FileMap, encoding: str | None, note: Note) -> Topology:
    raw = read_graph(path, names, encoding, note)
    if not raw:
        raise InvalidInputError("The graph has no nodes.")
    ids, node_records = _node_records(raw, names, note)
    edges = [(a, b, own) for a, b, own in raw.edges(data=True) if a != b]
    if loops := raw.number_of_edges() - len(edges):
        note(f"Dropped {counted(loops, 'self-loop')}.")
    link_records = Records(
        "link attribute",
        [f"Edge {quoted(ids[a])} to {quoted(ids[b])}" for a, b, _ in edges],
        columns_of(with_labels_split([own for *_, own in edges], note)),
        raw.graph.get(TABLE_MARK, "."),
        is_sparse=True,
    )

    nodes, links = _read_figures(raw, node_records, link_records, names, note)
    _check_ranges(nodes, node_records, _NODE_RANGES)
    _check_ranges(links, link_records, _LINK_RANGES)

    position = {key: i for i, key in enumerate(raw)}
    ends = [(position[a], position[b]) for a, b, _ in edges]
    delays = LinkDelays(nodes, list(ids.values()), links, ends, names, note).in_ms()
    links_by_id = [
        Edge(ids[a], ids[b], link.get("capacity_bps"), ms)
        for (a, b, _), link, ms in zip(edges, links.values, delays, strict=True)
    ]
    nodes_by_id = _nodes(dict(zip(ids.values(), nodes.values, strict=True)), note)
    return Topology(nodes_by_id, links_by_id, raw.is_directed())


def _read_figures(
    raw: RawGraph, node_records: Records, link_records: Records, names: FileMap, note: Note
) -> tuple[Fields, Fields]:
    """Return the fields of the nodes and of the links, or raise an error at any doubt."""
    whole = WholeGraph(raw, names)
    node_records = whole.added_to(node_records, NODE_FIGURES)
    link_records = whole.added_to(link_records, LINK_FIGURES)
    nodes = read_fields(node_records, [*ROUTING_MARKS, *NODE_FIGURES], names)
    links = read_fields(link_records, LINK_FIGURES, names)
    whole.report(note)
    report(nodes, node_records, NODE_FIGURES, note)
    report(links, link_records, LINK_FIGURES, note)

    doubts = [*nodes.doubts, *links.doubts]
    doubts += [*whole.doubts(nodes, NODE_FIGURES), *whole.doubts(links, [CAPACITY, DELAY])]
    # The columns of a list are there for the figures. Other formats also carry much else.
    if TABLE_MARK in raw.graph or any(column.name.isdigit() for column in link_records.columns):
        main = [CAPACITY] if LENGTH.field in links.sources else [CAPACITY, DELAY]
        doubts += doubt_unexplained(links, main, LINK_FIGURES, names)
    stop_at(doubts)
    return nodes, links


def _node_records(raw: RawGraph, names: FileMap, note: Note) -> tuple[dict[Hashable, str], Records]:
    """Return the id of each node, and the attributes that are left once the labels are read."""
    columns = columns_of(list(raw.nodes.values()))
    records = Records("node attribute", [""] * len(raw), columns, is_sparse=True)
    fields = read_fields(records, [LABEL], names)
    labels = {
        key: _on_one_line(own.get("label") or "") or _on_one_line(key) or "node"
        for key, own in zip(raw, fields.values, strict=True)
    }
    ids = _distinct(labels, note)
    places = [f"Node {quoted(name)}" for name in ids.values()]
    return ids, replace(records, places=places, columns=fields.unused)


def _on_one_line(label: object) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in str(label)).split())[:100]


def _distinct(labels: dict[Hashable, str], note: Note) -> dict[Hashable, str]:
    """Return a unique name for each node, with a number after each label that repeats."""
    uses = Counter(labels.values())
    if repeated := [label for label, count in uses.items() if count > 1]:
        note(f"Numbered the nodes that share a label: {listed(repeated)}.")
    names, taken = {}, set(uses)
    for key, label in labels.items():
        names[key], number = label, 0
        while uses[label] > 1 and names[key] in taken:
            number += 1
            names[key] = f"{label}-{number}"
        taken.add(names[key])
    return names


def _check_ranges(
    fields: Fields, records: Records, ranges: Mapping[str, tuple[float, float]]
) -> None:
    for place, values in zip(records.places, fields.values, strict=True):
        for field, (low, high) in ranges.items():
            if not low <= values.get(field, low) <= high:
                name = quoted(fields.sources[field][0].column.name)
                raise InvalidInputError(
                    f"{place}: Expected {name} to give a {field} from {low:g} to {high:g}, "
                    f"not {values[field]:g}."
                )


def _nodes(read: dict[str, dict[str, Any]], note: Note) -> dict[str, dict[str, float]]:
    nodes = {name: {f: own[f] for f in _NODE_RANGES if f in own} for name, own in read.items()}
    routers = [name for name, own in read.items() if "cpu_hz" not in own and _only_routes(own)]
    for name in routers:
        nodes[name]["cpu_hz"] = 0.0
    if routers:
        note(f"Gave no CPU to {counted(len(routers), 'node')} marked as external or as a junction.")
    return nodes


def _only_routes(node: dict[str, Any]) -> bool:
    internal, hyperedge = (str(node.get(mark.field)).casefold() for mark in ROUTING_MARKS)
    return internal in ("0", "0.0", "false", "no") or hyperedge in ("1", "1.0", "true", "yes")
