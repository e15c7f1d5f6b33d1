"""The conversion of named values in rows, nodes or links to fields in the Scenario's units.

Each quantity is read from the name that `--map` gives it, or else from the name that matches it
best. What is left is named in a note. If a default would stand in for a figure that a name seems
to give, that is a doubt, which the caller raises with `stop_at`.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from bbu_controller.errors import Fault, InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import listed
from bbu_controller.scenarios.readers.columns import MAX_NAMES, Column, Records, number_in
from bbu_controller.scenarios.readers.hints import map_hint
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.names import Figure, Match, Quantity, Text
from bbu_controller.scenarios.readers.numbers import decimal_mark
from bbu_controller.scenarios.readers.units import IN_INSTRUCTIONS, Dimension, without_unit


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


@dataclass
class Fields:
    values: list[dict[str, Any]]
    """Each record's values by field: text, or a number in the unit of its `Dimension`."""
    sources: dict[str, list[Source]] = field(default_factory=dict)
    """The columns that give each field, the best first."""
    declined: set[str] = field(default_factory=set)
    """The fields that `--map` sets to `none`, which the user knowingly leaves to the preset."""
    unused: list[Column] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def settles(self, figure: Figure) -> bool:
        """Return whether the file gives the figure, or the user says that it does not."""
        return figure.field in self.sources or figure.field in self.declined


def read_fields(records: Records, quantities: Sequence[Quantity], names: FileMap) -> Fields:
    fields = Fields([{} for _ in records.places], unused=list(records.columns))
    unmapped = [q for q in quantities if not _take_mapped(fields, records, q, names)]
    for quantity in unmapped:
        _take_best(fields, records, quantity)

    figures = [q for q in quantities if isinstance(q, Figure) and q.field in fields.sources]
    cells = (v for q in figures for s in fields.sources[q.field] for v in s.column.values.values())
    mark = decimal_mark(without_unit(cell)[0] for cell in cells if isinstance(cell, str))
    for quantity in quantities:
        _fill(fields, records, quantity, mark, names)
    for figure in unmapped:
        if isinstance(figure, Figure) and figure.has_default:
            fields.doubts += islice(_doubts(fields, records, figure, names), 1)
    origins = [s.origin.column for all_ in fields.sources.values() for s in all_ if s.origin]
    fields.unused = [column for column in fields.unused if column not in origins]
    return fields


def report(fields: Fields, records: Records, quantities: Sequence[Quantity], note: Note) -> None:
    """Note the unused columns, and how each name was read whose meaning is not obvious."""
    unused = [c.name for c in fields.unused if c.name and (c.numbers or not records.is_sparse)]
    if unused:
        noun = records.noun + "s" * (len(unused) > 1)
        note(f"Ignored the {noun} {listed(unused, limit=MAX_NAMES)}.")
    readings = []
    for figure in (q for q in quantities if isinstance(q, Figure)):
        for column, match, is_mapped, *_ in fields.sources.get(figure.field, ()):
            if match.unit and match.unit.name in IN_INSTRUCTIONS:
                readings.append(f"{quoted(column.name)} as {figure.key}, a cycle per instruction")
            elif figure.has_default and not is_mapped and _needs_telling(figure, column, match):
                readings.append(f"{quoted(column.name)} as {figure.key}")
    if readings:
        note(f"Read {'; '.join(readings)}.")


def _needs_telling(figure: Figure, column: Column, match: Match) -> bool:
    return match.has_unknown_words or (match.is_vague and figure.key not in column.name.casefold())


def stop_at(doubts: Iterable[str]) -> None:
    if faults := [Fault("", doubt) for doubt in doubts]:
        raise InvalidInputError("The preset would stand in for figures that the file has.", faults)


def _take_mapped(fields: Fields, records: Records, quantity: Quantity, names: FileMap) -> bool:
    if isinstance(quantity, Figure) and _take_difference(fields, records, quantity, names):
        return True
    found = names.find(quantity.key, [column.name for column in records.columns], records.noun)
    if found is None:
        return False
    chosen, added = found
    if not chosen:
        fields.declined.add(quantity.field)
    for column in (column for column in records.columns if column.name in chosen):
        _take(fields, quantity, _mapped_source(quantity, column, added, names))
    return True


def _take_difference(fields: Fields, records: Records, figure: Figure, names: FileMap) -> bool:
    """Return whether `--map` gives a time as the difference of two columns, and take it if so."""
    entry, columns = names.entries.get(figure.key), {c.name: c for c in records.columns}
    if not entry or Dimension.TIME not in figure.dimensions:
        return False
    if (found := entry.find_difference(list(columns))) is None:
        return False
    entry.is_used, (end, start, added) = True, found
    source = _mapped_source(figure, columns[end], added, names)
    origin = source._replace(column=columns[start])
    if figure.unit_in(start):
        origin = _mapped_source(figure, columns[start], "", names)
    _take(fields, figure, source._replace(origin=origin))
    return True


