"""The choice of the columns that give a quantity, and the conversion of their values."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from bbu_controller.errors import quoted
from bbu_controller.scenarios.readers.names.name_map import FileMap
from bbu_controller.scenarios.readers.names.quantities import Figure, Match, Quantity
from bbu_controller.scenarios.readers.names.units import UNITS, Dimension, Unit, without_unit
from bbu_controller.scenarios.readers.records.columns import SAMPLE, Column, Records, to_number
from bbu_controller.scenarios.readers.records.timestamps import elapsed_ms


class Source(NamedTuple):
    """A column that gives a quantity."""

    column: Column
    match: Match
    dimension: Dimension | None = None
    """A figure's dimension, from the unit in its values or else from that in its name."""
    factor: float = 1.0
    """The multiple that `--map` puts before a unit."""
    origin: "Source | None" = None
    """The times to subtract, for `--map KEY=A-B`."""

    @classmethod
    def in_unit(cls, column: Column, unit: Unit) -> "Source":
        return cls(column, Match((), unit), unit.dimension)

    @property
    def names(self) -> list[str]:
        return [self.column.name, *(self.origin.names if self.origin else ())]

    @property
    def unit_name(self) -> str:
        """The unit that the numbers are taken in, as the table of what was read shows it."""
        unit = self.match.unit.spelling if self.match.unit else "in each value"
        return unit if self.factor == 1 else f"{self.factor:g} {unit}".strip()

    def amount(self, i: int, mark: str | None) -> float:
        """Return the converted number of record `i`, or raise a `ValueError` with the cause."""
        cell = self.column.values.get(i, "")
        value, unit = without_unit(cell)
        unit = unit or self.match.unit
        if self.dimension is Dimension.ANGLE:  # No angle is in the thousands.
            mark = "," if "," in str(value) else "."
        elif not mark and self.column.mark in str(value):
            mark = self.column.mark
        try:
            if unit is None or unit.dimension is not self.dimension:
                raise ValueError("Expected a number with a unit like the others")
            number = to_number(value, mark)
        except ValueError as error:
            place = quoted(self.column.name)
            raise ValueError(f"{error} under {place}, not {quoted(cell)}.") from None
        amount = self.factor * unit.convert(number)
        if self.origin:
            return round(amount - self.origin.amount(i, mark), 6)
        return number if amount == number else float(f"{amount:.15g}")  # So 0.07 s is just 70 ms.


def best_sources(quantity: Quantity, columns: Sequence[Column], is_sparse: bool) -> list[Source]:
    """Return the columns whose names match a quantity best. In a graph, the others follow."""
    matches = ((column, quantity.match(column.name)) for column in columns)
    sources = [_source(quantity, c, match) for c, match in matches if match and match.is_clear]
    if isinstance(quantity, Figure):
        # Text under a plain name is a fault to report, unless a graph can do without the figure.
        is_optional = is_sparse and not quantity.has_default
        sources = [
            source
            for source in sources
            if source.dimension
            and (source.column.numbers or not (is_optional or source.match.has_unknown_words))
        ]
    sources.sort(key=lambda source: source.match.rank)
    return [s for s in sources if is_sparse or s.match.rank == sources[0].match.rank]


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


def stated_dimension(column: Column, figure: Figure) -> Dimension | None:
    """Return the figure's dimension if the values carry a unit of it, as `5 ms` does."""
    units = (without_unit(value)[1] for value in islice(column.values.values(), SAMPLE))
    return next((unit.dimension for unit in units if unit and figure.takes(unit)), None)


def _source(quantity: Quantity, column: Column, match: Match) -> Source:
    """Return a source whose values' unit overrides its name's: `500 cycles/bit` under `cycles`."""
    named = match.unit.dimension if match.unit else None
    stated = stated_dimension(column, quantity) if isinstance(quantity, Figure) else None
    if stated in (None, named):
        return Source(column, match, named)
    return Source(column, match._replace(unit=None), stated)


def _mapped(quantity: Quantity, column: Column, added: str, names: FileMap) -> Source:
    entry, unit, factor = names.entries[quantity.key], None, 1.0
    if isinstance(quantity, Figure):
        unit, factor = entry.unit(quantity, column.name, added)
        if unit is None and not stated_dimension(column, quantity):
            name = entry.target.removesuffix(f":{added}")
            raise entry.fault(f"The name has no unit. Add {names.template(quantity, name)}")
    return _source(quantity, column, Match((), unit))._replace(factor=factor)


def _difference(
    figure: Quantity, end: Column, start: Column, unit: str, records: Records, names: FileMap
) -> Source:
    """Return the source of one time less another."""
    if end.values and not end.numbers:
        times = elapsed_ms([end, start], records.places)
        if times[0] and start.numbers:
            raise names.entries[figure.key].fault("Expected two numbers or two timestamps.")
        source, origin = (
            Source.in_unit(replace(column, values={**column.values, **ms}), UNITS["ms"])
            for column, ms in zip((end, start), times, strict=True)
        )
    elif isinstance(figure, Figure) and figure.unit_in(start.name):
        source, origin = _mapped(figure, end, unit, names), _mapped(figure, start, "", names)
    else:
        source = _mapped(figure, end, unit, names)
        origin = source._replace(column=start)
    return source._replace(origin=origin)
