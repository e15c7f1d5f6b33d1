"""The reader of tables, which may have titles above the header, blank rows and a footer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

from bbu_controller.errors import InvalidInputError, TooLargeError
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.names.quantities import Quantity
from bbu_controller.scenarios.readers.records.columns import MAX_ROWS, Column, Records
from bbu_controller.scenarios.readers.records.outcome import conclude
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.tables.footers import footer_start
from bbu_controller.scenarios.readers.tables.headers import Header, find_header
from bbu_controller.scenarios.readers.tables.sheets import Cell, is_comment, read_sheets


@dataclass(frozen=True)
class Row:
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
    sheets = read_sheets(data, context.encoding, context.note)
    records = read_records(find_header(sheets, quantities, context), context.note)
    if not records.places:
        raise InvalidInputError("Expected rows, but there is only a header.")
    return Reading(records, quantities, context)


def finish(reading: Reading) -> Table:
    """Return the good rows of a reading, or raise an error with all of its problems."""
    conclude(reading)
    rows = map(Row, reading.records.places, reading.values)
    good = [row for i, row in enumerate(rows) if i not in reading.faults]
    return Table({field: reading.name_of(field) for field in reading.sources}, good)


def read_records(header: Header, note: Note) -> Records:
    """Return the rows below a header."""
    names, delimiter = header.names, header.sheet.delimiter
    body = (
        (line, cells)
        for line, cells in header.sheet.lines()
        if line > header.line and (header.is_synthetic or cells != names) and not is_comment(cells)
    )
    rows = list(islice(body, MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        raise TooLargeError(f"The table exceeds the limit of {MAX_ROWS:,} rows.")
    end = footer_start([cells for _, cells in rows])
    if end < len(rows):
        note(f"Ignored the totals, statistics or notes from line {rows[end][0]} on.")
        del rows[end:]

    values: list[dict[int, Cell]] = [{} for _ in names]
    for i, (line, cells) in enumerate(rows):
        _check_cells(Row(f"Line {line}", {}), cells, len(names), delimiter)
        for column, cell in zip(values, cells, strict=False):
            if cell != "":
                column[i] = cell
    mark = "," if delimiter == ";" else "."
    columns = [Column(name, own, mark) for name, own in zip(names, values, strict=True)]
    return Records("column", [f"{header.sheet.row_noun} {line}" for line, _ in rows], columns)


def _check_cells(row: Row, cells: list[Cell], width: int, delimiter: str) -> None:
    if any(cell != "" for cell in cells[width:]):
        hint = " A number with a comma needs quotes." if delimiter == "," else ""
        raise row.fault(f"Expected {width} cells as in the header, not {len(cells)}.{hint}")
    texts = (cell for cell in cells if delimiter and isinstance(cell, str) and "\n" in cell)
    if any(text.count(delimiter) >= width - 1 > 0 for text in texts):
        raise row.fault("A quote opens here and takes in the rows that follow.")
