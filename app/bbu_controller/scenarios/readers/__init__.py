"""One reader per kind of file. Each tells a `Note` what it assumed, merged or left out."""

from collections.abc import Iterable

from bbu_controller.errors import quoted


def listed(names: Iterable[str], most: int = 5) -> str:
    """The first few names, for a message."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
