"""The parsing of dates and times of day as logs and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from bbu_controller.errors import InvalidInputError, quoted

_STAMP = re.compile(
    r"(?P<date>.{0,40}?)[T ,]*(?<![\d:])(?P<hour>\d\d?)(?P<rest>:\d\d(:\d\d([.,]\d+)?)?)"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(:?\d\d)?)?"
)
"""A date, if any, and then a time of day. It is matched in upper case."""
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


class _Stamp(NamedTuple):
    place: str
    text: str
    day: str
    """The date with spaces between its parts, or empty if there is only a time of day."""
    clock: time

    def fault(self, detail: str) -> InvalidInputError:
        return InvalidInputError(f"{self.place}: {detail}")


def is_timestamp(cell: object) -> bool:
    return isinstance(cell, str) and _day_and_clock(cell) is not None


def elapsed_ms(cells: Sequence[tuple[str, str]], header: str) -> list[float]:
    """Return the time from the earliest timestamp to each, exact to a microsecond.

    Each cell is a place for messages, and a text for which `is_timestamp` holds.
    """
    stamps = [_Stamp(*cell, *parts) for cell in cells if (parts := _day_and_clock(cell[1]))]
    if not stamps:
        return []
    first = stamps[0]
    for stamp in stamps:
        for part, differs in (
            ("date", bool(stamp.day) != bool(first.day)),
            ("time zone", bool(stamp.clock.tzinfo) != bool(first.clock.tzinfo)),
        ):
            if differs:
                raise stamp.fault(
                    f"Expected a {part} in all rows or in none, but {quoted(stamp.text)} differs "
                    f"from {quoted(first.text)} on {first.place.lower()}."
                )
    days = _days(stamps, header) if first.day else {"": date.min}
    moments = [datetime.combine(days[stamp.day], stamp.clock) for stamp in stamps]
    if not first.day:
        _check_within_a_day(stamps, moments)
    earliest = min(moments)
    return [(moment - earliest) / timedelta(milliseconds=1) for moment in moments]


def _day_and_clock(text: str) -> tuple[str, time] | None:
    plain = " ".join(unicodedata.normalize("NFKC", text).upper().split())
    if found := _STAMP.fullmatch(plain):
        hour, zone = int(found["hour"]), re.sub("UTC|GMT", "Z", found["zone"] or "")
        if found["half"] and hour <= 12:
            hour = hour % 12 + (12 if found["half"] == "PM" else 0)
        with suppress(ValueError):
            clock = time.fromisoformat(f"{hour:02}{found['rest']}{zone}")
            day = _DOTTED_DATE.sub(r"\3-\2-\1", found["date"])
            return " ".join(re.findall(r"[^\W_]+", day)), clock
    return None


def _days(stamps: Sequence[_Stamp], header: str) -> dict[str, date]:
    """Return each date of the file, parsed in the format that reads them all.

    Several formats may do, as long as they agree on the days between the dates.
    """
    firsts: dict[str, _Stamp] = {}
    examples = [stamp for stamp in stamps if firsts.setdefault(stamp.day, stamp) is stamp]
    readings: dict[str, dict[str, date]] = {form: {} for form in _DATE_FORMATS}
    for stamp in examples:
        for form in list(readings):
            try:
                readings[form][stamp.day] = datetime.strptime(stamp.day, form).date()
            except ValueError:
                del readings[form]
        if not readings:
            raise stamp.fault(
                f"Expected dates in one format, such as {EXAMPLE}, under {quoted(header)}, "
                f"not {quoted(stamp.text)}."
            )
    for stamp in examples:
        if len({days[stamp.day] - days[examples[0].day] for days in readings.values()}) > 1:
            raise stamp.fault(
                f"It is unclear which is the day, month or year in {quoted(stamp.text)}. "
                f"Write the year first, as in {EXAMPLE}."
            )
    return next(iter(readings.values()))


def _check_within_a_day(stamps: Sequence[_Stamp], moments: Sequence[datetime]) -> None:
    for stamp, before, moment in zip(stamps[1:], moments, moments[1:], strict=False):
        if before - moment > _HALF_DAY:
            raise stamp.fault(
                f"{quoted(stamp.text)} may be on the next day. Add dates, as in {EXAMPLE}."
            )
