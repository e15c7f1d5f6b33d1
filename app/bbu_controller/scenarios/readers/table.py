"""The reader of tables, which may have titles above the header, blank rows and a footer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

from bbu_controller.errors import InvalidInputError, MalformedError, TooLargeError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers.columns import Column, Records
from bbu_controller.scenarios.readers.fields import Fields, read_fields, report
from bbu_controller.scenarios.readers.footers import footer_start
from bbu_controller.scenarios.readers.headers import Header, find_header
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.names import Figure, Quantity, Text
from bbu_controller.scenarios.readers.sheets import Cell, is_comment, read_sheets

MAX_ROWS = 200_000


@dataclass(frozen=True)
class Row:
    line: int
    values: dict[str, Any]
    """The values by field: text, or a number in the Scenario's unit. Empty cells are left out."""

    def fault(self, detail: str) -> InvalidInputError:
        return InvalidInputError(f"Line {self.line}: {detail}")


@dataclass(frozen=True)
class Table:
    headers: dict[str, str]
    """The header of each field, as the file spells it."""
    rows: list[Row]

    def copy(self) -> Self:
        return replace(self, rows=[Row(row.line, dict(row.values)) for row in self.rows])

    def require(self, field: str) -> None:
        """Raise an error at an empty cell, if the table has this column."""
        for row in self.rows if field in self.headers else ():
            if field not in row.values:
                raise row.fault(f"The cell under {quoted(self.headers[field])} is empty.")

    def require_unique(self, field: str, hint: str) -> None:
        self.require(field)
        lines: dict[str, int] = {}
        for row in self.rows if field in self.headers else ():
            if (first := lines.setdefault(row.values[field], row.line)) != row.line:
                value, header = quoted(row.values[field]), quoted(self.headers[field])
                raise row.fault(
                    f"{value} under {header} must be unique, but is on line {first}. {hint}"
                )


def read_table(
    data: bytes, quantities: Sequence[Quantity], names: FileMap, encoding: str | None, note: Note
) -> tuple[Table, Fields]:
    """Return a table and its fields. The caller must raise the fields' doubts."""
    header = find_header(read_sheets(data, encoding, note), quantities, names, note)
    records, lines = read_records(header, note)
    if not lines:
        raise InvalidInputError("Expected rows, but there is only a header.")
    fields = read_fields(records, quantities, names)
    if header.is_synthetic and not fields.sources:
        figures = (q for q in quantities if isinstance(q, Figure))
        figure = next(q for q in figures if q.usual_units and not q.owners)
        example = names.flag(figure.key, header.names[:2][-1], figure.usual_units.split()[0])
        raise MalformedError(
            f"Expected a header row with some of: {', '.join(q.key for q in quantities)}. "
            f"With none, name columns by their numbers, as in: {example}"
        )
    report(fields, records, quantities, note)
    for quantity in (q for q in quantities if q.field in fields.sources):
        _tidy(fields, quantity)
    headers = {field: sources[0].column.name for field, sources in fields.sources.items()}
    return Table(headers, [Row(*pair) for pair in zip(lines, fields.values, strict=True)]), fields


def read_records(header: Header, note: Note) -> tuple[Records, list[int]]:
    """Return the rows below a header, and their line numbers."""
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
        _check_cells(Row(line, {}), cells, len(names), delimiter)
        for column, cell in zip(values, cells, strict=False):
            if cell != "":
                column[i] = cell
    places, mark = [f"Line {line}" for line, _ in rows], "," if delimiter == ";" else "."
    records = Records("column", places, list(map(Column, names, values)), customary_mark=mark)
    return records, [line for line, _ in rows]


def _tidy(fields: Fields, quantity: Quantity) -> None:
    """Make ids text, and round converted figures so that 0.07 s is exactly 70 ms."""
    field, source = quantity.field, fields.sources[quantity.field][0]
    unit = source.match.unit
    for values in (values for values in fields.values if field in values):
        if isinstance(quantity, Text):
            values[field] = str(values[field])
        elif unit is None or unit.factor != 1 or source.factor != 1 or unit.in_db:
            values[field] = float(f"{values[field]:.15g}")


def _check_cells(row: Row, cells: list[Cell], width: int, delimiter: str) -> None:
    if any(cell != "" for cell in cells[width:]):
        hint = " A number with a comma needs quotes." if delimiter == "," else ""
        raise row.fault(f"Expected {width} cells as in the header, not {len(cells)}.{hint}")
    texts = (cell for cell in cells if delimiter and isinstance(cell, str) and "\n" in cell)
    if any(text.count(delimiter) >= width - 1 > 0 for text in texts):
        raise row.fault("A quote opens here and takes in the rows that follow.")
