"""The conversion of an array to channels with the axes of a Scenario and absolute gain."""

import math
import re
import shlex
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bbu_controller.errors import Fault, InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import counted
from bbu_controller.scenarios.readers.array_files import GAIN_NAME, Array
from bbu_controller.scenarios.readers.axes import AXES, SUBBAND, arranged, parse_axes
from bbu_controller.scenarios.readers.likely_axes import likely_axes, objection, shows_only_fading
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
            scaled = f" after scaling by {shift_db:+.1f} dB" if shift_db else ""
            note(f"The median gain is {np.nanmedian(gain_db):.0f} dB{scaled}.")
        chosen *= 10 ** (shift_db / 20)
        return chosen if self.are_means else chosen.astype(np.complex64)


class _Doubt(NamedTuple):
    reason: str
    flag: str
    """The flag that most likely resolves the doubt, or empty if none stands out."""


def to_channels(
    array: Array, axes: str | None, scale: str | None, gains: str | None, note: Note
) -> Channels:
    """Return an array's channels. Omitted flags take their defaults, if the numbers agree."""
    values = array.values
    if values.size < 2 and values.ndim != len(AXES) and not axes:
        raise InvalidInputError(f"Expected an array of channels, not one of shape {values.shape}.")
    named = {axis.name for group in parse_axes(axes or "") for axis in group}
    are_means = not np.iscomplexobj(values) and "part" not in named
    if are_means:
        _check_real(values, named)
        values = _mean_amplitudes(array, gains, note)
    elif gains and not array.mean_gains:
        raise InvalidInputError("--gains is for real numbers, but the array is complex.")
    _check_values(values)

    doubts: list[_Doubt] = []
    if axes is None:
        axes, doubts = _axes_of_gains(values) if are_means else _axes_of_vectors(array, note)
    amplitudes = values if doubts else arranged(values, axes, note)
    _check_values(amplitudes)
    if array.mean_gains and not doubts:
        amplitudes = _with_mean_gains(amplitudes, axes, array.mean_gains, gains, note)
    if not (scale or (array.mean_gains and doubts)):
        doubts += _doubts_on_scale(_gain_db(amplitudes), array)
    if doubts:
        lines = [doubt.reason for doubt in doubts]
        if likely := " ".join(doubt.flag for doubt in doubts if doubt.flag):
            lines.append(f"If that is right, add: {likely}")
        faults = [Fault("", line) for line in lines]
        raise InvalidInputError("The array's axes or scale are in doubt.", faults)

    rrhs, ues, *band, antennas = amplitudes.shape
    others = (
        "" if are_means else f", antenna {antennas}" + (f", sub-band {band[0]}" if band else "")
    )
    note(f"Read the axes as RRH {rrhs}, UE {ues}{others}.")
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


def _mean_amplitudes(array: Array, unit: str | None, note: Note) -> np.ndarray:
    values = array.values.astype(np.float64)
    if unit is None:
        unit = _gain_unit(array.name, values)
        note(f"Read real numbers as mean gains, with --gains {unit}.")
    if (unit := unit.casefold()) not in _GAIN_UNITS:
        expected = "dB, loss-dB, power or amplitude"
        raise InvalidInputError(f"Expected --gains to be {expected}, not {quoted(unit)}.")
    if unit.endswith("db"):
        gain_db = np.minimum(values if unit == "db" else -values, 1e3)
        return np.where(values == 0, 0.0, 10 ** (gain_db / 20))  # In any unit, 0 is unheard.
    if (values < 0).any():
        raise InvalidInputError(f"Expected no negative number with --gains {unit}.")
    return np.sqrt(values) if unit == "power" else values


def _with_mean_gains(
    fading: np.ndarray, axes: str, gains: Array, unit: str | None, note: Note
) -> np.ndarray:
    """Return the fading times the mean amplitudes. A square matrix has the fading's axis order."""
    rrhs, ues, *others = fading.shape
    if np.iscomplexobj(gains.values) or gains.values.shape not in ((rrhs, ues), (ues, rrhs)):
        raise InvalidInputError(
            f"Expected {quoted(gains.name)} to hold real gains for {counted(rrhs, 'RRH')} and "
            f"{counted(ues, 'UE')}, not {gains.values.dtype} of shape {gains.values.shape}. "
            "If the other array has its axes in another order, name them with --axes."
        )
    means = _mean_amplitudes(gains, unit, note)
    _check_values(means)
    order = [a.name for group in parse_axes(axes) for a in group if a.name in ("rrh", "ue")]
    is_by_ue = order == ["ue", "rrh"] if rrhs == ues else len(means) == ues
    means = means.T if is_by_ue else means
    return np.asarray(fading * means.reshape(rrhs, ues, *[1] * len(others)))


