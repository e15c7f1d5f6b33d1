"""The nodes and edges of a graph file, with the figures that it gives them."""

from collections import Counter
from collections.abc import Sequence
from itertools import count, islice
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import counted, listed
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.graphs import vocabulary
from bbu_controller.scenarios.readers.graphs.formats import read_graph
from bbu_controller.scenarios.readers.graphs.link_delays import link_delays
from bbu_controller.scenarios.readers.graphs.raw_graph import attribute_columns, with_labels_split
from bbu_controller.scenarios.readers.graphs.vocabulary import CAPACITY, DELAY, LENGTH, LINK_FIGURES
from bbu_controller.scenarios.readers.names.quantities import Figure, Quantity, squash
from bbu_controller.scenarios.readers.records.columns import MAX_NAMES, Column, Records
from bbu_controller.scenarios.readers.records.outcome import conclude
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.schemas import Link, Node

_WHOLE = "graph."
"""The prefix by which `--map` names an attribute of the whole graph."""
_OF_NODES = (vocabulary.LABEL, *vocabulary.ROUTING_MARKS, *vocabulary.NODE_FIGURES)
_CLOCKS = ("time", "times", "timems", "timestamp", "ts", "t", "datetime", "slot", "step")
_NODE_FIELDS = ("cpu_hz", "energy_coefficient", "max_task_hz")


class Edge(NamedTuple):
    a: str
    b: str
    capacity_bps: float | None
    delay_ms: float | None


class Topology(NamedTuple):
    nodes: dict[str, dict[str, float]]
    """The fields of a Node that the file gives, by node id."""
    edges: list[Edge]
    is_directed: bool


def read_topology(path: Path, context: Context) -> Topology:
    raw, note = read_graph(path, context), context.note
    if not raw.nodes:
        raise InvalidInputError("The graph has no nodes.")
    named = (item for item in raw.attributes.items() if item[0] not in ("id", "name", "label"))
    whole = dict(islice(((str(n), v) for n, v in named if Column("", {0: v}).numbers), MAX_NAMES))

    keys, columns = [key for key, _ in raw.nodes], attribute_columns([a for _, a in raw.nodes])
    places = [""] * len(keys)  # They name each node by its label, once that is read.
    nodes = _read(Records("node attribute", places, columns, True), _OF_NODES, whole, context)
    ids = _ids(keys, nodes.values["label"], note)
    places[:] = [f"Node {quoted(name)}" for name in ids]
    for field in _NODE_FIELDS:
        nodes.require_valid(field, Node.model_fields[field].rebuild_annotation())

    edges = [(a, b, own) for a, b, own in raw.edges if a != b]
    if loops := len(raw.edges) - len(edges):
        note(f"Dropped {counted(loops, 'self-loop')}.")
    position = {key: i for i, key in enumerate(keys)}
    ends = np.array([(position[a], position[b]) for a, b, _ in edges], int).reshape(-1, 2)
    places = [f"Edge {quoted(ids[a])} to {quoted(ids[b])}" for a, b in ends]
    columns = attribute_columns(with_labels_split([own for *_, own in edges], note), raw.table_mark)
    links = _read(Records("link attribute", places, columns, True), LINK_FIGURES, whole, context)
    for field in (CAPACITY.field, DELAY.field):
        links.require_valid(field, Link.model_fields[field].rebuild_annotation())
    links.require_valid(LENGTH.field, Annotated[float, Field(ge=0, le=1e12)])
    # The columns of a list are there for the figures. Other formats also carry much else.
    if raw.table_mark or any(column.name.isdigit() for column in columns):
        links.check_symbols([CAPACITY] if links.source(LENGTH) else [CAPACITY, DELAY])
    clocks = [column.name for column in links.unused if squash(column.name) in _CLOCKS]
    if raw.table_mark and clocks and 2 * len(np.unique(ends, axis=0)) <= len(ends):
        links.problems.append(
            f"The edges recur with {quoted(clocks[0])}, as samples over time do, and their "
            "capacities would add up. Keep one row for each link."
        )
    delays, derived = link_delays(nodes, links, ends)

    conclude(nodes, links)
    context.summary.extend(derived)
    if whole:
        note(f"Left the whole graph's {listed(whole, limit=MAX_NAMES)} unused.")
    capacities = links.values[CAPACITY.field]
    found = [Edge(ids[a], ids[b], capacities.get(i), delays[i]) for i, (a, b) in enumerate(ends)]
    return Topology(_nodes(ids, nodes, note), found, raw.is_directed)


def _read(
    records: Records, quantities: Sequence[Quantity], whole: dict[str, Any], context: Context
) -> Reading:
    """Read nodes or links. A number that `--map` names moves from `whole` to each of them."""
    columns, figures = list(records.columns), [q for q in quantities if isinstance(q, Figure)]
    for entry in filter(None, (context.names.entries.get(figure.key) for figure in figures)):
        for name in entry.find([_WHOLE + name for name in whole])[0]:
            value = whole.pop(name.removeprefix(_WHOLE))
            columns.append(Column(name, dict.fromkeys(range(len(records.places)), value)))
    reading = Reading(records._replace(columns=columns), quantities, context)
    reading.check_unused()
    for figure in (f for f in figures if f.has_default and f is not LENGTH and reading.lacks(f)):
        for name, value in whole.items():
            if not (match := figure.match(name)) or not match.is_clear:
                continue
            if match.unit or (match.is_assumed and not match.is_vague):
                problem = f"The whole graph's {quoted(name)}, {value}, may give {figure.key}."
                reading.ask(problem, figure, name=_WHOLE + name, has_unit=bool(match.unit))
    return reading


def _ids(keys: Sequence[object], given: dict[int, str], note: Note) -> list[str]:
    """Return each node's label or else its key, with a number after each that repeats."""
    labels = [_one_line(given.get(i, "")) or _one_line(key) or "node" for i, key in enumerate(keys)]
    uses = Counter(labels)
    if repeated := [label for label in uses if uses[label] > 1]:
        note(f"Numbered the nodes that share a label: {listed(repeated)}.")
    numbers = {label: count(1) for label in repeated}
    for i, label in enumerate(labels):
        while label in numbers and labels[i] in uses:
            labels[i] = f"{label}-{next(numbers[label])}"
    return labels


def _one_line(label: object) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in str(label)).split())[:100]


def _nodes(ids: list[str], reading: Reading, note: Note) -> dict[str, dict[str, float]]:
    nodes, routers = {}, 0
    for i, name in enumerate(ids):
        own = reading.record(i)
        nodes[name] = {field: own[field] for field in _NODE_FIELDS if field in own}
        if "cpu_hz" not in own and _only_routes(own):
            nodes[name]["cpu_hz"] = 0.0
            routers += 1
    if routers:
        note(f"Gave no CPU to {counted(routers, 'node')} marked as external or as a junction.")
    return nodes


def _only_routes(node: dict[str, Any]) -> bool:
    internal, hyperedge = (node.get(mark.field, "").casefold() for mark in vocabulary.ROUTING_MARKS)
    return internal in ("0", "0.0", "false", "no") or hyperedge in ("1", "1.0", "true", "yes")
