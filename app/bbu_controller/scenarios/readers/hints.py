"""The `--map` flag to propose for a name that may give a figure."""

import math
import re
from collections.abc import Sequence
from statistics import median

from bbu_controller.errors import quoted
from bbu_controller.scenarios.readers import units
from bbu_controller.scenarios.readers.columns import Column
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.names import Figure
from bbu_controller.scenarios.readers.units import ONE, UNITS, Dimension, to_unit

_ARRIVAL = re.compile(r"(?i)(?<!inter)(?<!inter.)arriv|releas|creat|submi|generat|start|timestamp")
_MAX_CYCLES_PER_BIT = 1e5


def map_hint(figure: Figure, column: Column, names: FileMap, beside: Sequence[Column] = ()) -> str:
    """Return a hint with the `--map` flag for a column. `beside` has the file's other columns."""
    words, ignoring = figure.words_in(column.name), f"to ignore it: {names.flag(figure.key)}"
    has_unit = figure.unit_in(column.name) or column.stated_dimension(figure.dimensions)
    unit, *others = [""] if has_unit or figure.customary == ONE else likely_units(figure, column)
    as_it_stands = names.flag(figure.key, column.name, unit)
    if figure.is_round_trip(words):
        halved = names.flag(figure.key, column.name, f"0.5{unit}")
        return (
            f"If it is a round trip{unit and f' in {unit}'}, add: {halved} "
            f"(for one way: {as_it_stands}; {ignoring})"
        )
    arrivals = (c.name for c in beside if c.numbers and _ARRIVAL.search(c.name))
    if set(units.ABSOLUTE_WORDS.split()).intersection(words) and (arrival := next(arrivals, None)):
        difference = names.flag(figure.key, f"{column.name}-{arrival}", unit)
        return (
            f"If it is on the clock of {quoted(arrival)}{unit and f', in {unit}'}, "
            f"add: {difference} (if it counts from the arrival: {as_it_stands}; {ignoring})"
        )
    if not unit:
        return f"If it does, add: {as_it_stands} ({ignoring})"
    return f"If it is in {unit}, add: {as_it_stands} (other units: {', '.join(others)}; {ignoring})"


def likely_units(figure: Figure, column: Column) -> list[str]:
    """Return a column's possible units: those its name suggests first, then by magnitude."""
    size = median(map(abs, column.numbers or [0])) or 1.0
    named = _suggested_units(figure, figure.words_in(column.name), size)

    def misfit(spelling: str) -> tuple[bool, float]:
        amount = max((to_unit(spelling) or ONE).convert(size), 1e-300)
        return spelling not in named, abs(math.log(amount / figure.typical))

    return sorted(dict.fromkeys([*named, *figure.usual_units.split()]), key=misfit)


def _suggested_units(figure: Figure, words: Sequence[str], size: float) -> list[str]:
    """Return the units that words imply without stating: `kb`, `cycles_bit`, `density`, `(min)`."""

    def units_of(dimension: Dimension) -> list[str]:
        return [word for word in words if word in UNITS and UNITS[word].dimension is dimension]

    data = [f"{w[0]}{base}" for w in words if w in units.BITS_OR_BYTES for base in ("bit", "byte")]
    if Dimension.WORK_PER_BIT in figure.dimensions:
        work = [*units_of(Dimension.WORK), "cycles"][0].removesuffix("s") + "s"
        is_density = figure.is_density(words) and size < _MAX_CYCLES_PER_BIT
        per = data or units_of(Dimension.DATA) or ["bit"] * is_density
        ratios = [f"{_spelled(work)}/{_spelled(unit)}" for unit in per]
        return [ratio for ratio in ratios if to_unit(ratio)]
    if Dimension.TIME in figure.dimensions:
        is_in_minutes = bool(words) and words[-1] in units.SHORT_FOR_MINUTES
        return ["min"] if is_in_minutes else units_of(Dimension.TIME)
    return [_spelled(unit) for unit in data] if Dimension.DATA in figure.dimensions else []


def _spelled(unit: str) -> str:
    """Return a unit with the prefixes mega and giga capitalised."""
    return unit.capitalize() if re.match("[mg](b|cycle)", unit) else unit
