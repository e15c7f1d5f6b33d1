"""The arrival times of a log: which column gives them, and whether they can be a clock's."""

import math
import re
from collections import Counter
from contextlib import suppress
from itertools import accumulate, pairwise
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
_GAPS = re.compile(r"(?i)inter.?arrival|(?<![a-z])(gap|iat)(?![a-z])")
_BARE_TIME = re.compile(r"(?i)(time|t)[\W_]*[a-zµ]{1,2}\W*")
_COUNT = re.compile(
    r"(?i)((n|num|total)[\W_]*)?(requests|invocations|tasks|calls)|(request.?)?count"
)
_MIN_ROWS, _MAX_STEPS_BACK = 10, 0.3
"""From this many rows, order tells: durations go back in half of the steps, and a log in few."""
_PLACEHOLDER_GAP = 1000
"""A time this many times the others' span before them all stands for a missing one: −1, or 1970."""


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
    if source := reading.source(ARRIVAL):
        _check_meaning(reading, source.column.name)


def _check_meaning(reading: Reading, name: str) -> None:
    """Add up times that are gaps. Ask about durations and counts, and mark placeholders as bad."""
    times = reading.given(ARRIVAL.field)
    if _GAPS.search(name):
        reading.context.note(f"Added up the times between arrivals under {quoted(name)}.")
        reading.values[ARRIVAL.field] = dict(zip(times, accumulate(times.values()), strict=True))
        return
    steps = [after - before for before, after in pairwise(times.values())]
    if len(times) >= _MIN_ROWS and reading.mapped.isdisjoint([ARRIVAL.field, TIMESTAMP.field]):
        counts = [c.name for c in reading.unused if c.numbers and _COUNT.fullmatch(c.name)]
        if _BARE_TIME.fullmatch(name) and sum(s < 0 for s in steps) > _MAX_STEPS_BACK * len(steps):
            reading.ask(f"{quoted(name)} does not rise, so it may be what each task took.", ARRIVAL)
        elif counts and len(set(steps)) == 1:
            problem = f"{quoted(counts[0])} seems to count the tasks of each interval"
            reading.ask(f"{problem}. If each row is one task, name the times.", ARRIVAL)
    earliest = min(times.values(), default=0)
    others = [ms for ms in times.values() if ms > earliest]
    span_ms = max(others, default=0) - min(others, default=0)
    if 2 * len(others) > len(times) > 3 and 0 < _PLACEHOLDER_GAP * span_ms < min(others) - earliest:
        for i in (i for i, ms in times.items() if ms == earliest):
            reading.fault(i, f"The time under {quoted(name)} lies far before all others.")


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
        if 2 * len(set(stamps.numbers)) <= len(stamps.numbers):
            reading.templates["spread"] = "--spread-ms MS, the clock's step, since many times tie"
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
