"""Values by name: the columns of a table, or the attributes of a graph's nodes or links."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from typing import Any

from bbu_controller.scenarios.readers.names.units import Dimension, without_unit
from bbu_controller.scenarios.readers.records.numbers import to_number

MAX_ROWS = 200_000
MAX_NAMES = 500
"""The limit on a table's columns, or on the attributes of a graph's nodes or links."""

_SAMPLE = 200
"""This many of a column's values decide whether it holds numbers."""


@dataclass(frozen=True, eq=False)
class Column:
    """The values under one name, by the position of their record. Blanks are left out."""

    name: str
    values: Mapping[int, Any]
    mark: str = "."
    """The decimal mark where no number shows it."""

    @cached_property
    def numbers(self) -> list[float]:
        """Return a sample of the numbers without units, or none unless most values are numbers."""
        numbers = list(self.numbers_by_record(_SAMPLE).values())
        return numbers if 2 * len(numbers) > min(len(self.values), _SAMPLE) else []

    def numbers_by_record(
        self, limit: int | None = None, mark: str | None = None
    ) -> dict[int, float]:
        """Return those of the first values that are numbers, without their units."""
        numbers = {}
        for i, value in islice(self.values.items(), limit):
            with suppress(ValueError):
                numbers[i] = number_in(without_unit(value)[0], mark or self.mark)
        return numbers

    @property
    def counts_up(self) -> bool:
        """Whether each number is one more than the last."""
        return len(self.numbers) > 1 and all(b - a == 1 for a, b in pairwise(self.numbers))

    @property
    def numbers_the_rows(self) -> bool:
        """Whether the column counts up from 0 or 1, or does so at all as the first of no header."""
        return self.counts_up and (self.name == "1" or self.numbers[:3] in ([0, 1, 2], [1, 2, 3]))

    def stated_dimension(self, among: Sequence[Dimension]) -> Dimension | None:
        """Return the dimension of the unit that the values carry, as `5 ms` does, or None."""
        units = (without_unit(value)[1] for value in islice(self.values.values(), _SAMPLE))
        return next((unit.dimension for unit in units if unit and unit.dimension in among), None)


@dataclass(frozen=True)
class Records:
    """The rows of a table, or the nodes or the links of a graph."""

    noun: str
    """The word for a column in messages, such as "column" or "link attribute"."""
    places: Sequence[str]
    """The location of each record in messages, such as "Line 7"."""
    columns: Sequence[Column]
    is_sparse: bool = False
    """This is true of a graph, whose records may give one quantity under different names."""


def number_in(value: Any, mark: str | None) -> float:
    """Return a value as a number, or raise a `ValueError` that says what was expected."""
    if isinstance(value, str):
        return to_number(value, mark)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
        raise ValueError("Expected a number")
    return float(value)
