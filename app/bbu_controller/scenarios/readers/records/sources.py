"""The choice of the columns that give a quantity, and the conversion of their values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from bbu_controller.errors import quoted
from bbu_controller.scenarios.readers.names.name_map import FileMap
from bbu_controller.scenarios.readers.names.quantities import Figure, Match, Quantity, Text
from bbu_controller.scenarios.readers.names.units import UNITS, Dimension, Unit, without_unit
from bbu_controller.scenarios.readers.records.columns import Column, Records, number_in
from bbu_controller.scenarios.readers.records.timestamps import elapsed_ms, is_timestamp


class Source(NamedTuple):
    """A column that gives a quantity."""

    column: Column
    match: Match
    is_mapped: bool = False
    dimension: Dimension | None = None
    """A figure's dimension, from the unit in its values or else from that in its name."""
    factor: float = 1.0
    """The multiple that `--map` puts before a unit."""
    origin: "Source | None" = None
    """The times to subtract, for `--map KEY=A-B`."""

    @property
    def names(self) -> list[str]:
        return [self.column.name, *(self.origin.names if self.origin else ())]

    @property
    def unit_name(self) -> str:
        """The unit that the numbers are taken in, as the table of what was read shows it."""
        unit = self.match.unit.spelling if self.match.unit else "in each value"
        return unit if self.factor == 1 else f"{self.factor:g} {unit}".strip()

    def in_unit(self, unit: Unit) -> "Source":
        return self._replace(match=self.match._replace(unit=unit), dimension=unit.dimension)

    def amount(self, i: int, mark: str | None) -> float:
        """Return the converted number of record `i`, or raise a `ValueError` with the cause."""
        cell, unit = self.column.values.get(i, ""), self.match.unit
        value, own_unit = without_unit(cell)
        if own_unit:
            unit = own_unit if own_unit.dimension is self.dimension else None
        if self.dimension is Dimension.ANGLE:  # No angle is in the thousands.
            mark = "," if "," in str(value) else "."
        customary = self.column.mark if self.column.mark in str(value) else None
        try:
            if unit is None:
                raise ValueError("Expected a number with a unit like the others")
            number = number_in(value, mark or customary)
        except ValueError as error:
            place = quoted(self.column.name)
            raise ValueError(f"{error} under {place}, not {quoted(cell)}.") from None
        amount = self.factor * unit.convert(number)
        if self.origin:
            return round(amount - self.origin.amount(i, mark), 6)
        return number if amount == number else float(f"{amount:.15g}")  # So 0.07 s is just 70 ms.


def mapped_sources(quantity: Quantity, records: Records, names: FileMap) -> list[Source] | None:
    """Return the sources that `--map` names: none for `none`, and None if it names no column."""
    entry, columns = names.entries.get(quantity.key), {c.name: c for c in records.columns}
    is_time = isinstance(quantity, Figure) and Dimension.TIME in quantity.dimensions
    if entry and is_time and not entry.find(list(columns))[0]:
        for name, end in columns.items():
            starts, unit = entry.find(list(columns), after=f"{name}-")
            if starts:
                entry.is_used = True
                return [_difference(quantity, end, columns[starts[0]], unit, records, names)]
    if (found := names.find(quantity.key, list(columns), records.noun)) is None:
        return None
    chosen, unit = found
    return [_mapped(quantity, c, unit, names) for c in records.columns if c.name in chosen]


def best_sources(quantity: Quantity, columns: Sequence[Column], is_sparse: bool) -> list[Source]:
    """Return the columns whose names match a quantity best. In a graph, the others follow."""
    sources = [
        _source(quantity, column, match)
        for column in columns
        if (match := quantity.match(column.name)) and _is_clear(quantity, column, match, is_sparse)
    ]
    sources.sort(key=lambda source: source.match.rank)
    return [s for s in sources if is_sparse or s.match.rank == sources[0].match.rank]


def _is_clear(quantity: Quantity, column: Column, match: Match, is_sparse: bool) -> bool:
    if isinstance(quantity, Text):
        return True
    has_unit = bool(match.unit or column.stated_dimension(quantity.dimensions))
    # Text under a plain name is a fault to report, unless a graph can do without the figure.
    may_be_text = match.has_unknown_words or (is_sparse and not quantity.has_default)
    return match.is_clear and has_unit and not (may_be_text and not column.numbers)


def _source(quantity: Quantity, column: Column, match: Match) -> Source:
    """Return a source whose values' unit overrides its name's: `500 cycles/bit` under `cycles`."""
    if isinstance(quantity, Text):
        return Source(column, match)
    named = match.unit.dimension if match.unit else None
    dimension = column.stated_dimension(quantity.dimensions) or named
    fitting = match if dimension is named else match._replace(unit=None)
    return Source(column, fitting, dimension=dimension)


def _mapped(quantity: Quantity, column: Column, added: str, names: FileMap) -> Source:
    entry, unit, factor = names.entries[quantity.key], None, 1.0
    if isinstance(quantity, Figure):
        unit, factor = entry.unit(quantity, column.name, added)
        if unit is None and not column.stated_dimension(quantity.dimensions):
            raise entry.fault(f"The name has no unit. Add {names.template(quantity, column.name)}")
    return _source(quantity, column, Match((), unit))._replace(is_mapped=True, factor=factor)


def _difference(
    figure: Quantity, end: Column, start: Column, unit: str, records: Records, names: FileMap
) -> Source:
    """Return the source of one time less another. Both are numbers, or both are timestamps."""
    if end.values and not end.numbers:
        pair = [{i: v for i, v in c.values.items() if is_timestamp(v)} for c in (end, start)]
        cells = [(records.places[i], text) for stamps in pair for i, text in stamps.items()]
        times_ms = iter(elapsed_ms(cells, end.name))
        end, start = (
            replace(column, values={**column.values, **{i: next(times_ms) for i in stamps}})
            for column, stamps in zip((end, start), pair, strict=True)
        )
        origin = Source(start, Match(()), is_mapped=True).in_unit(UNITS["ms"])
        return origin._replace(column=end, origin=origin)
    source = _mapped(figure, end, unit, names)
    has_own_unit = isinstance(figure, Figure) and figure.unit_in(start.name)
    origin = _mapped(figure, start, "", names) if has_own_unit else source._replace(column=start)
    return source._replace(origin=origin)
