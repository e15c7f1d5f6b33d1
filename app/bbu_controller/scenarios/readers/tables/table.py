"""The reader of tables: rows of cells below a header, or JSON objects."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, Self

from bbu_controller.errors import (
    BbuError,
    InvalidInputError,
    MalformedError,
    TooLargeError,
    check_limit,
    quoted,
)
from bbu_controller.files.json_text import load_json
from bbu_controller.files.text import Note, decode
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.names.quantities import Quantity
from bbu_controller.scenarios.readers.records.columns import Column, Records, columns_of
from bbu_controller.scenarios.readers.records.outcome import conclude
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.tables import sheets
from bbu_controller.scenarios.readers.tables.footers import footer_start
from bbu_controller.scenarios.readers.tables.headers import Header, find_header

_MAX_ROWS, _MAX_JSON_CELLS = 200_000, 20_000_000
_LIST, _LINES = r"\[\s*\{", r"\{[^\r\n]*\}[ \t]*[\r\n]\s*\{"
_ONE_LINE = r'\{(?![^\r\n]*"(network|round_ms)")[^\r\n]*\}\Z'
"""A single object on one line is a row too, unless it is a Scenario or a trace."""


class Row(NamedTuple):
    place: str
    values: dict[str, Any]
    """The values by field: text, or a number in the Scenario's unit. Empty cells are left out."""

    def fault(self, detail: str) -> InvalidInputError:
        return InvalidInputError(f"{self.place}: {detail}")


@dataclass(frozen=True)
class Table:
    headers: dict[str, str]
    """The header of each field, as the file spells it."""
    rows: list[Row]

    def copy(self) -> Self:
        return replace(self, rows=[Row(row.place, dict(row.values)) for row in self.rows])


def read_table(data: bytes, quantities: Sequence[Quantity], context: Context) -> Reading:
    """Return the reading of a table, which the caller checks further and passes to `finish`."""
    text = "" if sheets.is_archive(data) else decode(data, context.encoding, context.note)
    if is_json_table(text):
        records = _json_records(text)
    elif text.lstrip().startswith(("{", "[{", "[\n", "<?xml")):
        raise MalformedError(f"This is a document of JSON or XML. {sheets.FORMATS}.")
    else:
        found = sheets.of_workbook(data) if sheets.is_archive(data) else sheets.of_text(text)
        records = records_below(find_header(found, quantities, context), context.note)
    if not (records.places and records.columns):
        raise InvalidInputError("Expected rows, but there is only a header.")
    return Reading(records, quantities, context)


def finish(reading: Reading) -> Table:
    """Return the good rows of a reading, or raise an error with all of its problems."""
    conclude(reading)
    places = enumerate(reading.records.places)
    good = [Row(place, reading.record(i)) for i, place in places if i not in reading.faults]
    return Table({field: reading.name_of(field) for field in reading.sources}, good)


def records_below(header: Header, note: Note) -> Records:
    """Return the rows between a header and any footer."""
    rows = list(islice(header.body(), _MAX_ROWS + 1))
    if len(rows) > _MAX_ROWS:
        raise TooLargeError(f"The table exceeds the limit of {_MAX_ROWS:,} rows.")
    if (end := footer_start([cells for _, cells in rows])) < len(rows):
        note(f"Ignored the totals, statistics or notes from line {rows[end][0]} on.")
        del rows[end:]
    values: list[dict[int, sheets.Cell]] = [{} for _ in header.names]
    for i, (line, cells) in enumerate(rows):
        if fault := _fault_of_cells(cells, len(values), header.sheet.delimiter):
            raise InvalidInputError(f"Line {line}: {fault}")
        for column, cell in zip(values, cells, strict=False):
            if cell != "":
                column[i] = cell
    mark = "," if header.sheet.delimiter == ";" else "."
    columns = [Column(name, own, mark) for name, own in zip(header.names, values, strict=True)]
    return Records("column", [f"Line {line}" for line, _ in rows], columns)


def _fault_of_cells(cells: list[sheets.Cell], width: int, delimiter: str) -> str | None:
    if any(cell != "" for cell in cells[width:]):
        hint = " A number with a comma needs quotes." if delimiter == "," else ""
        return f"Expected {width} cells as in the header, not {len(cells)}.{hint}"
    texts = (cell for cell in cells if delimiter and isinstance(cell, str) and "\n" in cell)
    if any(text.count(delimiter) >= width - 1 > 0 for text in texts):
        return "A quote opens here and takes in the rows that follow."
    return None


def is_json_table(text: str) -> bool:
    """Return whether a text has a JSON object on each line (JSON Lines), or a list of them."""
    return bool(re.match(f"{_LIST}|{_LINES}|{_ONE_LINE}", text.strip()))


def _json_records(text: str) -> Records:
    rows = {}
    for place, item in _json_items(text):
        if not isinstance(item, dict):
            raise MalformedError(f"{place}: Expected a JSON object, not {quoted(item)}.")
        if any(value not in (None, "") for value in item.values()):
            rows[place] = item
        check_limit(len(rows), _MAX_ROWS, "rows")
    columns = columns_of(rows.values(), sheets.to_cell)
    check_limit(len(columns) * len(rows), _MAX_JSON_CELLS, "cells")
    return Records("column", list(rows), columns)


def _json_items(text: str) -> Iterator[tuple[str, Any]]:
    """Yield each item of a JSON list or of JSON Lines, after its place for messages."""
    if text.lstrip().startswith("["):
        yield from ((f"Object {number}", item) for number, item in enumerate(load_json(text), 1))
        return
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        try:
            if line.strip():
                yield f"Line {number}", load_json(line)
        except BbuError as error:
            raise type(error)(f"Line {number}: {error.detail.replace('line 1, ', '')}") from None
