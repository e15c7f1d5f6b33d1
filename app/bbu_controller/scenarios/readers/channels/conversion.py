"""The conversion of an array to channels with the axes of a Scenario and absolute gain."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from bbu_controller.errors import Fault, InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import counted
from bbu_controller.scenarios.readers.channels.array_files import GAIN_NAME, Array
from bbu_controller.scenarios.readers.channels.axes import AXES, SUBBAND, arranged, parse_axes
from bbu_controller.scenarios.readers.channels.axis_order import checked_axes
from bbu_controller.scenarios.readers.context import Context, FigureRead
from bbu_controller.schemas.limits import MAX_AMPLITUDE
from bbu_solver.model.receiver import vector_of

_PLAUSIBLE_GAIN_DB = (-200, -35)
_NOISE_POWERS_W = {"noise": 1.0, "noise-mw": 1e-3}
_GAIN_UNITS = ("db", "loss-db", "power", "amplitude")
_ONLY_POWERS_DB = -90.0
"""Numbers that give less than this as powers would give an implausible gain as amplitudes."""
_RECEIVED_POWER = re.compile(
    r"(?i)db[mw](?![a-z])|rsrp|rssi|(?<![a-z])rss(?![a-z])|(rx|received)_?pow"
)


@dataclass(frozen=True, eq=False)
class Channels:
    amplitudes: np.ndarray
    """The amplitudes in the file's own scale, of shape (RRH, UE, antenna), or of shape
    (RRH, UE, vector, antenna) if they differ over the band."""
    scale: str
    are_means: bool
    """This is true if each amplitude is the root of a mean gain. The last axis then has size 1."""

    @property
    def vectors(self) -> int:
        """The number of equal parts of the band that have a vector of their own."""
        return math.prod(self.amplitudes.shape[2:-1])

    def on_subbands(self, subbands: int, note: Note) -> "Channels":
        """Return the channels with only the vectors that so many sub-bands use."""
        if subbands >= self.vectors:
            return self
        note(f"Kept {subbands} of {self.vectors:,} vectors: that at the middle of each sub-band.")
        kept = self.amplitudes[:, :, vector_of(subbands, self.vectors)]
        if empty := np.count_nonzero(~kept.any(axis=(0, 1, 3))):
            note(f"No UE is heard on {counted(int(empty), 'sub-band')}: the middle is all zeros.")
        return replace(self, amplitudes=kept)

    def shift_db(self, noise_w: float) -> float:
        """Return the gain that makes the amplitudes absolute."""
        if self.scale in _NOISE_POWERS_W:
            # A channel scaled for a noise of N gives, from a power P, the SNR |h|²·P / N.
            return 10 * math.log10(noise_w / _NOISE_POWERS_W[self.scale])
        if self.scale == "absolute":
            return 0.0
        if gain := re.fullmatch(r"([-+]?\d{1,3}(\.\d+)?) ?db", self.scale):
            return float(gain[1])
        raise InvalidInputError(
            "Expected --scale to be absolute, noise, noise-mw or a gain such as -90dB, "
            f"not {quoted(self.scale)}."
        )

    def absolute(self, ues: list[int], noise_w: float, note: Note) -> np.ndarray:
        """Return the amplitudes of these UEs, path loss included."""
        chosen, shift_db = self.amplitudes[:, ues].astype(np.complex128), self.shift_db(noise_w)
        if chosen.any():
            gain_db = _gain_db(chosen) + shift_db
            if np.nanmax(gain_db) > 20 * math.log10(MAX_AMPLITUDE):
                raise InvalidInputError(
                    f"Expected amplitudes of at most {MAX_AMPLITUDE:g} once scaled."
                )
            if shift_db:
                median_db = np.nanmedian(gain_db)
                note(f"The median gain is {median_db:.0f} dB after scaling by {shift_db:+.1f} dB.")
        chosen *= 10 ** (shift_db / 20)
        return chosen if self.are_means else chosen.astype(np.complex64)


def to_channels(
    array: Array, axes: str | None, scale: str | None, gains: str | None, context: Context
) -> Channels:
    """Return an array's channels. Omitted flags take their defaults, if the numbers agree."""
    values, note, unit = array.values, context.note, "complex amplitude"
    if values.size < 2 and values.ndim != len(AXES) and not axes:
        raise InvalidInputError(f"Expected an array of channels, not one of shape {values.shape}.")
    named = {axis.name for group in parse_axes(axes or "") for axis in group}
    are_means = not np.iscomplexobj(values) and "part" not in named
    if are_means:
        _check_real(values, named)
        unit = gains or _gain_unit(array)
        values = _mean_amplitudes(array, unit)
    elif gains and not array.mean_gains:
        raise InvalidInputError("--gains is for real numbers, but the array is complex.")
    _check_values(values)

    problems: list[str] = []
    if axes is None:
        axes, problems = checked_axes(_gain_db(values), are_means, array.from_cells)
    amplitudes = values if problems else arranged(values, axes, note)
    _check_values(amplitudes)
    if array.mean_gains and not problems:
        amplitudes = _with_mean_gains(amplitudes, axes, array.mean_gains, gains)
    gain_db = _gain_db(amplitudes)
    if not (scale or (array.mean_gains and problems)):
        problems += _problems_of_scale(float(np.nanmedian(gain_db)), array)
    if problems:
        faults = [Fault("", line) for line in problems]
        raise InvalidInputError("The array's axes or scale are in doubt.", faults)

    rrhs, ues, *band, antennas = amplitudes.shape
    counts = (rrhs, ues) if are_means else (rrhs, ues, antennas, *band)
    sizes = ", ".join(map(counted, counts, ("RRH", "UE", "antenna", "vector")))
    source = array.name + (f"*{array.mean_gains.name}" if array.mean_gains else "")
    extent = f"{np.nanmin(gain_db):.0f} to {np.nanmax(gain_db):.0f} dB"
    context.summary.append(FigureRead("axes", source, axes, sizes))
    context.summary.append(FigureRead("gain", source, unit, extent))
    if unheard := np.count_nonzero(~amplitudes.any(axis=(2, -1) if band else 2)):
        note(f"Left out {unheard} of {rrhs * ues} channels, which are all zeros, as unheard.")
    return Channels(amplitudes, (scale or "absolute").casefold(), are_means)


