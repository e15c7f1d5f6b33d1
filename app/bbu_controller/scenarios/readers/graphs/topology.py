"""The nodes and edges of a graph file, with the figures that it gives them."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import counted, listed
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.graphs import attributes
from bbu_controller.scenarios.readers.graphs.attributes import (
    CAPACITY,
    DELAY,
    LENGTH,
    ROUTING_MARKS,
    columns_of,
)
from bbu_controller.scenarios.readers.graphs.edge_labels import with_labels_split
from bbu_controller.scenarios.readers.graphs.formats import read_graph
from bbu_controller.scenarios.readers.graphs.link_delays import LinkDelays
from bbu_controller.scenarios.readers.graphs.raw_graph import RawGraph
from bbu_controller.scenarios.readers.names.quantities import Figure, Quantity
from bbu_controller.scenarios.readers.records.columns import MAX_NAMES, Column, Records
from bbu_controller.scenarios.readers.records.outcome import conclude
from bbu_controller.scenarios.readers.records.reading import Reading

_WHOLE = "graph."
"""The prefix by which `--map` names an attribute of the whole graph."""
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


def read_topology(path: Path, context: Context) -> Topology:
    raw, note = read_graph(path, context), context.note
    if not raw.nodes:
        raise InvalidInputError("The graph has no nodes.")
    ids, node_records = _node_records(raw, context)
    edges = [(a, b, own) for a, b, own in raw.edges if a != b]
    if loops := len(raw.edges) - len(edges):
        note(f"Dropped {counted(loops, 'self-loop')}.")
    link_records = Records(
        "link attribute",
        [f"Edge {quoted(ids[a])} to {quoted(ids[b])}" for a, b, _ in edges],
        columns_of(with_labels_split([own for *_, own in edges], note), raw.table_mark or "."),
        is_sparse=True,
    )
    whole = _numbers_of_whole_graph(raw)
    nodes = _read(node_records, [*ROUTING_MARKS, *attributes.NODE_FIGURES], whole, context)
    links = _read(link_records, attributes.LINK_FIGURES, whole, context)
    _check_ranges(nodes, _NODE_RANGES)
    _check_ranges(links, _LINK_RANGES)
    # The columns of a list are there for the figures. Other formats also carry much else.
    if raw.table_mark or any(column.name.isdigit() for column in link_records.columns):
        links.check_symbols([CAPACITY] if LENGTH.field in links.sources else [CAPACITY, DELAY])
    position = {key: i for i, key in enumerate(ids)}
    ends = [(position[a], position[b]) for a, b, _ in edges]
    delays, derived = LinkDelays(nodes, links, ends).in_ms()
    conclude(nodes, links)
    context.summary.extend(derived)
    if whole:
        note(f"Left the whole graph's {listed(whole, limit=MAX_NAMES)} unused.")

    links_by_id = [
        Edge(ids[a], ids[b], link.get("capacity_bps"), ms)
        for (a, b, _), link, ms in zip(edges, links.values, delays, strict=True)
    ]
    nodes_by_id = _nodes(dict(zip(ids.values(), nodes.values, strict=True)), note)
    return Topology(nodes_by_id, links_by_id, raw.is_directed)


def _numbers_of_whole_graph(raw: RawGraph) -> dict[str, Any]:
    own = (item for item in raw.attributes.items() if item[0] not in ("id", "name", "label"))
    return dict(islice(((str(n), v) for n, v in own if Column("", {0: v}).numbers), MAX_NAMES))


def _read(
    records: Records, quantities: Sequence[Quantity], whole: dict[str, Any], context: Context
) -> Reading:
    """Read nodes or links. A number that `--map` names moves from `whole` to each of them."""
    columns, figures = list(records.columns), [q for q in quantities if isinstance(q, Figure)]
    for entry in filter(None, (context.names.entries.get(figure.key) for figure in figures)):
        for name in entry.find([_WHOLE + name for name in whole])[0]:
            value = whole.pop(name.removeprefix(_WHOLE))
            columns.append(Column(name, dict.fromkeys(range(len(records.places)), value)))
    reading = Reading(replace(records, columns=columns), quantities, context)
    for figure in (f for f in figures if f.has_default and f is not LENGTH and reading.lacks(f)):
        for name, value in whole.items():
            if not (match := figure.match(name)) or not match.is_clear:
                continue
            if match.unit or (match.is_assumed and not match.is_vague):
                problem = f"The whole graph's {quoted(name)}, {value}, may give {figure.key}."
                reading.ask(problem, figure, name=_WHOLE + name, has_unit=bool(match.unit))
    return reading


def _node_records(raw: RawGraph, context: Context) -> tuple[dict[Hashable, str], Records]:
    """Return the id of each node, and the attributes that are left once the labels are read."""
    keys, columns = [key for key, _ in raw.nodes], columns_of([own for _, own in raw.nodes])
    records = Records("node attribute", [""] * len(keys), columns, is_sparse=True)
    reading = Reading(records, [attributes.LABEL], context)
    if reading.problems:
        conclude(reading)
    labels = {
        key: _on_one_line(own.get("label") or "") or _on_one_line(key) or "node"
        for key, own in zip(keys, reading.values, strict=True)
    }
    ids = _distinct(labels, context.note)
    places = [f"Node {quoted(name)}" for name in ids.values()]
    return ids, replace(records, places=places, columns=reading.unused)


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


def _check_ranges(reading: Reading, ranges: Mapping[str, tuple[float, float]]) -> None:
    for field, (low, high) in ranges.items():
        for i, value in reading.given(field).items():
            if not low <= value <= high:
                expected = (
                    f"{quoted(reading.name_of(field))} to give a {field} from {low:g} to {high:g}"
                )
                reading.fault(i, f"Expected {expected}, not {value:g}.")
                del reading.values[i][field]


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
