"""Lists of edges: a row for each, with its two ends and perhaps its figures."""

import ast
import re
from collections.abc import Sequence
from typing import Any

from bbu_controller.errors import InvalidInputError
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.graphs.raw_graph import RawGraph
from bbu_controller.scenarios.readers.graphs.vocabulary import ENDS, LINK_FIGURES
from bbu_controller.scenarios.readers.names.quantities import Text, ids_of, squash
from bbu_controller.scenarios.readers.records.columns import Column
from bbu_controller.scenarios.readers.records.outcome import conclude
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.tables.headers import Header, find_header
from bbu_controller.scenarios.readers.tables.sheets import Sheet, of_text
from bbu_controller.scenarios.readers.tables.table import records_below

_WITH_DICT = re.compile(r"(\S+)[ \t]+(\S+)[ \t]+(\{.{0,2000}\})")
"""A line of NetworkX's `write_edgelist`."""
_AFTER_NODES = re.compile(r"(?ms)\ANODES \d+\s.*?^EDGES\b")
"""REPETITA's files list their nodes first, and their edges name them by position."""
_TELLING_ENDS = [Text(end.field, [name for name in end.names if len(name) > 2]) for end in ENDS]
"""Names such as `a` and `n1` make no row a header, since nodes have them too."""
_EDGE_NOUNS = ("", "link", "edge", "arc")
_EDGE_IDS = (*_EDGE_NOUNS, *ids_of(*_EDGE_NOUNS), "unnamed0", "name", "label", "key", "nr", "row")
_ZERO = re.compile(r"[-0.,]*(e\+00)?")


def from_text(text: str, context: Context) -> RawGraph:
    lines = [line for raw in text.splitlines() if (line := raw.strip()) and line[0] != "#"]
    if any(line.startswith(("{", "<")) for line in lines):
        raise ValueError("it has JSON or XML below other text")
    found = [match for line in lines if (match := _WITH_DICT.fullmatch(line))]
    if found and len(found) == len(lines):
        try:
            return _graph([(m[1], m[2], ast.literal_eval(m[3])) for m in found])
        except (SyntaxError, ValueError):
            raise ValueError("the braces hold more than plain names and numbers") from None
    if nodes := _AFTER_NODES.match(text):
        context.note("Read the list of edges alone, so the nodes are called by their numbers.")
        text = "\n" * nodes[0].count("\n") + "EDGES" + text[nodes.end() :]
    return from_sheets(of_text(text), context)


def from_sheets(sheets: Sequence[Sheet], context: Context) -> RawGraph:
    """Return the graph of an edge list. The ends are columns 1 and 2, unless named otherwise."""
    header = find_header(sheets, [*_TELLING_ENDS, *LINK_FIGURES], context, min_columns=2)
    if _is_an_edge(header):
        header = find_header([header.sheet], LINK_FIGURES, context, min_columns=2)
    try:
        records = records_below(header, context.note)
    except InvalidInputError as error:
        raise ValueError(error.detail.removesuffix(".")) from None
    reading = Reading(records, ENDS, context)
    if reading.problems:
        conclude(reading)
    if len(reading.sources) == len(ENDS):
        a, b, *others = *(reading.sources[end.field][0].column for end in ENDS), *reading.unused
    else:
        _check_starts_with_ends(header, reading)
        a, b, *others = records.columns
    edges = []
    for i, place in enumerate(records.places):
        if i not in a.values or i not in b.values:
            raise ValueError(f"{place.lower()} lacks an end of its edge")
        own = {column.name: column.values[i] for column in others if i in column.values}
        edges.append((str(a.values[i]), str(b.values[i]), own))
    return _graph(edges, a.mark)


def _graph(edges: list[tuple[str, str, Any]], mark: str | None = None) -> RawGraph:
    nodes = dict.fromkeys(end for a, b, _ in edges for end in (a, b))
    return RawGraph([(node, {}) for node in nodes], edges, table_mark=mark)


def _is_an_edge(header: Header) -> bool:
    """Return whether a header is really an edge such as `node1 node2`, with a node that recurs."""
    ends = set(header.names[:2])
    are_alike = not header.is_synthetic and len({name[:-1] for name in ends}) == 1
    return are_alike and any(ends.intersection(cells[:2]) for _, cells in header.body())


def _check_starts_with_ends(header: Header, reading: Reading) -> None:
    """Raise an error unless the first two columns hold the edges' ends, and the rest numbers."""
    columns, size = reading.records.columns, reading.count
    if len(columns) < 2:
        raise ValueError("it has only one column")
    are_numbers = all(column.numbers or not column.values for column in columns[2:])
    diagonal = (str(column.values.get(i, "")) for i, column in enumerate(columns[-size:]))
    if are_numbers and len(columns) >= size > 2 and all(map(_ZERO.fullmatch, diagonal)):
        raise ValueError("it looks like an adjacency matrix, and not like a row for each edge")
    fits = are_numbers and _form_a_network(columns[:2], may_be_star=header.is_synthetic)
    if not header.is_synthetic and (_ends_lie_elsewhere(reading) or (are_numbers and not fits)):
        reading.ask("The first two columns do not look like the ends of edges.", *ENDS)
        conclude(reading)
    if not fits:
        raise ValueError("no two columns are named as the ends of edges, or look like them")
    if not header.is_synthetic:
        reading.context.note("Took the first two columns for the ends of each edge.")


def _ends_lie_elsewhere(reading: Reading) -> bool:
    """Return whether the first column identifies the edges, or a later one is named as an end."""
    columns = reading.records.columns
    first, next_two, later = columns[0], columns[1:3], columns[2:]
    if all(map(_is_figure, later)):
        return False
    names_an_end = any(sources[0].column in later for sources in reading.sources.values())
    are_ids = all(all(map(float.is_integer, c.numbers)) and not _is_figure(c) for c in next_two)
    numbers_edges = first.counts_up and are_ids and _form_a_network(next_two, may_be_star=True)
    return squash(first.name) in _EDGE_IDS or names_an_end or numbers_edges


def _is_figure(column: Column) -> bool:
    is_weight = squash(column.name) in ("weight", "cost")
    return is_weight or any(figure.match(column.name) for figure in LINK_FIGURES)


def _form_a_network(ends: Sequence[Column], may_be_star: bool) -> bool:
    """Return whether some node is in both columns, or one column holds only a star's centre."""
    sources, targets = (set(end.values.values()) for end in ends)
    is_star = may_be_star and 1 in (len(sources), len(targets))
    return is_star or not sources.isdisjoint(targets)
