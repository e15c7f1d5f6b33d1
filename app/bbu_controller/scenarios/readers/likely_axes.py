"""The inference of a channel array's axes from how the gain varies along each.

Path loss differs between RRHs and between UEs. Between the antennas of one RRH, and between draws,
only the fading differs. Between neighbouring subcarriers hardly anything does.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

_FADING_DB2 = 50.0
"""Rayleigh fading alone gives gains a variance of 31 dB². This leaves room for chance."""
_CLEARLY = 2.5
"""The factor by which one variance must exceed another to tell two kinds of axis apart."""
_SUBCARRIER_STEP_DB2 = 0.5
"""The mean squared step between neighbouring subcarriers is below this."""
_BLOCK_STEP = 4.0
"""The factor by which each squared step between stacked RRHs exceeds all within an RRH."""
_SAMPLE = 200_000
"""This many coefficients are enough to tell the axes apart."""
_SIONNA = "draw=1,rrh,antenna,ue,ue_antenna=1,time=1,subcarrier=1"
"""The order of Sionna's frequency responses on the uplink. No other common layout has 7 axes."""


class Objection(NamedTuple):
    reason: str
    is_measured: bool
    """This is true if the objection rests on the gains, and not only on the shape."""
    axes: str = ""
    """The axes that the objection suggests, if any, in the syntax of `--axes`."""


def objection(gain_db: np.ndarray) -> Objection | None:
    """Return why the axes may not be (RRH, UE, antenna), or None. A NaN gain means no signal."""
    steps = [np.diff(gain_db, axis=axis) for axis in range(3)]
    steps = [step[np.isfinite(step)] for step in steps]
    spread = [np.mean(step**2) if step.size else math.inf for step in steps]
    calmest = int(np.argmin(spread))
    by_chance = 1.2 + 12 / math.sqrt(max(1, min(steps[calmest].size, steps[2].size)))
    if math.inf > spread[2] > by_chance * spread[calmest]:
        return Objection("the gain varies more along the last axis than antennas do", True)
    variances = list(_variances(gain_db).values())
    in_order = [*sorted(variances[:2], reverse=True), *variances[2:]]
    if spread[2] < _SUBCARRIER_STEP_DB2 and _has_one_rrh(in_order):
        return Objection("path loss shows along only one axis", True)
    if (axis := _only_axis_with_loss(gain_db)) is not None:
        axes = ("ue,antenna,subcarrier=1", "draw=1,ue,antenna")[axis]
        return Objection("path loss shows along only one axis", True, axes)
    rrhs, ues, _ = gain_db.shape
    return Objection("that is more RRHs than UEs", False) if rrhs > ues else None


def shows_only_fading(gain_db: np.ndarray) -> bool:
    return bool(np.nanvar(gain_db) < _FADING_DB2)


def likely_axes(gain_db: np.ndarray) -> str:
    """Return the likely `--axes`. An axis of length 1 is named only if it follows the UE axis."""
    if gain_db.ndim == len(_SIONNA.split(",")):
        return _SIONNA
    shape, variances = gain_db.shape, _variances(gain_db)
    axes = sorted(variances, key=variances.__getitem__, reverse=True)
    names = _as_stacked(gain_db, axes) or _by_variance(shape, axes, variances)
    spare = ["draw", "subcarrier", "time", "ue_antenna"]
    for axis in (axis for axis in axes if axis not in names):
        is_smooth = _CLEARLY**2 * variances[axis] < _FADING_DB2 and "subcarrier" in spare
        choice = spare.index("subcarrier") if is_smooth else 0
        names[axis] = f"{spare.pop(choice)}=1" if spare else "?"
    if shape.count(1) == 1 and names.get(shape.index(1) - 1) == "ue" and "ue_antenna" in spare:
        names[shape.index(1)] = "ue_antenna"
    return ",".join(names[axis] for axis in sorted(names))