def _mapped_source(quantity: Quantity, column: Column, added: str, names: FileMap) -> Source:
    entry, unit, factor = names.entries[quantity.key], None, 1.0
    if isinstance(quantity, Figure):
        unit, factor = entry.unit(quantity, column.name, added)
        if unit is None and not column.stated_dimension(quantity.dimensions):
            raise entry.fault(f"The name has no unit to go by. {map_hint(quantity, column, names)}")
    return _source(quantity, column, Match((), unit))._replace(is_mapped=True, factor=factor)


def _source(quantity: Quantity, column: Column, match: Match) -> Source:
    """Return a source whose values' unit overrides its name's: `500 cycles/bit` under `cycles`."""
    if isinstance(quantity, Text):
        return Source(column, match)
    named = match.unit.dimension if match.unit else None
    dimension = column.stated_dimension(quantity.dimensions) or named
    fitting = match if dimension is named else match._replace(unit=None)
    return Source(column, fitting, dimension=dimension)


def _take_best(fields: Fields, records: Records, quantity: Quantity) -> None:
    sources = [
        _source(quantity, column, match)
        for column in fields.unused
        if (match := quantity.match(column.name)) and _is_readable(quantity, column, match, records)
    ]
    sources.sort(key=lambda source: source.match.rank)
    for source in sources:
        if records.is_sparse or source.match.rank == sources[0].match.rank:
            _take(fields, quantity, source)


def _is_readable(quantity: Quantity, column: Column, match: Match, records: Records) -> bool:
    if isinstance(quantity, Text):
        return True
    has_unit = bool(match.unit or column.stated_dimension(quantity.dimensions))
    # Text under a plain name is a fault to report, unless a graph can do without the figure.
    may_be_text = match.has_unknown_words or (records.is_sparse and not quantity.has_default)
    is_prose = may_be_text and not column.numbers
    return match.is_clear and has_unit and not is_prose


def _take(fields: Fields, quantity: Quantity, source: Source) -> None:
    fields.sources.setdefault(quantity.field, []).append(source)
    if source.column in fields.unused:
        fields.unused.remove(source.column)


def _fill(
    fields: Fields, records: Records, quantity: Quantity, mark: str | None, names: FileMap
) -> None:
    """Give each record the value of its best source. Equally good sources must agree."""
    origins: dict[int, Source] = {}
    for source in list(fields.sources.get(quantity.field, ())):
        column, is_needed = source.column, not source.column.values
        for i, value in column.values.items():
            earlier = origins.setdefault(i, source)
            if earlier.match.rank != source.match.rank:
                continue
            if isinstance(quantity, Figure):
                value = _amount(source, i, mark, records)
            is_needed = True
            if not _agree(fields.values[i].setdefault(quantity.field, value), value):
                raise InvalidInputError(
                    f"The {records.noun}s {quoted(earlier.column.name)} and {quoted(column.name)} "
                    f"both give {quantity.key}. Choose one, as in: "
                    f"{names.flag(quantity.key, earlier.column.name)}"
                )
        if not is_needed:
            fields.sources[quantity.field].remove(source)
            fields.unused.append(column)


def _agree(first: Any, second: Any) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second)
    return bool(first == second)


def _doubts(fields: Fields, records: Records, figure: Figure, names: FileMap) -> Iterator[str]:
    """Yield doubts, likeliest first. A specific name with no unit casts doubt on a vague one."""
    sources = fields.sources.get(figure.field, [])
    is_vague = bool(sources) and sources[0].match.is_vague
    matches = [(m, c) for c in fields.unused if c.numbers and (m := figure.match(c.name))]
    for match, column in sorted(matches, key=lambda pair: (pair[0].is_vague, pair[0].rank)):
        given = {figure.field, figure.needless_with}
        is_lacking = any(given.isdisjoint(fields.values[i]) for i in column.values)
        if is_lacking or (is_vague and match.is_clear and not match.is_vague):
            unclear = "its name" if figure.unit_in(column.name) or match.unit else "its unit"
            yield (
                f"{quoted(column.name)} (such as {column.numbers[0]:g}) seems to give "
                f"{figure.key}, but {unclear} is unclear. "
                + map_hint(figure, column, names, records.columns)
            )


def _amount(source: Source, i: int, mark: str | None, records: Records) -> float:
    """Return the converted number of the record at position `i`."""
    value = source.column.values.get(i, "")
    try:
        amount = _converted(value, source, mark, records.customary_mark)
    except ValueError as error:
        raise InvalidInputError(
            f"{records.places[i]}: {error} under {quoted(source.column.name)}, not {quoted(value)}."
        ) from None
    return round(amount - _amount(source.origin, i, mark, records), 6) if source.origin else amount


def _converted(value: Any, source: Source, mark: str | None, customary_mark: str) -> float:
    """Return a value in its dimension's unit, or raise a `ValueError` saying what was expected."""
    unit, (text, own_unit) = source.match.unit, without_unit(value)
    if own_unit and own_unit.dimension is source.dimension:
        value, unit = text, own_unit
    if unit is None:
        raise ValueError("Expected a number and a unit like the others")
    if unit.dimension is Dimension.ANGLE:  # No angle is in the thousands.
        mark = "," if "," in str(value) else "."
    customary = customary_mark if customary_mark in str(value) else None
    return source.factor * unit.convert(number_in(value, mark or customary))
