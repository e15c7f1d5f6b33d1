"""Rows of cells, from delimited text as people save it or from an `.xlsx` workbook."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, time
from functools import partial
from typing import Any, NamedTuple

from bbu_controller.errors import BbuError, MalformedError, check_limit
from bbu_controller.files.text import MAX_BYTES
from bbu_controller.scenarios.readers.records.columns import MAX_NAMES

Cell = str | float
Line = tuple[int, list[Cell]]
"""A row, with the number of the line that it starts on."""

FORMATS = (
    "Tables are read from .xlsx, from JSON Lines or a JSON list of objects, and from text with "
    "commas, semicolons, tabs, bars or spaces"
)
DELIMITERS = ";,\t| "
"""The semicolon goes first: it wins the tie for a single column, where a comma is no delimiter."""
_WORKSHEET_ROWS = 2**20
"""The most rows that Excel allows."""


class Sheet(NamedTuple):
    """A worksheet, or one way to split a text."""

    read: Callable[[], Iterator[Line]]
    delimiter: str = ""
    title: str = ""
    remark_signs: tuple[str, ...] = ()

    def lines(self) -> Iterator[Line]:
        """Yield the rows that are not blank and start with none of the `remark_signs`."""
        for line, cells in self.read():
            if any(cells) and not str(cells[0]).startswith(self.remark_signs):
                yield line, cells


def is_archive(data: bytes) -> bool:
    """Return whether the data starts with the signature of a ZIP or a legacy Office file."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def of_text(text: str) -> list[Sheet]:
    text = text.rstrip("\x1a")  # DOS ends a file with this character.
    return [Sheet(partial(_text_lines, text, delimiter), delimiter) for delimiter in DELIMITERS]


def _text_lines(text: str, delimiter: str) -> Iterator[Line]:
    lines = io.StringIO(text, newline="")
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for raw in reader:
            yield line, [to_cell(cell) for cell in raw]
            line = reader.line_num + 1
    except csv.Error as error:
        raise MalformedError(f"Line {line} is not CSV: {error}.") from None


def of_workbook(data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        check_limit(sum(part.file_size for part in parts), MAX_BYTES, "unpacked bytes")
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it skips.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except BbuError:
        raise
    except Exception:  # The library has no error of its own for a damaged file.
        raise MalformedError(
            f"This is an archive, or a workbook that is damaged or not .xlsx. {FORMATS}."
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
        cells = [to_cell(value) for value in raw[: MAX_NAMES + 1]]
        while cells and cells[-1] == "":
            cells.pop()
        yield line, cells


def to_cell(value: object) -> Cell:
    """Return a cell as text, but keep a stored fraction as a float, which needs no decimal mark."""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else value
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value).strip().strip("\u200b\ufeff")
