"""Figures that a drawing writes on its edges, as in the label `1 Gbps, 2 ms`."""

import re
from collections.abc import Sequence
from typing import Any

from bbu_controller.errors import quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers.graphs.attributes import LINK_FIGURES
from bbu_controller.scenarios.readers.graphs.raw_graph import Attributes
from bbu_controller.scenarios.readers.names.quantities import squash
from bbu_controller.scenarios.readers.names.units import to_unit
from bbu_controller.scenarios.readers.records.numbers import is_number

_LABELS = ("label", "edgelabel", "linklabel")
_MAX_LABEL_LENGTH = 200
_KEYS = {figure.dimensions[0]: figure.key for figure in LINK_FIGURES}
_AMOUNT = re.compile(
    r"(?P<words>[A-Za-z ]*)[:=(\s]*(?P<number>\d+(?:[.,]\d+)*) ?"
    r"(?P<unit>[^\W\d_]{2,}(?:/s\b)?)[\s,;|/)]*"
)
"""A number with its unit. A single letter is no unit here: `10M` is not in metres."""


def with_labels_split(edges: Sequence[Attributes], note: Note) -> list[Attributes]:
    """Return the edges with each label of figures split into attributes, like `delay in label`."""
    unread: list[str] = []
    split: list[Attributes] = []
    for edge in edges:
        own = dict(edge)
        for name, label in edge.items():
            if isinstance(label, str) and squash(str(name)) in _LABELS:
                if figures := _figures(name, label.strip()):
                    del own[name]
                    own |= figures
                elif re.search(r"\d", label) and not is_number(label):
                    unread.append(label)
        split.append(own)
    if unread:
        note(f"Read no figure from edge labels such as {quoted(unread[0])}.")
    return split


def _figures(name: str, label: str) -> dict[str, Any]:
    """Return a label's figures, named with the words before them so that `RTT 4 ms` stays RTT."""
    amounts = list(_AMOUNT.finditer(label[:_MAX_LABEL_LENGTH]))
    figures = {}
    for amount in amounts:
        if (unit := to_unit(amount["unit"])) and (key := _KEYS.get(unit.dimension)):
            words = dict.fromkeys([key, *amount["words"].casefold().split()])
            figures[f"{' '.join(words)} in {name}"] = f"{amount['number']} {amount['unit']}"
    is_whole = len(figures) == len(amounts) and "".join(a[0] for a in amounts) == label
    return figures if is_whole else {}
