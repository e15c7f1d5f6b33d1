"""The arrival times of a log: which column gives them, and whether its clock is fine enough."""

import math
from collections import Counter
from contextlib import suppress
from statistics import median

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.scenarios.readers.names.units import UNITS, Dimension, Unit, range_of
from bbu_controller.scenarios.readers.records.columns import Column
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.records.sources import Source
from bbu_controller.scenarios.readers.records.timestamps import EXAMPLE, Times, elapsed_ms
from bbu_controller.scenarios.readers.tasks.vocabulary import ARRIVAL, DATE, DEADLINE, TIMESTAMP

_SECOND_MS = 1e3
_DATE_AND_TIME = Unit("date and time", Dimension.TIME, _SECOND_MS)
_UNIX_MS = (1e12, 4e12)
"""Unix time from 2001 to 2096. The range is narrow enough to show the unit of a bare number."""
_COARSE_MS = 100.0
"""A tick of this length spans ten rounds of the default length."""
_BURST = 10
"""So many tasks at one instant are three times what a round of the demo's workload brings."""


def read_arrival_times(reading: Reading) -> None:
    """Give each record its arrival time, from a column of numbers or from one of timestamps."""
    if (stamps := reading.source(TIMESTAMP)) and _prefers_timestamps(reading, stamps.column):
        reading.release(ARRIVAL)
        _take_timestamps(reading, stamps.column)
    elif reading.source(ARRIVAL):
        reading.release(DATE)
    else:
        reading.ask("Expected a column of arrival times, such as arrival_ms or timestamp.", ARRIVAL)
    reading.release(TIMESTAMP)
    reading.require(DATE.field)
    reading.require(ARRIVAL.field)


def _prefers_timestamps(reading: Reading, stamps: Column) -> bool:
    """Return whether the timestamps are the clock. A vague `time_ms` may be the time taken."""
    numbers = reading.source(ARRIVAL)
    if not numbers or (TIMESTAMP.field in reading.mapped and ARRIVAL.field not in reading.mapped):
        return True
    if not numbers.match.is_vague:
        return False
    own, times = reading.given(ARRIVAL.field), Times()
    with suppress(InvalidInputError):
        _, times = _parsed(reading, stamps)
    if not times:  # They cannot be compared, but a log's clock does not go back.
        return list(own.values()) != sorted(own.values())
    offsets, tick_ms = [ms - own[i] for i, ms in times.items() if i in own], _tick_ms(times)
    tolerance_ms = min(max(tick_ms, 1), _SECOND_MS)
    return bool(offsets and tick_ms) and max(offsets) - min(offsets) > tolerance_ms


def _take_timestamps(reading: Reading, stamps: Column) -> None:
    name, (unit, times) = stamps.name, _parsed(reading, stamps)
    if unit is None:
        reading.ask(f"The numbers under {quoted(name)} have no unit.", ARRIVAL, name=name)
        return
    reading.sources[ARRIVAL.field] = [Source.in_unit(stamps, unit)]
    reading.values[ARRIVAL.field] = times
    expected = "a number" if stamps.numbers else f"a time such as {EXAMPLE}"
    for i, cell in stamps.values.items():
        if i not in times:
            reading.fault(i, f"Expected {expected} under {quoted(name)}, not {quoted(cell)}.")


def _parsed(reading: Reading, stamps: Column) -> tuple[Unit | None, Times]:
    """Return the unit of the timestamps, and their times. Bare numbers must be Unix time."""
    if stamps.numbers:
        numbers = stamps.numbers_by_record()
        low, high = min(numbers.values()), max(numbers.values())
        for unit in (UNITS[name] for name in ("s", "ms", "us", "ns")):
            if _UNIX_MS[0] <= unit.convert(low) and unit.convert(high) <= _UNIX_MS[1]:
                times = {i: round(unit.convert(number - low), 3) for i, number in numbers.items()}
                return unit._replace(spelling=f"{unit.spelling}, Unix time"), times
        return None, {}
    cells, days = stamps.values, reading.given(DATE.field)
    if reading.source(DATE) and any(":" in str(cell)[:3] for cell in cells.values()):
        cells = {i: f"{day} {cells[i]}" for i, day in days.items() if i in cells}
    return _DATE_AND_TIME, elapsed_ms([Column(stamps.name, cells)], reading.records.places)[0]


def _tick_ms(times: Times) -> float:
    """Return the longest time of which all differences are multiples, or 0 if all are equal."""
    first = min(times.values(), default=0)
    return math.gcd(*(round(min(ms - first, 1e15) * 1e3) for ms in times.values())) / 1e3


def set_clock(reading: Reading, spread_ms: float | None) -> None:
    """Count the times from the earliest, and spread those that tie evenly over `spread_ms`."""
    times = reading.given(ARRIVAL.field)
    ties, earliest = Counter(times.values()), min(times.values(), default=0)
    if spread_ms is None and times:
        _check_resolution(reading, ties, _tick_ms(times))
    elif spread_ms and times:
        reading.context.note(f"Spread the tasks of each instant evenly over {spread_ms:g} ms.")
    before: Counter[float] = Counter()
    for i, ms in times.items():
        offset = (spread_ms or 0) * before[ms] / ties[ms]
        reading.values[ARRIVAL.field][i] = round(ms - earliest + offset, 6)  # Drops rounding noise.
        before[ms] += 1


def _check_resolution(reading: Reading, ties: Counter[float], tick_ms: float) -> None:
    """Tell of a clock that makes bursts. It is a problem if they are large and likely not meant."""
    burst = sum(count**2 for count in ties.values()) / ties.total()  # What the mean task meets.
    if tick_ms < _COARSE_MS or burst < 2:
        return
    source, step = reading.sources[ARRIVAL.field][0], range_of([tick_ms], Dimension.TIME)
    sentence = (
        f"The clock of {quoted(source.column.name)} is too coarse: it moves in steps of {step}, so "
        f"about {burst:.0f} tasks arrive at once. To spread them over each step, add: "
        f"--spread-ms {tick_ms:.15g} (to keep the bursts: --spread-ms 0)"
    )
    # Equal bursts on a clock that could show milliseconds are a periodic workload.
    shows_ms = source.match.unit and source.match.unit.factor < _SECOND_MS
    is_meant = shows_ms and len(set(ties.values())) == 1
    is_urgent = median(reading.given(DEADLINE.field).values() or [0]) < tick_ms
    if tick_ms >= _SECOND_MS and burst >= _BURST and is_urgent and not is_meant:
        reading.problems.append(sentence)
    else:
        reading.context.note(sentence)
