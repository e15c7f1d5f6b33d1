"""The check that a channel array has its axes in the default order, by how its gains vary.

Path loss differs between RRHs and between UEs. Between the antennas of one RRH, and between draws,
only the fading differs. Between neighbouring subcarriers hardly anything does. Gains are in dB,
and NaN where there is no signal.
"""

import math
import warnings

import numpy as np

from bbu_controller.scenarios.readers.channels.axes import AXES, KNOWN

_FADING_DB2 = 50.0
"""Rayleigh fading alone gives gains a variance of 31 dB². This leaves room for chance."""
_CLEARLY = 2.5
"""The factor by which one variance must exceed another to tell two kinds of axis apart."""
_SUBCARRIER_STEP_DB2 = 0.5
"""The mean squared step between neighbouring subcarriers is below this."""
_SAMPLE = 200_000
"""This many coefficients are enough to tell the axes apart."""


def checked_axes(gain_db: np.ndarray, are_means: bool, from_cells: bool) -> tuple[str, list[str]]:
    """Return the default `--axes`, and the lines of a refusal if the gains contradict it."""
    axes = AXES[:2] if are_means else AXES
    gains = gain_db if gain_db.ndim == len(axes) else gain_db.squeeze()
    if gains.ndim != len(axes):
        reason = f"it has {gain_db.ndim} axes"
    elif not are_means and (calmest := _calmer_than_last(gains)) is not None:
        if from_cells and calmest == 1:  # Each cell is an RRH's matrix of antennas by UEs.
            return "rrh,antenna,ue", []
        reason = "the gain varies more along the last axis than antennas do"
    elif not are_means and _has_loss_along_one_axis(gains):
        reason = "path loss shows along only one axis"
    elif len(gains) > gains.shape[1]:
        reason = "that is more RRHs than UEs"
    else:
        return ",".join(axes), []
    spreads = _variances(gain_db)
    along = ", ".join(
        f"{math.sqrt(spreads[i]):.1f}" if i in spreads else "-" for i in range(gain_db.ndim)
    )
    return "", [
        f"The shape {gain_db.shape} is taken for {','.join(axes)}, but {reason}.",
        f"Along each axis, the gain's standard deviation is {along} dB. Fading alone gives about "
        "5.6, and path loss more.",
        f"Name the axes as the file's source does: --axes {','.join(['NAME'] * gain_db.ndim)} "
        f"(NAME: {', '.join(KNOWN)}; draw=N picks one; rrh:N+antenna for N RRHs in one axis)",
    ]


def _mean_squared_steps(gain_db: np.ndarray) -> list[tuple[float, int]]:
    """Return, for each axis, the mean squared step between neighbours and the number of steps."""
    steps = (np.diff(gain_db, axis=axis) for axis in range(gain_db.ndim))
    finite = (step[np.isfinite(step)] for step in steps)
    return [(float(np.mean(step**2)) if step.size else math.inf, step.size) for step in finite]


def _calmer_than_last(gain_db: np.ndarray) -> int | None:
    """Return the axis with the smallest steps, if those of the last are larger than by chance."""
    steps = _mean_squared_steps(gain_db)
    (least, count), (last, last_count) = min(steps), steps[-1]
    by_chance = 1.2 + 12 / math.sqrt(max(1, min(count, last_count)))
    return steps.index((least, count)) if math.inf > last > by_chance * least else None


def _has_loss_along_one_axis(gain_db: np.ndarray) -> bool:
    """Return whether one of the first two axes shows only fading, as antennas or draws do."""
    if min(gain_db.shape) < 2:
        return False
    *leading, last = _variances(gain_db).values()
    low, high = sorted(leading)
    if _mean_squared_steps(gain_db)[2][0] < _SUBCARRIER_STEP_DB2:  # UEs, antennas, subcarriers?
        is_line_of_sight = high > _CLEARLY**2 * low  # Then antennas differ little too.
        are_apart = high > _CLEARLY * low and (is_line_of_sight or low > _CLEARLY * last)
        if are_apart and _FADING_DB2 > low >= last:
            return True
    # Fading alone gives the mean of n gains along the last axis an n-th of their variance.
    with warnings.catch_warnings(action="ignore"):  # Of lines with no signal.
        variances = _variances(np.nanmean(gain_db, axis=2))
    fading = last / gain_db.shape[2]
    calm, lossy = sorted(variances, key=variances.__getitem__)
    by_chance = 1.2 + 4 / math.sqrt((gain_db.shape[calm] - 1) * gain_db.shape[lossy])
    return 0 < variances[calm] < by_chance * fading < variances[lossy] / _CLEARLY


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
