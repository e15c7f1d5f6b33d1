"""Lists of edges: a row for each, with its two ends and perhaps its figures."""

import ast
import re
from collections.abc import Sequence
from typing import Any

from bbu_controller.errors import InvalidInputError
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.graphs.attributes import ENDS, LINK_FIGURES
from bbu_controller.scenarios.readers.graphs.raw_graph import RawGraph
from bbu_controller.scenarios.readers.names.quantities import Text, ids_of, squash
from bbu_controller.scenarios.readers.records.columns import Column, Records
from bbu_controller.scenarios.readers.records.outcome import conclude
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.tables.headers import Header, find_header
from bbu_controller.scenarios.readers.tables.sheets import Sheet, text_sheets
from bbu_controller.scenarios.readers.tables.table import read_records

_WITH_DICT = re.compile(r"(\S+)[ \t]+(\S+)[ \t]+(\{.{0,2000}\})")
"""A line of NetworkX's `write_edgelist`."""
_AFTER_NODES = re.compile(r"(?ms)\ANODES \d+\s.*?^EDGES\b")
"""REPETITA's files list their nodes first, and their edges name them by position."""
_TELLING_ENDS = [Text(end.field, [name for name in end.names if len(name) > 2]) for end in ENDS]
"""Names such as `a` and `n1` make no row a header, since nodes have them too."""
_EDGE_NOUNS = ("", "link", "edge", "arc")
_EDGE_IDS = (*_EDGE_NOUNS, *ids_of(*_EDGE_NOUNS), "unnamed0", "name", "label", "key", "nr", "row")


def from_text(text: str, context: Context) -> RawGraph | None:
    lines = [line for raw in text.splitlines() if (line := raw.strip()) and line[0] != "#"]
    if any(line.startswith(("{", "<")) for line in lines):  # JSON or XML, below something else.
        return None
    found = [match for line in lines if (match := _WITH_DICT.fullmatch(line))]
    if found and len(found) == len(lines):
        try:
            return _graph([(m[1], m[2], ast.literal_eval(m[3])) for m in found])
        except (SyntaxError, ValueError):
            raise ValueError("the braces hold more than plain names and numbers") from None
    if nodes := _AFTER_NODES.match(text):
        context.note("Read the list of edges alone, so the nodes are called by their numbers.")
        text = "\n" * nodes[0].count("\n") + "EDGES" + text[nodes.end() :]
    return from_sheets(text_sheets(text), context)


def from_sheets(sheets: Sequence[Sheet], context: Context) -> RawGraph | None:
    """Return the graph of an edge list. The ends are columns 1 and 2, unless named otherwise."""
    header = find_header(sheets, [*_TELLING_ENDS, *LINK_FIGURES], context, len(ENDS))
    if _is_an_edge(header):
        header = find_header([header.sheet], LINK_FIGURES, context, len(ENDS))
    try:
        records = read_records(header, context.note)
    except InvalidInputError:
        if header.score:
            raise
        return None
    reading = Reading(records, ENDS, context)
    if reading.problems:
        conclude(reading)
    if len(reading.sources) == len(ENDS):
        ends, others = [reading.sources[end.field][0].column for end in ENDS], reading.unused
    else:
        if not _starts_with_ends(header, reading):
            return None
        ends, others = list(records.columns[:2]), list(records.columns[2:])
        if not header.is_synthetic:
            context.note("Took the first two columns for the ends of each edge.")

    edges = []
    for i, place in enumerate(records.places):
        if not all(i in end.values for end in ends):
            if not header.score:
                return None
            raise InvalidInputError(f"{place}: Expected both ends of an edge.")
        own = {column.name: column.values[i] for column in others if i in column.values}
        edges.append((str(ends[0].values[i]), str(ends[1].values[i]), own))
    return _graph(edges, ends[0].mark)


def _is_an_edge(header: Header) -> bool:
    """Return whether a header is really an edge such as `node1 node2`, with a node that recurs."""
    ends = header.names[: len(ENDS)]
    if header.is_synthetic or len({name[:-1] for name in ends}) > 1:
        return False
    rows = (cells for line, cells in header.sheet.lines() if line > header.line)
    return any(cells != header.names and set(ends) & set(cells[: len(ENDS)]) for cells in rows)


def _graph(edges: list[tuple[str, str, Any]], mark: str | None = None) -> RawGraph:
    nodes = dict.fromkeys(end for a, b, _ in edges for end in (a, b))
    return RawGraph([(node, {}) for node in nodes], edges, table_mark=mark)


def _starts_with_ends(header: Header, reading: Reading) -> bool:
    """Return whether the first two columns are the edges' ends. Raise if others may be."""
    columns = reading.records.columns
    if len(columns) < len(ENDS):
        return False
    if are_figures := all(column.numbers or not column.values for column in columns[2:]):
        _refuse_matrix(reading.records)
    fits = are_figures and _form_a_network(columns[:2], may_be_star=header.is_synthetic)
    if not header.is_synthetic and (_ends_lie_elsewhere(reading) or (are_figures and not fits)):
        reading.problems.append("The first two columns do not look like the ends of edges.")
        reading.templates |= {end.key: reading.context.names.flag(end.key, "NAME") for end in ENDS}
        conclude(reading)
    return fits


def _ends_lie_elsewhere(reading: Reading) -> bool:
    """Return whether the first column identifies the edges, or a later one is named as an end."""
    first, *next_two = reading.records.columns[:3]
    later = reading.records.columns[2:]
    if all(map(_is_figure, later)):
        return False
    if squash(first.name) in _EDGE_IDS or any(
        s[0].column in later for s in reading.sources.values()
    ):
        return True
    are_ids = all(n.is_integer() for c in next_two for n in c.numbers) and not any(
        map(_is_figure, next_two)
    )
    return first.counts_up and are_ids and _form_a_network(next_two, may_be_star=True)


def _is_figure(column: Column) -> bool:
    is_weight = squash(column.name) in ("weight", "cost")
    return is_weight or any(figure.match(column.name) for figure in LINK_FIGURES)


def _form_a_network(ends: Sequence[Column], may_be_star: bool) -> bool:
    """Return whether some node is in both columns, or one column holds only a star's centre."""
    sources, targets = (set(end.values.values()) for end in ends)
    is_star = may_be_star and 1 in (len(sources), len(targets))
    return is_star or not sources.isdisjoint(targets)


def _refuse_matrix(records: Records) -> None:
    """Refuse an adjacency matrix, whose first two columns would pass for the ends of edges."""
    size = len(records.places)
    columns = records.columns[-size:]
    if len(columns) == size > 2 and all(
        re.fullmatch(r"[-0.,]*(e\+00)?", str(column.values.get(i, "")))
        for i, column in enumerate(columns)
    ):
        raise InvalidInputError(
            "This looks like an adjacency matrix. Expected a row for each edge, under a header "
            "such as source,target,delay_ms."
        )
