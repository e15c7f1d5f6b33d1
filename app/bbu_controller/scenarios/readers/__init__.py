"""One reader per kind of file. Each tells a `Note` what it assumed, merged or left out."""

from collections.abc import Iterable

from bbu_controller.errors import quoted


def listed(names: Iterable[str], limit: int = 5) -> str:
    """Format the first few names for a message."""
    names = list(names)
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(map(quoted, names[:limit])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
