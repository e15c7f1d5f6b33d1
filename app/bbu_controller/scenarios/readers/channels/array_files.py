"""The choice of one array from a channel file, by `--variable` or as the only one that fits."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bbu_controller.errors import BbuError, InvalidInputError, MalformedError, quoted, suggestion
from bbu_controller.files.disk import read_bytes
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import listed
from bbu_controller.scenarios.readers.channels.stored_arrays import Contents, Stored, contents_of

MAX_BYTES = 2**30
GAIN_NAME = re.compile(r"(?i)gain|beta|loss|lsf|largescale|(?<![a-z])pl(?![a-z])")

_PARTS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))
"""The pairs of words that mark a real and an imaginary part in arrays' names."""


class Array(NamedTuple):
    name: str
    values: np.ndarray
    from_cells: bool
    mean_gains: "Array | None" = None
    """The mean gains to multiply the array by, for `--variable FADING*GAINS`."""


def read_array(path: Path, variable: str | None, note: Note) -> Array:
    """Read the array that `variable` names, which may be `REAL+IMAGINARY` or `FADING*GAINS`."""
    data = read_bytes(path, MAX_BYTES)
    try:
        contents = contents_of(data)
        if variable and variable not in contents and "*" in variable:
            fading, gains = (_array(contents, name, note) for name in variable.split("*", 1))
            return fading._replace(mean_gains=gains)
        return _array(contents, variable, note)
    except BbuError:
        raise
    except Exception as error:  # Each library has its own dozen ways to fail on a damaged file.
        raise MalformedError(f"The file is damaged or cut short: {str(error)[:200]}") from error


def _array(contents: Contents, variable: str | None, note: Note) -> Array:
    if not contents:
        raise InvalidInputError("The file holds no numeric array.")
    name = _only_fitting(contents, note) if variable is None else variable
    stored = _named(contents, name)
    return Array(name, stored.load(), stored.from_cells)


def _pairs(contents: Contents) -> Iterator[tuple[str, Stored]]:
    """Yield each pair such as `H_real` and `H_imag` as one array called `H_real+H_imag`."""
    by_folded = {name.casefold(): name for name in contents}
    for folded, name in by_folded.items():
        for real, imaginary in _PARTS:
            # A letter or two count only at the start or the end of a word.
            pattern = real if len(real) > 2 else rf"(?<![a-z]){real}|{real}(?![a-z])"
            for at in re.finditer(pattern, folded):
                other = by_folded.get(folded[: at.start()] + imaginary + folded[at.end() :])
                if other and contents[other].shape == contents[name].shape:
                    yield f"{name}+{other}", _joined(contents[name], contents[other])


def _joined(real: Stored, imaginary: Stored) -> Stored:
    def read() -> np.ndarray:
        parts = real.read(), imaginary.read()
        # Two complex arrays are no such pair: they may be a direct and a reflected channel.
        return np.empty(0) if any(map(np.iscomplexobj, parts)) else parts[0] + 1j * parts[1]

    return real._replace(read=read)


def _only_fitting(contents: Contents, note: Note) -> str:
    """Return the name of the only complex array with the most axes, or else of the only gains."""
    if len(contents) == 1:
        return next(iter(contents))
    candidates = contents | dict(_pairs(contents))
    arrays = {name: item for name, item in candidates.items() if math.prod(item.shape) > 1}
    plain = [name for name in arrays if not (arrays[name].from_cells or re.search("[.+{]", name))]

    def complex_among(names: list[str], min_axes: int) -> list[str]:
        large = (name for name in names if len(arrays[name].shape) >= min_axes)
        return [name for name in large if np.iscomplexobj(arrays[name].load())]

    matrices = [name for name, item in arrays.items() if sum(n > 1 for n in item.shape) > 1]
    names = (
        complex_among(plain, 3)
        or complex_among(list(arrays), 3)
        or complex_among(list(arrays), 2)
        or [name for name in matrices if GAIN_NAME.search(name)]
        or matrices
    )
    if not names:
        raise InvalidInputError(f"Expected an array of channels among {listed(contents)}.")
    if len(names) > 1:
        raise InvalidInputError(f"Choose one of {listed(names, limit=20)} with --variable NAME")
    others = [name for name in matrices if name in contents and name not in names[0].split("+")]
    unread = f", and not {listed(others, limit=20)}" if others else ""
    note(f"Read the array {quoted(names[0])}{unread}; --variable chooses another.")
    return names[0]


def _named(contents: Contents, variable: str) -> Stored:
    """Return the array of this name, or the complex array for `REAL+IMAGINARY`."""
    if variable in contents:
        return contents[variable]
    parts = variable.split("+", 1)
    for name in parts:
        if name not in contents:
            hint = suggestion(name, contents) or f" There are {listed(contents, limit=20)}."
            raise InvalidInputError(f"No array is called {quoted(name)}.{hint}")
    real, imaginary = (contents[name] for name in parts)
    if real.shape != imaginary.shape:
        raise InvalidInputError(f"The parts differ in shape: {real.shape} and {imaginary.shape}.")
    return _joined(real, imaginary)
