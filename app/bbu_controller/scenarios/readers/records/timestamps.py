"""The parsing of dates and times of day as logs and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.scenarios.readers.records.columns import Column

_STAMP = re.compile(
    r"(?P<date>.{0,40}?)([T ,]*(?<![\d:])|(?<=/\d{4}):)"
    r"(?P<hour>\d\d?)(?P<rest>:\d\d(:\d\d([.,]\d+)?)?)"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(:?\d\d)?)?"
)
"""A date, if any, and then a time of day, in upper case. Web servers put a colon between them."""
_DOTTED_DATE = re.compile(r"^(\d\d?)\.(\d\d?)\.(\d{4})$")
"""Wherever dates are written as 02.03.2024, the day comes first."""
_DATE_FORMATS = (
    *("%Y %m %d", "%Y%m%d"),
    *("%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%d %b %y"),
)
"""The date formats, with a space for any separator. A file must keep to one of them."""
_HALF_DAY = timedelta(hours=12)
"""Without dates, a longer step back from one row to the next may be midnight."""
EXAMPLE = "2024-01-31 18:17:03.25"

Times = dict[int, float]
"""Times in ms, by record."""


class Stamp(NamedTuple):
    place: str
    text: str
    day: str
    """The date with spaces between its parts, or empty if there is only a time of day."""
    clock: time

    def fault(self, detail: str) -> InvalidInputError:
        advice = f"Write times as in {EXAMPLE}, not {quoted(self.text)}."
        return InvalidInputError(f"{self.place}: {detail} {advice}")


def to_stamp(cell: object, place: str = "") -> Stamp | None:
    """Return the parts of a timestamp, or None if the cell holds none."""
    plain = " ".join(unicodedata.normalize("NFKC", str(cell)).upper().strip("[]").split())
    if found := _STAMP.fullmatch(plain):
        hour, zone = int(found["hour"]), re.sub("UTC|GMT", "Z", found["zone"] or "")
        if found["half"] and hour <= 12:
            hour = hour % 12 + (12 if found["half"] == "PM" else 0)
        with suppress(ValueError):
            clock = time.fromisoformat(f"{hour:02}{found['rest']}{zone}")
            day = _DOTTED_DATE.sub(r"\3-\2-\1", found["date"])
            return Stamp(place, str(cell), " ".join(re.findall(r"[^\W_]+", day)), clock)
    return None


def elapsed_ms(columns: Sequence[Column], places: Sequence[str]) -> list[Times]:
    """Return the time from the first timestamp to each one in each column, exact to a µs."""
    by_column = [
        {i: stamp for i, cell in column.values.items() if (stamp := to_stamp(cell, places[i]))}
        for column in columns
    ]
    stamps = [stamp for own in by_column for stamp in own.values()]
    for before, stamp in pairwise(stamps):
        if bool(stamp.day) != bool(before.day):
            raise stamp.fault("Expected a date in all rows or in none.")
        if bool(stamp.clock.tzinfo) != bool(before.clock.tzinfo):
            raise stamp.fault("Expected a time zone in all rows or in none.")
    dates = _dates([stamp for stamp in stamps if stamp.day])
    moments = {s: datetime.combine(dates.get(s.day, date.min), s.clock) for s in stamps}
    for before, stamp in (pair for own in by_column for pair in pairwise(own.values())):
        if not stamp.day and moments[before] - moments[stamp] > _HALF_DAY:
            raise stamp.fault("The time may be on the next day.")
    ms = {s: (moments[s] - moments[stamps[0]]) / timedelta(milliseconds=1) for s in stamps}
    return [{i: ms[stamp] for i, stamp in own.items()} for own in by_column]


def _dates(stamps: Sequence[Stamp]) -> dict[str, date]:
    """Return each date of the file, parsed in the format that reads them all.

    Several formats may do, as long as they agree on the days between the dates.
    """
    firsts: dict[str, Stamp] = {}
    by_format: dict[str, dict[str, date]] = {form: {} for form in _DATE_FORMATS}
    for stamp in (stamp for stamp in stamps if firsts.setdefault(stamp.day, stamp) is stamp):
        for form in list(by_format):
            try:
                by_format[form][stamp.day] = datetime.strptime(stamp.day, form).date()
            except ValueError:
                del by_format[form]
        if not by_format:
            raise stamp.fault("Expected dates in one format.")
    for day, stamp in firsts.items():
        if len({dates[day] - dates[stamps[0].day] for dates in by_format.values()}) > 1:
            raise stamp.fault("It is unclear which is the day, month or year.")
    return next(iter(by_format.values()))
