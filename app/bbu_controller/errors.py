"""The errors that both the terminal and the service report, and helpers for their messages."""

import difflib
import heapq
import json
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

from bbu_controller import time_budget

_CANDIDATE_S = 5e-6
"""Comparing a mistyped name with one that is known takes about this long."""


@dataclass(frozen=True)
class Fault:
    """One faulty field."""

    pointer: str
    """The field's place in the document, as a JSON pointer (RFC 6901)."""
    detail: str
    """A sentence that says what was expected in the field."""

    def __str__(self) -> str:
        return f"{self.pointer}: {self.detail}" if self.pointer else self.detail


class BbuError(Exception):
    """The base of every error that a user can cause and correct.

    Args:
        detail: A sentence that says what is wrong.
        faults: The faulty fields, if the error concerns a document. Each has a JSON `pointer` and
            a `detail`.
    """

    code: ClassVar[str] = "error"
    """A stable identifier of the kind of error, for programs."""
    title: ClassVar[str] = "Error"
    """The same for people, as the `title` of a problem document."""

    def __init__(self, detail: str, faults: Iterable[Fault] = ()) -> None:
        super().__init__(detail)
        self.detail = detail
        self.faults = tuple(faults)

    def __str__(self) -> str:
        return "\n  ".join([self.detail, *map(str, self.faults)])


class MalformedError(BbuError):
    """The bytes are not in the format that they should be in."""

    code = "malformed"
    title = "Unreadable input"


class InvalidInputError(BbuError):
    """The input can be read, but its content is wrong."""

    code = "invalid_input"
    title = "Invalid input"


class UnsupportedError(BbuError):
    """The input is valid, but the chosen method cannot honour it."""

    code = "unsupported"
    title = "Not supported by this method"


class TooLargeError(BbuError):
    code = "too_large"
    title = "Limit exceeded"


class NotFoundError(BbuError):
    code = "not_found"
    title = "Not found"


class ConflictError(BbuError):
    code = "conflict"
    title = "Conflict"


class MissingExtraError(BbuError):
    code = "missing_extra"
    title = "Optional dependency missing"


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(f"{count:,} {what} exceed the limit of {limit:,}.")


def quoted(value: object) -> str:
    """Format a user's value for a message: as JSON, shortened and on one line."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value, ensure_ascii=False, default=str)
    return printable(text if len(text) <= 60 else f"{text[:56]}...{text[-1]}")


def printable(text: str) -> str:
    """Return the text with escapes in place of control and other unprintable characters."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a space and a sentence that offers the nearest known name, or "" if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    time_budget.require(_CANDIDATE_S * len(by_folded))
    name = name[:200].casefold()
    nearest = [c for c in by_folded if c.startswith(f"{name}_")] or difflib.get_close_matches(
        name, _shortlist(name, by_folded), n=1
    )
    return f" Did you mean {quoted(by_folded[nearest[0]])}?" if nearest else ""


def _shortlist(name: str, candidates: Iterable[str]) -> list[str]:
    """Return the ten candidates nearest by letter pairs: `difflib` is too slow for thousands."""
    pairs = set(pairwise(name))
    return heapq.nsmallest(10, candidates, key=lambda other: len(pairs ^ set(pairwise(other))))
