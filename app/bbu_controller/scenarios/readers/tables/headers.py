"""The detection of a table's sheet or delimiter, and of its header row."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, zip_longest
from statistics import median_high
from typing import NamedTuple

from bbu_controller.errors import InvalidInputError, MalformedError, check_limit, quoted
from bbu_controller.scenarios.readers import listed
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.names.name_map import FileMap
from bbu_controller.scenarios.readers.names.quantities import Quantity, Text, squash
from bbu_controller.scenarios.readers.names.units import to_unit, without_unit
from bbu_controller.scenarios.readers.records.columns import MAX_NAMES, is_number
from bbu_controller.scenarios.readers.tables.sheets import DELIMITERS, Cell, Line, Sheet

SHEET = Text("sheet", [])
"""The key of `--map` that chooses a workbook's sheet."""

_HEADER_WITHIN = 30
_WIDE = 20
"""A row with more filled cells than this is no title."""


class Header(NamedTuple):
    sheet: Sheet
    line: int
    names: list[str]
    score: int = 0
    """The score is two for each quantity that the row names, and one for each that it may name."""
    is_synthetic: bool = False
    """This is true if the table has no header, so that its columns are called 1, 2 and so on."""

    def body(self) -> Iterator[Line]:
        """Yield the rows below the header, without comments and repeats of the header."""
        for line, cells in self.sheet.lines():
            is_repeat = cells == self.names and not self.is_synthetic
            if line > self.line and not (is_repeat or _is_comment(cells)):
                yield line, cells


def find_header(
    sheets: Sequence[Sheet], quantities: Sequence[Quantity], context: Context, min_columns: int = 1
) -> Header:
    """Return the header, in any sheet or with any delimiter, that names the most quantities."""
    names, titles = context.names, [sheet.title for sheet in sheets if sheet.title]
    if titles and (found := names.find(SHEET.key, titles, "sheet")) and found[0]:
        sheets = [sheet for sheet in sheets if sheet.title in found[0]]
    headers = [header for sheet in sheets for header in _headers(sheet, quantities, names)]
    if not headers:
        raise MalformedError("Expected a table, but the file is empty.")

    def merit(header: Header) -> tuple[bool, int, bool]:
        """Rank a header. A sheet named for the kind of file wins; a row that splits wins a tie."""
        is_titled = header.score > 0 and names.kind.removesuffix("s") in squash(header.sheet.title)
        is_split = header.sheet.delimiter != " " and len(header.names) > 1
        return is_titled, header.score, is_split

    known = [header for header in headers if header.score and len(header.names) >= min_columns]
    best = max(known, key=merit) if known else _unrecognised_header(sheets)
    if len(sheets) > 1 and titles:
        rivals = dict.fromkeys(h.sheet.title for h in headers if merit(h) == merit(best))
        if len(rivals) > 1:
            flag = names.flag(SHEET.key, "NAME")
            raise InvalidInputError(f"Choose one of the sheets {listed(rivals)} with {flag}")
        others = listed((title for title in titles if title != best.sheet.title), limit=30)
        context.note(f"Read the sheet {quoted(best.sheet.title)}, and not {others}.")
    check_limit(len(best.names), MAX_NAMES, "columns")
    return best


def _headers(sheet: Sheet, quantities: Sequence[Quantity], names: FileMap) -> Iterator[Header]:
    """Yield each row that may be the header, with its score."""
    lines = _opening(sheet.lines())
    for i, (line, cells) in enumerate(lines):
        if i > 1 and all(_width(row) > _WIDE for _, row in lines[i - 2 : i]):
            return  # No title is this wide, so the header lies above.
        header, below = [str(cell) for cell in cells], [row for _, row in lines[i + 1 :]]
        if sheet.delimiter == " ":
            header = header[header[0] == "#" :]
            # Spaces are the delimiter only of a row that has no other.
            is_candidate = _fits(header, below) and set("".join(header)).isdisjoint(DELIMITERS[:-1])
        else:
            is_candidate = header[0][:1] != "#" or (not _is_comment(cells) and _fits(header, below))
        if len(below) > 1 and _are_units(below[0], below[1]):
            line, pairs = lines[i + 1][0], zip_longest(header, below[0], fillvalue="")
            header = [f"{name} {unit}".strip(" -") for name, unit in pairs]
        words = [name for name in header[:MAX_NAMES] if name and not _is_figure(name)]
        yield Header(sheet, line, header, _score(words, quantities, names) if is_candidate else 0)


def _score(words: list[str], quantities: Sequence[Quantity], names: FileMap) -> int:
    scores: dict[str, int] = {}
    is_alone = len(words) == 1  # A title is, and may speak of a figure in other words.
    for quantity in quantities:
        entry = names.entries.get(quantity.key)
        found = [(2, name) for name in entry.find(words)[0]] if entry else []
        for name in words:
            if match := quantity.match(name):
                is_read = match.is_clear and (match.unit or isinstance(quantity, Text))
                is_prose = is_alone and (match.has_unknown_words or name.count(" ") > 2)
                found.append((2 if is_read and not is_prose else 1, name))
        if found:
            score, name = max(found)
            scores[name] = max(score, scores.get(name, 0))
    return sum(scores.values())


def _unrecognised_header(sheets: Sequence[Sheet]) -> Header:
    """Return the first full row if only later ones have numbers, or else a numbered header."""

    def width(sheet: Sheet) -> int:
        return median_high([len(cells) for _, cells in _opening(sheet.lines())] or [0])

    sheets = [sheet._replace(remark_signs=("#", "%")) for sheet in sheets]
    sheet = next((s for s in sheets if width(s) > 1), None) or max(sheets, key=width)
    usual = width(sheet)
    if not (full := [row for row in _opening(sheet.lines()) if len(row[1]) == usual]):
        raise MalformedError("Expected a table, but the file has only comments.")
    (line, first), (_, last) = full[0], full[-1]
    if any(map(_is_figure, last)) and not any(map(_is_figure, first)):
        return Header(sheet, line, [str(cell) for cell in first])
    return Header(sheet, line - 1, [str(n + 1) for n in range(usual)], is_synthetic=True)


def _opening(lines: Iterator[Line]) -> list[Line]:
    """Return the first rows. A wrong delimiter may leave a quote unclosed, which is no error."""
    first = list(islice(lines, 1))
    with suppress(MalformedError):
        first.extend(islice(lines, _HEADER_WITHIN - 1))
    return first


def _fits(header: list[str], below: list[list[Cell]]) -> bool:
    """Return whether a row below has as many cells, as under a header but not under a remark."""
    rows = [cells for cells in below if not str(cells[0]).startswith("#")]
    return not rows or any(_width(header) == _width(r) or len(header) == len(r) for r in rows)


def _are_units(cells: list[Cell], below: list[Cell]) -> bool:
    pairs = zip_longest(cells, below, fillvalue="")
    return all(cell in ("", "-") or (to_unit(str(cell)) and is_number(n)) for cell, n in pairs)


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith("#") and _width(cells) == 1


def _is_figure(cell: Cell) -> bool:
    return is_number(without_unit(cell)[0])


def _width(cells: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in cells)
