"""Tables whose rows are JSON objects: one on each line (JSON Lines), or all in one list."""

import re
from collections.abc import Iterator
from typing import Any

from bbu_controller.errors import BbuError, MalformedError, check_limit, quoted
from bbu_controller.files.json_text import load_json
from bbu_controller.scenarios.readers.records.columns import MAX_NAMES, MAX_ROWS

_MAX_CELLS = 20_000_000
"""The limit on rows times names, since rows need not share any name."""
_LIST, _LINES = r"\[\s*\{", r"\{[^\r\n]*\}[ \t]*[\r\n]\s*\{"
_ONE_LINE = r'\{(?![^\r\n]*"(network|round_ms)")[^\r\n]*\}\Z'
"""A single object on one line is a row too, unless it is a Scenario or a trace."""


def is_json_table(text: str) -> bool:
    return bool(re.match(f"{_LIST}|{_LINES}|{_ONE_LINE}", text.strip()))


def json_rows(text: str) -> tuple[str, list[str], dict[int, dict[str, Any]]]:
    """Return the word for a row in messages, the names in any row, and the rows by their number."""
    is_list = text.lstrip().startswith("[")
    noun, rows = "Object" if is_list else "Line", {}
    for number, item in enumerate(load_json(text), 1) if is_list else _lines(text):
        if not isinstance(item, dict):
            raise MalformedError(f"{noun} {number}: Expected a JSON object, not {quoted(item)}.")
        rows[number] = dict(_flattened(item))
        check_limit(len(rows), MAX_ROWS, "rows")
    names = list(dict.fromkeys(name for row in rows.values() for name in row))
    check_limit(len(names), MAX_NAMES, "names")
    check_limit(len(names) * len(rows), _MAX_CELLS, "cells")
    return noun, names, rows


def _lines(text: str) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        try:
            if line.strip():
                yield number, load_json(line)
        except BbuError as error:
            raise type(error)(f"Line {number}: {error.detail.replace('line 1, ', '')}") from None


def _flattened(item: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield an object's values, with members as `name.member` and lists as `a|b`."""
    for name, value in item.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, "|".join(map(str, value)) if isinstance(value, list) else value