def _check_values(array: np.ndarray) -> None:
    if (bad := np.argwhere(~np.isfinite(array))).size:
        raise InvalidInputError(
            f"The entry at {bad[0].tolist()}, counted from 0, is not finite. No signal is a 0."
        )
    if not array.any():
        raise InvalidInputError(f"The array of shape {array.shape} holds nothing but zeros.")


def _check_real(values: np.ndarray, named: set[str]) -> None:
    if named & {"antenna", "path", SUBBAND} or (not named and values.squeeze().ndim > 2):
        raise InvalidInputError(
            f"Expected complex amplitudes, not {values.dtype} of shape {values.shape}: magnitudes "
            "lack the phases that interference depends on. For an axis of real and imaginary "
            "parts, name it as in --axes rrh,ue,antenna,part. For mean gains, name the axes as in "
            "--axes rrh,ue,draw=1."
        )


def _mean_amplitudes(array: Array, unit: str) -> np.ndarray:
    values = array.values.astype(np.float64)
    if (unit := unit.casefold()) not in _GAIN_UNITS:
        expected = "dB, loss-dB, power or amplitude"
        raise InvalidInputError(f"Expected --gains to be {expected}, not {quoted(unit)}.")
    if unit.endswith("db"):
        gain_db = np.minimum(values if unit == "db" else -values, 1e3)
        return np.where(values == 0, 0.0, 10 ** (gain_db / 20))  # In any unit, 0 is unheard.
    if (values < 0).any():
        raise InvalidInputError(f"Expected no negative number with --gains {unit}.")
    return np.sqrt(values) if unit == "power" else values


def _with_mean_gains(fading: np.ndarray, axes: str, gains: Array, unit: str | None) -> np.ndarray:
    """Return the fading times the mean amplitudes. A square matrix has the fading's axis order."""
    rrhs, ues, *others = fading.shape
    if np.iscomplexobj(gains.values) or gains.values.shape not in ((rrhs, ues), (ues, rrhs)):
        raise InvalidInputError(
            f"Expected {quoted(gains.name)} to hold real gains for {counted(rrhs, 'RRH')} and "
            f"{counted(ues, 'UE')}, not {gains.values.dtype} of shape {gains.values.shape}. "
            "If the other array has its axes in another order, name them with --axes."
        )
    means = _mean_amplitudes(gains, unit or _gain_unit(gains))
    _check_values(means)
    order = [a.name for group in parse_axes(axes) for a in group if a.name in ("rrh", "ue")]
    is_by_ue = order == ["ue", "rrh"] if rrhs == ues else len(means) == ues
    means = means.T if is_by_ue else means
    return np.asarray(fading * means.reshape(rrhs, ues, *[1] * len(others)))


def _gain_unit(array: Array) -> str:
    """Return the only unit that gives plausible gains, or the one that the array's name implies."""
    name, values = array.name, array.values.astype(np.float64)
    heard = values[np.isfinite(values) & (values != 0)]
    usual, (low, high) = float(np.median(heard)) if heard.size else 0.0, _PLAUSIBLE_GAIN_DB
    is_loss, in_db = re.search(r"(?i)loss|(?<![a-z])pl(?![a-z])", name), "db" in name.casefold()
    if is_loss and low <= -usual <= high:
        return "loss-dB"
    if low <= usual <= high or (in_db and not is_loss):
        return "dB"
    is_small = 0 < usual < 10 ** (high / 10) and heard.min() > 0
    if is_small and (GAIN_NAME.search(name) or usual < 10 ** (_ONLY_POWERS_DB / 10)):
        return "power"
    raise InvalidInputError(
        f"The array {quoted(name)} is not complex, so it can give only mean gains, and its median "
        f"of {usual:.3g} does not show their unit. Add --gains UNIT (UNIT: dB, loss-dB, power, "
        "amplitude)"
    )


def _gain_db(amplitudes: np.ndarray) -> np.ndarray:
    """Return the gain of each coefficient in dB, or NaN where it is zero."""
    magnitudes = np.where(amplitudes == 0, np.nan, np.abs(amplitudes))
    return np.asarray(20 * np.log10(magnitudes, dtype=float))


def _problems_of_scale(median_db: float, array: Array) -> list[str]:
    low, high = _PLAUSIBLE_GAIN_DB
    if not np.iscomplexobj(array.values) and _RECEIVED_POWER.search(array.name):
        problem = f"{quoted(array.name)} seems to hold received powers, and not gains."
    elif not low <= median_db <= high:
        problem = f"The median gain is {median_db:.0f} dB, where path loss gives {low} to {high}."
    else:
        return []
    return [
        f"{problem} Add one of:",
        "  --scale noise, or noise-mw, if the gains were divided by the noise power in W, or in mW",
        "  --scale=NdB to add N dB, such as a path loss or a transmit power, with a minus sign",
        "  --variable 'FADING*GAINS' if another array holds the mean gains",
        "  --scale absolute to read the numbers as they stand",
    ]