def _gain_unit(name: str, values: np.ndarray) -> str:
    """Return the only unit that gives plausible gains, or the one that the array's name implies."""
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
    likely = "loss-dB" if low <= -usual <= high else "dB" if (heard < 0).any() else "power"
    raise InvalidInputError(
        f"The array {quoted(name)} is not complex, so it can give only mean gains, and its median "
        f"of {usual:.3g} does not show their unit: dB, loss-dB, power or amplitude. "
        f"If that is right, add: --gains {likely}"
    )


def _axes_of_gains(values: np.ndarray) -> tuple[str, list[_Doubt]]:
    shape = values.shape if values.ndim == 2 else values.squeeze().shape
    if len(shape) == 2 and shape[0] <= shape[1]:
        return "rrh,ue", []
    if len(shape) != 2:
        return "", [_Doubt(f"The shape {values.shape} is not RRH by UE.", "--axes ue")]
    reason = f"The shape {shape} would be RRH, UE, but that is more RRHs than UEs."
    return "", [_Doubt(f"{reason} --axes rrh,ue reads it as it stands.", "--axes ue,rrh")]


def _axes_of_vectors(array: Array, note: Note) -> tuple[str, list[_Doubt]]:
    shape, gain_db, usual = array.values.shape, _gain_db(array.values), ",".join(AXES)
    three = gain_db if gain_db.ndim == 3 else gain_db.squeeze()
    if three.ndim != 3 or gain_db.ndim < 3:
        likely = likely_axes(gain_db)
        reason = (
            f"Expected the axes RRH, UE and antenna, of one subcarrier and draw, not {shape}. "
            f"It looks like {_described(likely, array)}."
        )
        return "", [_Doubt(reason, f"--axes {likely}")]
    if (against := objection(three)) is None:
        return usual, []
    likely = against.axes or likely_axes(gain_db)
    if array.from_cells and against.is_measured and likely == "rrh,antenna,ue":
        note("Took each cell for an RRH's matrix of antennas by UEs; --axes reads it otherwise.")
        return likely, []
    reason = (
        f"The shape {shape} would be RRH, UE, antenna, but {against.reason}. It looks like "
        f"{_described(likely, array)}; --axes {usual} reads it as it stands."
    )
    return "", [_Doubt(reason, f"--axes {likely}")]


def _described(axes: str, array: Array) -> str:
    """Describe the axes in words, such as "6 UEs, 8 antennas, 16 subcarriers"."""
    groups, shape = parse_axes(axes), array.values.shape
    lengths = shape if len(groups) == len(shape) else [length for length in shape if length > 1]
    words = []
    for (first, *stacked), length in zip(groups, lengths, strict=False):
        noun = first.name.replace("_", " ").replace("rrh", "RRH").replace("ue", "UE")
        words.append(counted(first.length or length, noun))
        if stacked and first.length:
            words[-1] += f" of {counted(length // first.length, 'antenna')} in one axis"
    return ", ".join(words)


def _gain_db(amplitudes: np.ndarray) -> np.ndarray:
    """Return the gain of each coefficient in dB, or NaN where it is zero."""
    magnitudes = np.where(amplitudes == 0, np.nan, np.abs(amplitudes))
    return np.asarray(20 * np.log10(magnitudes, dtype=float))


def _doubts_on_scale(gain_db: np.ndarray, array: Array) -> list[_Doubt]:
    median_db, (low, high) = np.nanmedian(gain_db), _PLAUSIBLE_GAIN_DB
    insist = "--scale absolute reads it as it stands."
    if not np.iscomplexobj(array.values) and _RECEIVED_POWER.search(array.name):
        reason = (
            f"{quoted(array.name)} seems to hold received powers, which are gains only once the "
            f"transmit power is taken off, such as 23 dBm. {insist}"
        )
        return [_Doubt(reason, "--scale=-23dB")]
    if low <= median_db <= high:
        return []
    gain = f"The median gain is {median_db:.0f} dB, where path loss gives {low} to {high}."
    if median_db < low:
        return [_Doubt(f"{gain} Apply a gain, such as --scale 90dB; {insist}", "")]
    is_fading = np.iscomplexobj(array.values) and shows_only_fading(gain_db)
    if is_fading and array.gains_beside and not array.mean_gains:
        reason = f"It looks like fading alone, with its mean gains in {quoted(array.gains_beside)}."
        product = shlex.quote(f"{array.name}*{array.gains_beside}")
        return [_Doubt(f"{gain} {reason} {insist}", f"--variable {product}")]
    guess = (
        "It looks divided by the noise power: --scale noise is for powers in W, and noise-mw for "
        "powers in mW. If it lacks path loss, use --scale=-90dB."
    )
    return [_Doubt(f"{gain} {guess} {insist}", "--scale noise")]
