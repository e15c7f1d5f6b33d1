"""Lists of edges: a row for each, with its two ends and perhaps its figures."""

import ast
import re
from collections.abc import Sequence
from typing import Any

from bbu_controller.errors import InvalidInputError
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers.columns import Column, Records
from bbu_controller.scenarios.readers.fields import Fields, read_fields
from bbu_controller.scenarios.readers.graph_attributes import ENDS, LINK_FIGURES
from bbu_controller.scenarios.readers.headers import Header, find_header
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.names import Text, ids_of, squash
from bbu_controller.scenarios.readers.raw_graph import TABLE_MARK, RawGraph, raw_graph
from bbu_controller.scenarios.readers.sheets import Sheet, text_sheets
from bbu_controller.scenarios.readers.table import read_records

_WITH_DICT = re.compile(r"(\S+)[ \t]+(\S+)[ \t]+(\{.{0,2000}\})")
"""A line of NetworkX's `write_edgelist`."""
_AFTER_NODES = re.compile(r"(?ms)\ANODES \d+\s.*?^EDGES\b")
"""REPETITA's files list their nodes first, and their edges name them by position."""
_TELLING_ENDS = [Text(end.field, [name for name in end.names if len(name) > 2]) for end in ENDS]
"""Names such as `a` and `n1` make no row a header, since nodes have them too."""
_EDGE_NOUNS = ("", "link", "edge", "arc")
_EDGE_IDS = (*_EDGE_NOUNS, *ids_of(*_EDGE_NOUNS), "unnamed0", "name", "label", "key", "nr", "row")


def from_text(text: str, names: FileMap, note: Note) -> RawGraph | None:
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
        note("Read the list of edges alone, so the nodes are called by their numbers.")
        text = "\n" * nodes[0].count("\n") + "EDGES" + text[nodes.end() :]
    return edge_list(text_sheets(text), names, note)


def edge_list(sheets: Sequence[Sheet], names: FileMap, note: Note) -> RawGraph | None:
    """Return the graph of an edge list. The ends are columns 1 and 2, unless named otherwise."""
    header = find_header(sheets, [*_TELLING_ENDS, *LINK_FIGURES], names, note, len(ENDS))
    if _is_an_edge(header):
        header = find_header([header.sheet], LINK_FIGURES, names, note, len(ENDS))
    try:
        records, _ = read_records(header, note)
    except InvalidInputError:
        if header.score:
            raise
        return None
    fields = read_fields(records, ENDS, names)
    if len(fields.sources) == len(ENDS):
        ends, others = [fields.sources[end.field][0].column for end in ENDS], fields.unused
    else:
        if not _starts_with_ends(header, records, fields, names):
            return None
        ends, others = list(records.columns[:2]), list(records.columns[2:])
        if not header.is_synthetic:
            note("Took the first two columns for the ends of each edge.")

    edges = []
    for i, place in enumerate(records.places):
        if not all(i in end.values for end in ends):
            if not header.score:
                return None
            raise InvalidInputError(f"{place}: Expected both ends of an edge.")
        own = {column.name: column.values[i] for column in others if i in column.values}
        edges.append((str(ends[0].values[i]), str(ends[1].values[i]), own))
    graph = _graph(edges)
    graph.graph[TABLE_MARK] = records.customary_mark
    return graph


def _is_an_edge(header: Header) -> bool:
    """Return whether a header is really an edge such as `node1 node2`, with a node that recurs."""
    ends = header.names[: len(ENDS)]
    if header.is_synthetic or len({name[:-1] for name in ends}) > 1:
        return False
    rows = (cells for line, cells in header.sheet.lines() if line > header.line)
    return any(cells != header.names and set(ends) & set(cells[: len(ENDS)]) for cells in rows)


def _graph(edges: list[tuple[str, str, Any]]) -> RawGraph:
    nodes = dict.fromkeys(end for a, b, _ in edges for end in (a, b))
    pairs = {(a, b) for a, b, _ in edges}
    gives_each_direction_a_line = bool(pairs) and all((b, a) in pairs for a, b in pairs)
    return raw_graph([(node, {}) for node in nodes], edges, gives_each_direction_a_line)


def _starts_with_ends(header: Header, records: Records, fields: Fields, names: FileMap) -> bool:
    """Return whether the first two columns are the edges' ends. Raise if others may be."""
    if len(records.columns) < len(ENDS):
        return False
    are_figures = all(column.numbers or not column.values for column in records.columns[2:])
    if are_figures:
        _refuse_matrix(records)
    fits = are_figures and _form_a_network(records.columns[:2], may_be_star=header.is_synthetic)
    if header.is_synthetic:
        return fits
    if _ends_lie_elsewhere(records, fields) or (are_figures and not fits):
        raise _unclear_ends(records.columns[1:3], names)
    return fits


def _ends_lie_elsewhere(records: Records, fields: Fields) -> bool:
    """Return whether the first column identifies the edges, or a later one is named as an end."""
    first, _, *later = records.columns
    if all(_is_figure(column) for column in later):
        return False
    if any(sources[0].column in later for sources in fields.sources.values()):
        return True
    is_named_as_id = squash(first.name) in _EDGE_IDS
    return is_named_as_id or (first.counts_up and _may_be_ends(records.columns[1:3]))


def _is_figure(column: Column) -> bool:
    is_weight = squash(column.name) in ("weight", "cost")
    return is_weight or any(figure.match(column.name) for figure in LINK_FIGURES)


def _may_be_ends(columns: Sequence[Column]) -> bool:
    are_ids = all(number.is_integer() for column in columns for number in column.numbers)
    if len(columns) < len(ENDS) or not are_ids or any(map(_is_figure, columns)):
        return False
    return _form_a_network(columns, may_be_star=True)


def _unclear_ends(likely: Sequence[Column], names: FileMap) -> InvalidInputError:
    source, target = [c.name for c in likely] if _may_be_ends(likely) else ["NAME", "NAME"]
    return InvalidInputError(
        "Expected a list of edges, but the first two columns do not look like their ends. To name "
        f"the columns that are, add: {names.flag('source', source)} {names.flag('target', target)}"
    )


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
