"""The numeric arrays within a file's variables, however structs and cells nest them."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bbu_controller.errors import TooLargeError

MAX_ELEMENTS = 50_000_000


class Stored(NamedTuple):
    """An array whose size is known before it is loaded."""

    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]
    from_cells: bool = False
    """This is true if the first axes are those of a cell array or of a struct array."""

    def load(self) -> np.ndarray:
        if (size := math.prod(self.shape)) > MAX_ELEMENTS:
            raise TooLargeError(
                f"An array of {size:,} numbers exceeds the limit of {MAX_ELEMENTS:,}."
            )
        return self.read()


Contents = dict[str, Stored]
"""Arrays by the suffix to a variable's name: "" for itself, `.H` for a field, `{2}` for a cell."""


def of_struct(fields: Mapping[str, Contents]) -> Contents:
    return {
        f".{name}{rest}": item for name, inner in fields.items() for rest, item in inner.items()
    }


def of_cells(cells: Sequence[Contents], shape: tuple[int, ...]) -> Contents:
    """Return the cells' arrays. Those of equal shape are stacked behind the cells' own axes."""
    if len(cells) == 1:
        return cells[0]
    axes = tuple(length for length in shape if length > 1)
    contents: Contents = {}
    for name in dict.fromkeys(name for cell in cells for name in cell):
        parts = [cell[name] for cell in cells if name in cell]
        if len(parts) == len(cells) and len({part.shape for part in parts}) == 1:
            whole = axes + parts[0].shape
            contents[name] = Stored(whole, partial(_stacked, parts, whole), from_cells=True)
        else:
            contents |= {f"{{{n}}}{name}": c[name] for n, c in enumerate(cells, 1) if name in c}
    return contents


def _stacked(parts: Sequence[Stored], shape: tuple[int, ...]) -> np.ndarray:
    return np.stack([part.read() for part in parts]).reshape(shape)
