"""The rows that end a table and are no part of it: totals, statistics and footnotes."""

import re
from collections.abc import Sequence

from bbu_controller.scenarios.readers.records.columns import Column
from bbu_controller.scenarios.readers.tables.sheets import Cell

_MAX_FOOTER_ROWS = 30
_TOTALS = ("total", "totals", "grand total", "sum")
_STATISTIC = re.compile(
    r"average|avg|mean|median|variance|count|std|st(d|andard)?\W*dev(iation)?|(25|50|75)%"
)
_EXTREMES = {"min": min, "minimum": min, "max": max, "maximum": max}
"""These labels are also people's names, so the row's numbers must confirm them."""
_FOOTNOTE = re.compile(r"((data )?sources?|notes?|remarks?|legend) ?:")
_PROSE = re.compile(r"[*†]|.*: |(\S+ ){3}")

Cells = Sequence[Cell]


def footer_start(rows: Sequence[Cells]) -> int:
    """Return the index of the footer's first row, or the number of rows if there is no footer."""
    start = len(rows)
    while start > max(1, len(rows) - _MAX_FOOTER_ROWS) and (
        _label_position(rows[start - 1]) is not None or _is_footnote(rows[start - 1], rows[0])
    ):
        start -= 1
    while start < len(rows) and _is_like_data(rows[start], rows[:start]):
        start += 1
    return start


def _label_position(cells: Cells) -> int | None:
    """Return the index of a footer label: any cell for totals, and the first for statistics."""
    labels = {i: _label(cell) for i, cell in enumerate(cells) if cell != ""}
    first = min(labels)
    if len(labels) > 1 and (labels[first] in _EXTREMES or _STATISTIC.fullmatch(labels[first])):
        return first
    return next((i for i, label in labels.items() if label in _TOTALS), None)


def _is_footnote(cells: Cells, first_row: Cells) -> bool:
    text, *more = [str(cell).casefold() for cell in cells if cell != ""]
    stands_out = not more and sum(cell != "" for cell in first_row) > 1
    return bool(_FOOTNOTE.match(text) or (stands_out and _PROSE.match(text)))


def _is_like_data(cells: Cells, above: Sequence[Cells]) -> bool:
    """Return whether a row's label is only an id, or a category that other rows have too."""
    if (position := _label_position(cells)) is None:
        return False
    if extreme := _EXTREMES.get(_label(cells[position])):
        filled = (i for i, cell in enumerate(cells) if cell != "" and i != position)
        return any(_numbers([cells], i) != [extreme(_numbers(above, i), default=0)] for i in filled)
    return any(cells[position] in row[position : position + 1] for row in above)


def _label(cell: Cell) -> str:
    return str(cell).casefold().rstrip(":.")


def _numbers(rows: Sequence[Cells], position: int) -> list[float]:
    cells = {i: row[position] for i, row in enumerate(rows) if position < len(row)}
    return list(Column("", cells).numbers_by_record().values())
