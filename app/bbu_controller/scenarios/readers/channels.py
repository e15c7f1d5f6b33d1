"""From a complex array to channels with the axes (RRH, UE, antenna) and their absolute gain."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbu_controller.errors import Fault, InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.schemas.limits import MAX_AMPLITUDE

AXES = ("rrh", "ue", "antenna")

_PLAUSIBLE_GAIN_DB = (-200, -35)


class _Doubt(NamedTuple):
    reason: str
    flag: str
    """The likeliest remedy, if one stands out."""


def to_channels(
    array: np.ndarray, axes: str | None, scale: str | None, noise_w: float, note: Note
) -> NDArray[np.complex64]:
    """Without `axes` or `scale`, assume the usual unless the numbers speak against it."""
    _check_values(array)
    if array.ndim > 3 and array.squeeze().ndim == 3:
        note(f"Dropped the axes of length 1 from the shape {array.shape}.")
        array = array.squeeze()
    if array.ndim > 3 or (array.ndim < 3 and axes is None):
        fix = "Save one subcarrier and instant" if array.ndim > 3 else "Name its axes with --axes"
        raise InvalidInputError(f"Expected the axes RRH, UE and antenna, not {array.shape}. {fix}.")
    channels = _arranged(array.astype(np.complex128), axes or ",".join(AXES))

    gain_db = _gain_db(channels)
    doubts = [
        *([] if axes else _doubts_on_axes(gain_db)),
        *([] if scale else _doubts_on_scale(gain_db)),
    ]
    if doubts:
        lines = [doubt.reason for doubt in doubts]
        if likely := " ".join(doubt.flag for doubt in doubts if doubt.flag):
            lines.append(f"If that is right, add: {likely}")
        faults = [Fault("", line) for line in lines]
        raise InvalidInputError("The array's axes or scale are in doubt.", faults)
    shift_db = _shift_db(scale or "absolute", noise_w)
    if np.nanmax(gain_db) + shift_db > 20 * math.log10(MAX_AMPLITUDE):
        raise InvalidInputError(f"Expected amplitudes of at most {MAX_AMPLITUDE:g} once scaled.")

    rrhs, ues, antennas = channels.shape
    median = f"median gain {np.nanmedian(gain_db) + shift_db:.0f} dB"
    scaled = f" after scaling by {shift_db:+.1f} dB" if shift_db else ""
    note(f"Read the axes as RRH {rrhs}, UE {ues}, antenna {antennas}; {median}{scaled}.")
    if unheard := np.count_nonzero(~channels.any(axis=2)):
        note(f"Left out {unheard} of {rrhs * ues} vectors, which are all zeros, as unheard.")
    return np.asarray(channels * 10 ** (shift_db / 20), np.complex64)


def _check_values(array: np.ndarray) -> None:
    if not np.iscomplexobj(array):
        raise InvalidInputError(
            f"Expected complex amplitudes, not {array.dtype}. Magnitudes or dB lack the phases "
            "that interference depends on; a Scenario takes mean gains as gain_db."
        )
    if (bad := np.argwhere(~np.isfinite(array))).size:
        raise InvalidInputError(
            f"The entry at {bad[0].tolist()}, counted from 0, is not finite. No signal is a 0."
        )
    if not array.any():
        raise InvalidInputError(f"The array of shape {array.shape} holds nothing but zeros.")


def _arranged(array: np.ndarray, axes: str) -> np.ndarray:
    """An axis that `axes` leaves out gets the length 1."""
    names = [name.removesuffix("s") for name in re.findall(r"\w+", axes.casefold())]
    if not len(set(names) & set(AXES)) == len(names) == array.ndim:
        raise InvalidInputError(
            f"Expected --axes to name each axis of {array.shape} as rrh, ue or antenna, "
            f"not {quoted(axes)}."
        )
    names += [name for name in AXES if name not in names]
    return array.reshape(array.shape + (1,) * (3 - array.ndim)).transpose([*map(names.index, AXES)])


def _gain_db(channels: np.ndarray) -> np.ndarray:
    """NaN where a coefficient is zero."""
    return np.asarray(20 * np.log10(np.where(channels == 0, np.nan, np.abs(channels))))


def _doubts_on_axes(gain_db: np.ndarray) -> list[_Doubt]:
    """Path loss differs between RRHs and between UEs, but not between the antennas of one RRH."""
    shape, steps = gain_db.shape, [np.diff(gain_db, axis=axis) for axis in range(3)]
    steps = [step[np.isfinite(step)] for step in steps]
    spread = [np.mean(step**2) if step.size else math.inf for step in steps]
    calmest = int(np.argmin(spread))
    by_chance = 1.2 + 12 / math.sqrt(max(1, min(steps[calmest].size, steps[2].size)))
    if math.inf > spread[2] > by_chance * spread[calmest]:
        antenna, reason = calmest, "the gain varies more along the last axis than antennas do"
    elif shape[0] > shape[1]:
        antenna, reason = 2, "that is more RRHs than UEs"
    else:
        return []
    rrh, ue = sorted({0, 1, 2} - {antenna}, key=lambda axis: shape[axis])
    likely = ",".join(AXES[(rrh, ue, antenna).index(axis)] for axis in range(3))
    detail = (
        f"The shape {shape} would be RRH, UE, antenna, but {reason}. "
        f"It looks like {likely}; --axes {','.join(AXES)} reads it as it stands."
    )
    return [_Doubt(detail, f"--axes {likely}")]


def _doubts_on_scale(gain_db: np.ndarray) -> list[_Doubt]:
    median_db, (low, high) = np.nanmedian(gain_db), _PLAUSIBLE_GAIN_DB
    if low <= median_db <= high:
        return []
    gain = f"The median gain is {median_db:.0f} dB, where path loss gives {low} to {high}."
    insist = "--scale absolute reads it as it stands."
    if median_db < low:
        return [_Doubt(f"{gain} Apply a gain, such as --scale 90dB; {insist}", "")]
    guess = "It looks scaled for a noise power of 1 W; if it lacks path loss, use --scale=-90dB."
    return [_Doubt(f"{gain} {guess} {insist}", "--scale noise")]


def _shift_db(scale: str, noise_w: float) -> float:
    if scale in ("absolute", "noise"):
        return 10 * math.log10(noise_w) if scale == "noise" else 0.0
    if gain := re.fullmatch(r"([-+]?\d{1,3}(\.\d+)?) ?db", scale.casefold()):
        return float(gain[1])
    raise InvalidInputError(
        f"Expected --scale to be absolute, noise or a gain such as -90dB, not {quoted(scale)}."
    )