def _by_variance(
    shape: tuple[int, ...], axes: list[int], variances: dict[int, float]
) -> dict[int, str]:
    """Name the axes. The first one or two show path loss; of two, the RRH axis is the shorter."""
    ordered = [variances[axis] for axis in axes]
    if len(axes) > 2:
        has_rrhs = not _has_one_rrh(ordered)
    else:
        has_rrhs = len(axes) == 2 and ordered[1] > _FADING_DB2
    lossy = ["rrh", "ue"] if has_rrhs else ["ue"]
    by_length = sorted(axes[: len(lossy)], key=lambda axis: (shape[axis], axis))
    names = dict(zip(by_length, lossy, strict=False))
    if rest := axes[len(lossy) :]:
        # Antennas and draws fade alike, and there are usually more draws.
        fading = [axis for axis in rest if _CLEARLY * variances[axis] >= variances[rest[0]]]
        names[min(fading, key=shape.__getitem__)] = "antenna"
    return names


def _variances(gain_db: np.ndarray) -> dict[int, float]:
    """Return the mean variance of the gains along each axis longer than 1, in dB²."""
    variances = {}
    for axis, length in enumerate(gain_db.shape):
        if length > 1:
            lines = np.moveaxis(gain_db, axis, -1).reshape(-1, length)
            if lines.size > _SAMPLE:
                lines = np.random.default_rng(0).choice(lines, _SAMPLE // length + 1)
            with warnings.catch_warnings(action="ignore"):  # Of lines with no signal.
                variances[axis] = float(np.nan_to_num(np.nanmean(np.nanvar(lines, 1, ddof=1))))
    return variances


def _only_axis_with_loss(gain_db: np.ndarray) -> int | None:
    """Return which of the first two axes shows path loss, if the other shows only fading.

    Fading alone gives the mean of n gains along the last axis an n-th of their variance.
    """
    if min(gain_db.shape) < 2:
        return None
    with warnings.catch_warnings(action="ignore"):  # Of lines with no signal.
        variances = _variances(np.nanmean(gain_db, axis=2))
    fading = _variances(gain_db)[2] / gain_db.shape[2]
    calm, lossy = sorted(variances, key=variances.__getitem__)
    by_chance = 1.2 + 4 / math.sqrt((gain_db.shape[calm] - 1) * gain_db.shape[lossy])
    is_calm = 0 < variances[calm] < by_chance * fading
    return lossy if is_calm and variances[lossy] > _CLEARLY * by_chance * fading else None


def _has_one_rrh(variances: list[float]) -> bool:
    """Return whether the axes, by falling variance, look like UEs, antennas and subcarriers."""
    if len(variances) < 3:
        return False
    first, second, third = variances[:3]
    is_line_of_sight = first > _CLEARLY**2 * second  # Then antennas differ little too.
    are_apart = first > _CLEARLY * second and (is_line_of_sight or second > _CLEARLY * third)
    return are_apart and _FADING_DB2 > second >= third


def _as_stacked(gain_db: np.ndarray, axes: list[int]) -> dict[int, str]:
    """Name the first two of `axes` if one stacks RRHs, as blocks of equal mean gain reveal."""
    if len(axes) < 2:
        return {}
    power = np.nan_to_num(10 ** (gain_db / 10))
    mean = power.mean(axis=tuple(axes[2:]), keepdims=True)
    mean_db = 10 * np.log10(np.maximum(mean, mean[mean > 0].min()))
    for axis, other in (axes[:2], axes[1::-1]):
        length = gain_db.shape[axis]
        steps = np.mean(np.diff(np.moveaxis(mean_db, axis, 0).reshape(length, -1), axis=0) ** 2, 1)
        for antennas in (n for n in range(2, length // 2 + 1) if length % n == 0):
            is_border = np.arange(1, length) % antennas == 0
            if steps[is_border].min() > _BLOCK_STEP * steps[~is_border].max():
                return {axis: f"rrh:{length // antennas}+antenna", other: "ue"}
    return {}
