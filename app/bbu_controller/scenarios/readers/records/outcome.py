"""The end of a reading: one error with every problem, or else a summary of what was read."""

from itertools import islice

from bbu_controller.errors import Fault, InvalidInputError, quoted
from bbu_controller.scenarios.readers import counted, listed
from bbu_controller.scenarios.readers.context import FigureRead
from bbu_controller.scenarios.readers.names.quantities import Figure
from bbu_controller.scenarios.readers.names.units import Dimension, range_of
from bbu_controller.scenarios.readers.records.columns import MAX_NAMES, Column
from bbu_controller.scenarios.readers.records.reading import Reading

_MAX_BAD_RECORDS, _MAX_UNUSED, _SAMPLES = 5, 40, 3
"""A refusal shows this many bad records, unused columns, and values of each such column."""


def conclude(*readings: Reading) -> None:
    """Raise one error with every problem of a file's readings, or else report what they read."""
    if not (problems := [problem for reading in readings for problem in _problems(reading)]):
        for reading in readings:
            _report(reading)
        return
    detail, *lines = problems if len(problems) == 1 else [f"{len(problems)} problems:", *problems]
    if templates := [line for reading in readings for line in reading.templates.values()]:
        lines += [line for reading in readings for line in _unused_with_samples(reading)]
        lines += ['Add flags of these forms. With "none", the file does not give that figure:']
        lines += [f"  {template}" for template in templates]
    if any("UNIT" in template for template in templates):
        lines += ["A UNIT may have a factor, as in 10ms for slots or 0.5ms for a round trip."]
    raise InvalidInputError(detail, [Fault("", line) for line in lines])


def _problems(reading: Reading) -> list[str]:
    bad = _faults(reading)
    can_skip = not reading.records.is_sparse and len(bad) < reading.count
    if not bad or (can_skip and reading.context.skips_bad_rows):
        return list(reading.problems)
    shown = bad[:_MAX_BAD_RECORDS]
    if len(bad) > len(shown):
        shown[-1] += f" Another {len(bad) - len(shown):,} have faults."
    if can_skip:
        shown[-1] += f" To leave out {_share_of_bad_rows(reading)}, add: --skip-bad-rows"
    return [*reading.problems, *shown]


def _share_of_bad_rows(reading: Reading) -> str:
    return f"{len(reading.faults):,} of {counted(reading.count, 'row')}"


def _faults(reading: Reading) -> list[str]:
    return [f"{reading.records.places[i]}: {reading.faults[i]}" for i in sorted(reading.faults)]


def _unused(reading: Reading) -> list[Column]:
    """Return the unused columns to name. A graph's are many, so only its numbers count."""
    return [c for c in reading.unused if c.name and (c.numbers or not reading.records.is_sparse)]


def _unused_with_samples(reading: Reading) -> list[str]:
    unused = _unused(reading)
    lines = [f"Unused {reading.records.noun}s, with their first values:"] if unused else []
    for column in unused[:_MAX_UNUSED]:
        samples = (quoted(value).strip('"') for value in islice(column.values.values(), _SAMPLES))
        lines.append(f"  {quoted(column.name)}: {'; '.join(samples)}")
    if len(unused) > _MAX_UNUSED:
        lines.append(f"  and {len(unused) - _MAX_UNUSED} more")
    return lines


def _report(reading: Reading) -> None:
    context, faults = reading.context, _faults(reading)
    if unused := [column.name for column in _unused(reading)]:
        noun = reading.records.noun + "s" * (len(unused) > 1)
        context.note(f"Left the {noun} {listed(unused, limit=MAX_NAMES)} unused.")
    if faults:
        context.note(f"Skipped {_share_of_bad_rows(reading)} as bad. The first: {faults[0]}")
    for quantity in reading.quantities:
        values = reading.given(quantity.field).values()
        sources = reading.sources.get(quantity.field, [])
        names = ", ".join(" - ".join(source.names) for source in sources)
        if values and isinstance(quantity, Figure):
            units = ", ".join(dict.fromkeys(source.unit_name for source in sources))
            extent = range_of(values, sources[0].dimension or Dimension.NUMBER)
            context.summary.append(FigureRead(quantity.key, names, units, extent))
        elif values and quantity.field in ("ue", "rrh"):  # They decide who sends where.
            extent = counted(len(set(values)), "id")
            context.summary.append(FigureRead(quantity.key, names, "", extent))
