"""A JSON parser that limits nesting and size and refuses repeated keys, and a JSON formatter."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from bbu_controller.errors import (
    Fault,
    InvalidInputError,
    MalformedError,
    TooLargeError,
    printable,
    quoted,
)

MAX_DEPTH = 32
MAX_CONTAINERS = 1_000_000
MAX_KEYS = 2_000_000
MAX_VALUES = 10_000_000

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}:,'))


def load_json(text: str) -> Any:
    """Parse JSON. NaN and the infinities pass, so that validation can name their place."""
    if not text or text.isspace():
        raise MalformedError("Expected JSON, but the input is empty.")
    _check_limits(text)
    repeats: dict[int, str] = {}
    faulty: list[object] = []  # Keeps them alive, so that their ids are not given out again.

    def build_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        built = dict(pairs)
        if len(built) < len(pairs):
            repeats[id(built)] = Counter(key for key, _ in pairs).most_common(1)[0][0]
            faulty.append(built)
        return built

    try:
        document = json.loads(text, object_pairs_hook=build_object)
    except json.JSONDecodeError as error:
        raise MalformedError(_syntax_fault(error)) from None
    except ValueError:
        raise MalformedError("A number in the JSON has thousands of digits.") from None
    if repeats:
        raise InvalidInputError(
            "A key appears twice in one object.", islice(_repeated(document, repeats, ()), 20)
        )
    return document


def dump_json(value: Any, indent: str = "") -> str:
    """Return JSON with each item of a list on a line of its own, for easy editing and diffing."""
    inner = f"{indent}  "
    if isinstance(value, dict) and value:
        lines = (f"{json.dumps(key)}: {dump_json(item, inner)}" for key, item in value.items())
        return f"{{\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value:
        lines = (json.dumps(item, ensure_ascii=False) for item in value)
        return f"[\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)


def pointer(place: Iterable[str | int]) -> str:
    """Return the JSON pointer (RFC 6901) for a sequence of keys and indices."""
    steps = (printable(str(step)[:200]).replace("~", "~0").replace("/", "~1") for step in place)
    return "".join(f"/{step}" for step in steps)


def _check_limits(text: str) -> None:
    """Measure the document by its punctuation alone, before anything is built from it."""
    if len(text) <= MAX_KEYS and text.count("[") + text.count("{") <= MAX_DEPTH:
        return  # As most reports are.
    data = text.encode(errors="replace")
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE), np.uint8)
    marks = marks[~np.logical_xor.accumulate(marks == ord('"'))]
    opens = (marks == ord("[")) | (marks == ord("{"))
    closes = (marks == ord("]")) | (marks == ord("}"))
    # The depth moves in steps of one, so it passes the limit before 8 bits can wrap around.
    depth = np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int8)
    for count, limit, what in (
        (depth.max(initial=0), MAX_DEPTH, "levels of nesting"),
        (np.count_nonzero(opens), MAX_CONTAINERS, "objects and lists"),
        (np.count_nonzero(marks == ord(":")), MAX_KEYS, "keys"),
        (np.count_nonzero(marks == ord(",")), MAX_VALUES, "values"),
    ):
        if count > limit:
            raise TooLargeError(f"The JSON exceeds the limit of {limit:,} {what}.")


def _syntax_fault(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos : error.pos + 30]
    if not after.strip() or error.msg.startswith("Unterminated"):
        cause = "the text ends before the document does"
    elif after.startswith(("//", "/*", "#")):
        cause = "JSON has no comments"
    elif (before.endswith(",") and after[0] in "]}") or "trailing comma" in error.msg:
        cause = "JSON allows no comma before a closing bracket"
    elif error.msg == "Extra data":
        cause = "more text follows the end of the document"
    else:
        cause = f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')} at {quoted(after)}"
    return f"Not valid JSON at line {error.lineno}, column {error.colno}: {cause}."


def _repeated(value: Any, repeats: dict[int, str], place: tuple[str | int, ...]) -> Iterator[Fault]:
    if id(value) in repeats:
        yield Fault(pointer((*place, repeats[id(value)])), "Expected this key only once.")
    if isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _repeated(item, repeats, (*place, step))
