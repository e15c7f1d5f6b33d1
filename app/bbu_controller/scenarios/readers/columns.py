"""What a CSV header means: which column it is, and in which unit."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from bbu_controller.errors import InvalidInputError, quoted

Unit = float | Callable[[float], float]
"""A factor, or a function, that gives the unit of the Scenario."""


@dataclass(frozen=True, eq=False)
class Column:
    """Headers are compared without regard to case, spaces or punctuation."""

    field: str
    names: Sequence[str]
    """What a header may start with, the most telling first."""
    units: Mapping[str, Unit] | None = None
    """What may follow the name; "" if it can stand alone. A column without units holds text."""
    has_default: bool = True
    """If so, a near miss in a header is an error: the default would silently take its place."""

    def match(self, header: str) -> tuple[int, Unit] | None:
        """The rank of the name that the header has, and its unit."""
        squashed, units = squash(header), self.units or {"": 1.0}
        for rank, name in enumerate(self.names):
            if squashed.startswith(name):
                unit = squashed.removeprefix(name).removeprefix("in")
                if unit in units:
                    return rank, units[unit]
        return None

    def resembles(self, header: str) -> bool:
        """Whether the header seems meant for this quantity, with a slip or an unknown unit."""
        words = re.findall(r"[^\W_]+", header.casefold())
        openings = ["".join(words[: n + 1]) for n in range(len(words))]
        return bool(self.units) and any(
            difflib.get_close_matches(opening, filter(None, self.names), cutoff=0.85)
            for opening in openings
        )


def squash(header: str) -> str:
    """Letters and digits in lower case. A capital B in a unit, as in kB, is spelt out first."""
    header = unicodedata.normalize("NFKC", header)
    header = re.sub(r"(?<![A-Za-z])([kKMG]i?)?B(?![A-Za-z])", r"\1byte", header)
    return re.sub(r"[\W_]", "", header.casefold()).replace("μ", "u")


def locate(header: Sequence[str], columns: Sequence[Column]) -> dict[Column, tuple[int, Unit]]:
    """The position and the unit of each column that the header has."""
    found: dict[Column, tuple[int, Unit]] = {}
    for column in columns:
        matches = [(m[0], i, m[1]) for i, name in enumerate(header) if (m := column.match(name))]
        matches.sort(key=lambda match: match[:2])
        if len(matches) > 1 and (column.units or matches[0][0] == matches[1][0]):
            first, second = (quoted(header[i]) for _, i, _ in matches[:2])
            raise InvalidInputError(f"The columns {first} and {second} both give {column.field}.")
        if matches:
            found[column] = matches[0][1:]
    used = {position for position, _ in found.values()}
    for column in (column for column in columns if column.has_default and column not in found):
        for i, name in enumerate(header):
            if i not in used and column.resembles(name):
                units = ", ".join(filter(None, column.units or ()))
                raise InvalidInputError(
                    f"The column {quoted(name)} seems to give {column.field}, but its name or unit "
                    f"is unclear. Write {column.names[0]}{' and one of: ' if units else ''}{units}."
                )
    return found
