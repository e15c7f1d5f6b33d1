"""Values by name, from a table or a graph, and the parsing of their numbers in any locale."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from typing import Any, NamedTuple

from bbu_controller.errors import check_limit
from bbu_controller.scenarios.readers.names.units import without_unit

MAX_NAMES = 500
"""The limit on a table's columns, or on the attributes of a graph's nodes or links."""
SAMPLE = 200
"""This many of a column's values decide whether it holds numbers, and in which dimension."""

_SPELLING = str.maketrans("−–’'\xa0\u202f０１２３４５６７８９．，－", "--    0123456789.,-")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER_BY_MARK = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)"
        rf"(\d*|[1-9]\d{{0,2}}([ {group}]\d{{3}})+)"  # The whole part, plain or in thousands.
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


@dataclass(frozen=True, eq=False)
class Column:
    """The values under one name, by the position of their record. Blanks are left out."""

    name: str
    values: Mapping[int, Any]
    mark: str = "."
    """The decimal mark where no number shows it."""

    @cached_property
    def numbers(self) -> list[float]:
        """A sample of the numbers without their units, or none unless most values are numbers."""
        numbers = list(self.numbers_by_record(SAMPLE).values())
        return numbers if 2 * len(numbers) > min(len(self.values), SAMPLE) else []

    def numbers_by_record(self, limit: int | None = None) -> dict[int, float]:
        """Return those of the first values that are numbers, without their units."""
        numbers = {}
        for i, value in islice(self.values.items(), limit):
            with suppress(ValueError):
                numbers[i] = to_number(without_unit(value)[0], self.mark)
        return numbers

    @property
    def counts_up(self) -> bool:
        """Whether each number is one more than the last."""
        return len(self.numbers) > 1 and all(b - a == 1 for a, b in pairwise(self.numbers))


class Records(NamedTuple):
    """The rows of a table, or the nodes or the links of a graph."""

    noun: str
    """The word for a column in messages, such as "column" or "link attribute"."""
    places: list[str]
    """The location of each record in messages, such as "Line 7"."""
    columns: Sequence[Column]
    is_sparse: bool = False
    """This is true of a graph, whose records may give one quantity under different names."""


def columns_of(
    objects: Iterable[Mapping[str, Any]], to_cell: Callable[[Any], Any], mark: str = "."
) -> list[Column]:
    """Return a column for each name in rows of JSON, nodes or links. A blank's cell is `""`."""
    columns: dict[str, dict[int, Any]] = {}
    for i, members in enumerate(objects):
        for name, value in _flattened(members):
            cells = columns.setdefault(name, {})
            if (cell := to_cell(value)) != "":
                cells[i] = cell
        check_limit(len(columns), MAX_NAMES, "names")
    return [Column(name, cells, mark) for name, cells in columns.items()]


def _flattened(members: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield an object's values: inner ones as `task.size` or `pos.x`, and a list as `a|b`."""
    for key, value in members.items():
        name = f"{prefix}{key}"
        if isinstance(value, list) and len(value) in (2, 3) and name.casefold().startswith("pos"):
            value = dict(zip("xyz", value, strict=False))
        if isinstance(value, dict):
            yield from _flattened(value, f"{name}.")
        else:
            yield name, "|".join(map(str, value)) if isinstance(value, list) else value


def to_number(value: Any, mark: str | None) -> float:
    """Parse a number or raise `ValueError`. `mark` settles whether 1,234 is near 1 or 1,000."""
    if type(value) in (int, float) and abs(value) < 1e308:
        return float(value)
    if not (marks := _possible_marks(value)):
        raise ValueError("Expected a number")
    if _EITHER_WAY.fullmatch(text := value.translate(_SPELLING)):
        if mark not in marks:
            whole = re.sub("[.,]", "", text)
            raise ValueError(f"Expected a number that reads one way only, {whole} or {text}0")
        marks = [mark]
    number = float(re.sub(rf"[^-+\deE{marks[0]}]", "", text).replace(",", "."))
    if not math.isfinite(number):
        raise ValueError("Expected a finite number")
    return number


def is_number(cell: str | float) -> bool:
    return not isinstance(cell, str) or bool(_possible_marks(cell))


def decimal_mark(columns: Iterable[Column]) -> str | None:
    """Return the decimal mark of some columns: None if no number shows it, both if they differ."""
    cells = (without_unit(cell)[0] for column in columns for cell in column.values.values())
    shown = {marks[0] for cell in cells if len(marks := _possible_marks(cell)) == 1}
    return "".join(sorted(shown)) or None


def _possible_marks(value: Any) -> list[str]:
    """Return the decimal marks with which a value is the text of a number."""
    text = value.translate(_SPELLING) if isinstance(value, str) else ""
    return [mark for mark, form in _NUMBER_BY_MARK.items() if form.fullmatch(text)]
