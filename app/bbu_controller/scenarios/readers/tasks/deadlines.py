"""Checks that a log's deadlines are budgets, and neither times on its clock nor measurements."""

import re
from collections import Counter
from itertools import pairwise, product

import numpy as np

from bbu_controller.errors import quoted
from bbu_controller.scenarios.readers.names.units import Dimension, range_of
from bbu_controller.scenarios.readers.records.columns import Column
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.records.timestamps import to_stamp
from bbu_controller.scenarios.readers.tasks.vocabulary import ARRIVAL, DEADLINE, TIMESTAMP

_MIN_LATER = 0.9
"""The share of absolute deadlines that must lie after their arrivals. Logs have bad rows."""
_MAX_BUDGET_SHARE = 0.1
"""A deadline that passes its arrival by less than this share of itself is on the same clock."""
_LIKELIHOOD_RATIO = 100.0
"""Deadlines count as absolute once that is this many times as likely as their being relative."""
_ABSOLUTE = re.compile("(?i)(?<![a-z])abs")
_LATENCY = re.compile("(?i)latency|delay")
_REQUIRED = re.compile("(?i)max|req|tol|allow|accep|budget|bound|limit|constr|thresh|target|qos|sl")
_MAX_CLASSES, _CLASS_GAP_MS, _MULTIPLE_MS = 8, 2.0, 5.0
"""Required latencies come in a few classes that lie apart, or are round. Measured ones do not."""


def check_deadlines(reading: Reading) -> None:
    """Add a problem if the deadlines follow a column of arrival times, or seem to be measured."""
    arrivals, deadlines = reading.source(ARRIVAL), reading.source(DEADLINE)
    if DEADLINE.field in reading.mapped and (not deadlines or deadlines.origin):
        return  # The flag says none, or takes the difference already.
    starts = [arrivals.column] if arrivals else list(filter(_is_clock, reading.unused))
    unread = [column for column in reading.unused if DEADLINE.match(column.name)]
    ends = [deadlines.column] if deadlines else unread
    for end, start in product(ends, starts):
        if lead := _lead(end, start):
            _ask_for_difference(reading, end, start, lead)
            return
    if starts and deadlines and deadlines.match.is_vague:
        _check_not_measured(reading, deadlines.column.name)


def _check_not_measured(reading: Reading, name: str) -> None:
    counts, flag = Counter(reading.given(DEADLINE.field).values()), reading.context.names.flag
    are_apart = all(high - low > _CLASS_GAP_MS for low, high in pairwise(sorted(counts)))
    has_classes = are_apart and len(counts) <= min(_MAX_CLASSES, counts.total() / 2)
    are_round = not any(ms % _MULTIPLE_MS for ms in counts)
    if _LATENCY.search(name) and not (_REQUIRED.search(name) or has_classes or are_round):
        reading.problems.append(
            f"Is {quoted(name)} ({range_of(counts, Dimension.TIME)}) what each task took, or "
            f"its deadline? If it was measured, add: {flag(DEADLINE.key)} "
            f"(if it is the deadline: {flag(DEADLINE.key, name)})"
        )


def _is_clock(column: Column) -> bool:
    """Return whether a name is that of arrival times. The symbol T is as often a deadline."""
    match = ARRIVAL.match(column.name)
    is_timestamp_name = column.name != "T" and TIMESTAMP.match(column.name)
    return bool(is_timestamp_name or (match and not match.is_vague))


def _lead(end: Column, start: Column) -> str | None:
    """Return a phrase for how far one column's times lie after another's, if they follow them.

    Under either reading of n rows, the true budgets are independent of the arrivals. If they are
    normal, absolute deadlines are (std(due) / std(due − arrival))ⁿ⁻¹ times as likely as relative.
    Budgets also show if they are small, or come in far fewer classes than the times.
    """
    if all(to_stamp(next(iter(column.values.values()), None)) for column in (end, start)):
        return "as a timestamp"
    ends, starts = end.numbers_by_record(), start.numbers_by_record()
    if not (times := np.array([(ends[i], starts[i]) for i in ends if i in starts])).size:
        return None
    units = [unit for unit in (DEADLINE.unit_in(end.name), ARRIVAL.unit_in(start.name)) if unit]
    if has_units := len(units) == 2:  # Otherwise they can share a clock only in one unit.
        times *= [unit.factor for unit in units]
    due, budgets, n = times[:, 0], times[:, 0] - times[:, 1], len(times)
    with np.errstate(all="ignore"):
        vary_less = n > 2 and due.std() > budgets.std() * _LIKELIHOOD_RATIO ** (1 / (n - 1))
    are_small = np.all(budgets < _MAX_BUDGET_SHARE * due)
    recur = 2 * len(set(budgets.round(6))) <= len(set(due)) > 2
    is_absolute = vary_less or are_small or recur or _ABSOLUTE.search(end.name)
    if np.mean(budgets > 0) < _MIN_LATER or not is_absolute:
        return None
    return f"by {range_of(budgets.tolist(), Dimension.TIME if has_units else Dimension.NUMBER)}"


def _ask_for_difference(reading: Reading, end: Column, start: Column, lead: str) -> None:
    flag, has_unit = reading.context.names.flag, bool(DEADLINE.unit_in(end.name) or not end.numbers)
    problem = (
        f"{quoted(end.name)} follows {quoted(start.name)} {lead}, so it seems to be a time on the "
        "same clock. A deadline counts from its task's arrival, so take the difference."
    )
    if DEADLINE.field in reading.mapped:
        reading.context.note(problem)
        return
    reading.ask(problem, DEADLINE, name=f"{end.name}-{start.name}", has_unit=has_unit)
    if end.numbers and not _ABSOLUTE.search(end.name):
        as_it_stands = flag(DEADLINE.key, end.name, "" if has_unit else "UNIT")
        reading.templates[DEADLINE.key] += f", or {as_it_stands} to read it as it stands"
