"""The parsing of numbers with the decimal mark and digit grouping of any locale."""

import math
import re
from collections.abc import Iterable

_SPELLING = str.maketrans("−–’'\xa0\u202f０１２３４５６７８９．，－", "--    0123456789.,-")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)"
        rf"(\d*|[1-9]\d{{0,2}}([ {group}]\d{{3}})+)"  # The whole part, plain or in thousands.
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that the cells use: None if they do not tell, both if they differ."""
    shown = {marks[0] for cell in cells if len(marks := _possible_marks(cell)) == 1}
    return "".join(sorted(shown)) or None


def is_number(cell: str | float) -> bool:
    return not isinstance(cell, str) or bool(_possible_marks(cell))


def to_number(cell: str, mark: str | None) -> float:
    """Parse a number or raise `ValueError`. `mark` settles whether 1,234 is near 1 or 1,000."""
    text, marks = cell.translate(_SPELLING), _possible_marks(cell)
    if not marks:
        raise ValueError("Expected a number")
    if _EITHER_WAY.fullmatch(text):
        if mark not in marks:
            whole = re.sub("[.,]", "", text)
            raise ValueError(f"Expected a number that reads one way only, {whole} or {text}0")
        marks = [mark]
    number = float(re.sub(rf"[^-+\deE{marks[0]}]", "", text).replace(",", "."))
    if not math.isfinite(number):
        raise ValueError("Expected a finite number")
    return number


def _possible_marks(cell: str) -> list[str]:
    text = cell.translate(_SPELLING)
    return [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
