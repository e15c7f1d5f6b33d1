"""Rows of cells, from delimited text as people save it, an `.xlsx` workbook or JSON objects."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from datetime import date, time
from functools import partial
from typing import Any, NamedTuple

from bbu_controller.errors import BbuError, MalformedError, TooLargeError
from bbu_controller.files.text import MAX_BYTES, Note, decode
from bbu_controller.scenarios.readers.records.columns import MAX_NAMES
from bbu_controller.scenarios.readers.tables.json_rows import is_json_table, json_rows

Cell = str | float
Line = tuple[int, list[Cell]]
"""A row that is not blank, with the number of the line that it starts on."""

_FORMATS = (
    "Tables are read from .xlsx, from JSON Lines or a JSON list of objects, and from text with "
    "commas, semicolons, tabs, bars or spaces"
)
_WORKSHEET_ROWS = 2**20
"""The most rows that Excel allows."""

# The semicolon goes first: it wins the tie for a single column, where a comma is no delimiter.
DELIMITERS = ";,\t| "


class Sheet(NamedTuple):
    """A worksheet, or one way to split a text."""

    lines: Callable[[], Iterator[Line]]
    delimiter: str = ""
    title: str = ""
    names: Sequence[str] = ()
    """The names of the columns, if the format states them and no row is a header."""
    row_noun: str = "Line"


def is_archive(data: bytes) -> bool:
    """Return whether the data starts with the signature of a ZIP or a legacy Office file."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, encoding: str | None, note: Note) -> list[Sheet]:
    if is_archive(data):
        return _worksheets(data)
    text = decode(data, encoding, note).rstrip("\x1a")
    if is_json_table(text):
        noun, names, rows = json_rows(text)
        lines = [(n, [_cell(row.get(name)) for name in names]) for n, row in rows.items()]
        return [
            Sheet(
                lambda: (line for line in lines if set(line[1]) - {""}), names=names, row_noun=noun
            )
        ]
    if text.lstrip().startswith(("{", "[{", "[\n", "<?xml")):
        raise MalformedError(f"This is a document of JSON or XML. {_FORMATS}.")
    return text_sheets(text)


def text_sheets(text: str) -> list[Sheet]:
    return [Sheet(partial(_text_lines, text, delimiter), delimiter) for delimiter in DELIMITERS]


def is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith("#") and all(cell == "" for cell in cells[1:])


def _text_lines(text: str, delimiter: str) -> Iterator[Line]:
    lines = io.StringIO(text, newline="")
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for raw in reader:
            cells = [_cell(cell) for cell in raw]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise MalformedError(f"Line {line} is not CSV: {error}.") from None


def _worksheets(data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise TooLargeError(f"The workbook exceeds the limit of {MAX_BYTES:,} bytes, unpacked.")
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it skips.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except BbuError:
        raise
    except Exception:  # The library has no error of its own for a damaged file.
        raise MalformedError(
            f"This is an archive, or a workbook that is damaged or not .xlsx. {_FORMATS}."
        ) from None
    return [Sheet(partial(_worksheet_lines, sheet), title=sheet.title) for sheet in book.worksheets]


def _worksheet_lines(sheet: Any) -> Iterator[Line]:
    sheet.reset_dimensions()  # Many programs state them wrongly.
    rows = sheet.iter_rows(values_only=True)
    for line in range(1, _WORKSHEET_ROWS + 1):
        try:
            with warnings.catch_warnings(action="ignore"):
                raw = next(rows, None)
        except Exception as error:
            raise MalformedError(f"The workbook is damaged at row {line}.") from error
        if raw is None:
            return
        cells = [_cell(value) for value in raw[: MAX_NAMES + 1]]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield line, cells


def _cell(value: object) -> Cell:
    """Return a cell as text, but keep a stored fraction as a float, which needs no decimal mark."""
    if isinstance(value, float) and not value.is_integer():
        return value
    if isinstance(value, float):
        return f"{value:.0f}"
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value).strip().strip("\u200b\ufeff")
