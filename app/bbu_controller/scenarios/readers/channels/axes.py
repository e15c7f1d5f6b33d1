"""The flag `--axes`, which converts an array with any axes to those that a Scenario holds."""

import math
import re
from typing import NamedTuple

import numpy as np

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.files.text import Note

AXES = ("rrh", "ue", "antenna")
PICKED = ("ue_antenna", "subcarrier", "draw", "time")
"""A Scenario holds one index of each of these axes. `NAME=N` picks it, counting from 1."""
SUBBAND = "subband"
"""A frequency axis that is kept. Its elements lie in equal parts of the band, in their order."""
_KEPT = ("rrh", "ue", SUBBAND, "antenna")
_PATH = "path"
"""The multipath axis, whose elements add up to the channel at the carrier frequency."""
_PART = "part"
"""The axis that holds the real and the imaginary part."""
KNOWN = (*AXES, SUBBAND, *PICKED, _PATH, _PART)
_AXIS = re.compile(r"(\+)?\s*(ue_antenna|[a-z]+?)s?(?![a-z])(?::(\d{1,9}))?(?:=(\d{1,9}))?")


class Axis(NamedTuple):
    name: str
    length: int | None
    pick: int | None


def parse_axes(text: str) -> list[list[Axis]]:
    """Return, for each axis of the array, the axes that are stacked in it, the slowest first."""
    groups: list[list[Axis]] = []
    for plus, name, length, pick in _AXIS.findall(text.casefold()):
        if not (plus and groups):
            groups.append([])
        groups[-1].append(Axis(name, int(length) if length else None, int(pick) if pick else None))
    return groups


def arranged(array: np.ndarray, text: str, note: Note) -> np.ndarray:
    """Return the array as (RRH, UE, antenna), or as (RRH, UE, sub-band, antenna) if it has those.

    Axes of length 1 may be missing or unnamed.
    """
    groups, shape = parse_axes(text), array.shape
    if len(groups) < array.ndim and len(groups) == array.squeeze().ndim:
        note(f"Dropped the axes of length 1 from the shape {shape}.")
        array = array.squeeze()
    axes = [axis for group in groups for axis in group]
    names = [axis.name for axis in axes]
    if len(groups) != array.ndim or len(set(names).intersection(KNOWN)) != len(names):
        raise InvalidInputError(
            f"Expected --axes to name each axis of {shape} as another of {', '.join(KNOWN)}, "
            f"not {quoted(text)}."
        )
    pairs = zip(groups, array.shape, strict=True)
    array = array.reshape([n for group, length in pairs for n in _lengths(group, length)])
    for position, axis in reversed(list(enumerate(axes))):
        if axis.name not in _KEPT:
            array = _reduced(np.moveaxis(array, position, 0), axis, note)
        elif axis.pick is not None:
            raise InvalidInputError(f"--axes picks from {', '.join(PICKED)}, but not {axis.name}.")
    kept = _KEPT if SUBBAND in names else AXES
    missing = [name for name in kept if name not in names]
    order = [name for name in names if name in kept] + missing
    return array.reshape(array.shape + (1,) * len(missing)).transpose([*map(order.index, kept)])


def _lengths(group: list[Axis], length: int) -> list[int]:
    given = [axis.length for axis in group if axis.length is not None]
    rest, remainder = divmod(length, max(1, math.prod(given)))
    unknown = len(group) - len(given)
    if remainder or 0 in given or unknown > 1 or (not unknown and rest != 1):
        stacked = "+".join(f"{a.name}{'' if a.length is None else f':{a.length}'}" for a in group)
        raise InvalidInputError(
            f"An axis of length {length} does not part into {stacked}. Give all lengths but one, "
            "as in rrh:4+antenna."
        )
    return [axis.length or rest for axis in group]


def _reduced(array: np.ndarray, axis: Axis, note: Note) -> np.ndarray:
    """Return the array with its first axis removed, by picking, summing or joining parts."""
    length = len(array)
    if axis.name == _PART:
        if length != 2 or np.iscomplexobj(array):
            raise InvalidInputError("Expected the axis part to hold two real numbers.")
        return np.asarray(array[0] + 1j * array[1])
    if axis.name == _PATH and axis.pick is None:
        note(f"Added up the {length} paths.")
        return np.asarray(array.sum(axis=0))
    if axis.pick is None and length > 1:
        note(f"Took the first {axis.name} of {length}; {axis.name}=N in --axes picks another.")
        if axis.name == "subcarrier":
            note(f"To keep the channel over the whole band, call that axis {SUBBAND}.")
    if not 1 <= (pick := 1 if axis.pick is None else axis.pick) <= length:
        raise InvalidInputError(f"Expected a {axis.name} from 1 to {length}, not {pick}.")
    return np.asarray(array[pick - 1])
