"""A graph as its file has it: any ids, parallel edges, and attributes under any names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bbu_controller.errors import quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers.graphs.vocabulary import LINK_FIGURES
from bbu_controller.scenarios.readers.names.quantities import squash
from bbu_controller.scenarios.readers.names.units import to_unit
from bbu_controller.scenarios.readers.records.columns import Column, columns_of, is_number

Attributes = Mapping[str, Any]

_STRUCTURE = ("id", "key", "graphics", "LabelGraphics", "viz")
"""Attributes that identify or draw, and hold no figure of the network."""
_LABELS = ("label", "edgelabel", "linklabel")
_MAX_LABEL_LENGTH = 200
_KEYS = {figure.dimensions[0]: figure.key for figure in LINK_FIGURES}
_AMOUNT = re.compile(
    r"(?P<words>[A-Za-z ]*)[:=(\s]*(?P<number>\d+(?:[.,]\d+)*) ?"
    r"(?P<unit>[^\W\d_]{2,}(?:/s\b)?)[\s,;|/)]*"
)
"""A number with its unit. A single letter is no unit here: `10M` is not in metres."""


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


def attribute_columns(items: Sequence[Attributes], mark: str | None = None) -> list[Column]:
    """Return the attributes of some nodes or edges as one column per name."""
    own = ({name: item[name] for name in item if name not in _STRUCTURE} for item in items)
    return [column for column in columns_of(own, _to_cell, mark or ".") if column.values]


def _to_cell(value: Any) -> Any:
    cell = value.strip() if isinstance(value, str) else value
    return "" if str(cell) in ("None", "NaN", "nan") else cell


def with_labels_split(edges: Sequence[Attributes], note: Note) -> Sequence[Attributes]:
    """Return the edges with a label like `1 Gbps, 2 ms` split into `delay in label` and so on."""
    unread, split = [], [dict(edge) for edge in edges]
    for edge in split:
        for name, label in list(edge.items()):
            if isinstance(label, str) and squash(str(name)) in _LABELS:
                if figures := _figures_in_label(name, label.strip()):
                    del edge[name]
                    edge |= figures
                elif re.search(r"\d", label) and not is_number(label):
                    unread.append(label)
    if unread:
        note(f"Read no figure from edge labels such as {quoted(unread[0])}.")
    return split


def _figures_in_label(name: str, label: str) -> dict[str, Any]:
    """Return a label's figures, named with the words before them so that `RTT 4 ms` stays RTT."""
    amounts = list(_AMOUNT.finditer(label[:_MAX_LABEL_LENGTH]))
    figures = {}
    for amount in amounts:
        if (unit := to_unit(amount["unit"])) and (key := _KEYS.get(unit.dimension)):
            words = dict.fromkeys([key, *amount["words"].casefold().split()])
            figures[f"{' '.join(words)} in {name}"] = f"{amount['number']} {amount['unit']}"
    is_whole = len(figures) == len(amounts) and "".join(a[0] for a in amounts) == label
    return figures if is_whole else {}
