"""The channel model: the UEs' mobility, and their path loss and fading to each RRH.

Both are functions of the seed and the time alone, whatever the controller decides.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bbu_controller.emulators.demo_network import ANTENNAS, CARRIER_HZ, HALF_WIDTH_M, SITES_M, UES

Channels = NDArray[np.complex64]
"""Complex channel amplitudes with path loss, of shape (UE, RRH, antenna)."""

_PATHS = 32
_MAST_M = 15.0
_WAVELENGTH_M = 299_792_458 / CARRIER_HZ


@dataclass(frozen=True)
class Conditions:
    """The impairments that make the reported CSI differ from the true channels."""

    speed_kmh: float
    csi_error: float
    """The power of the estimation error, as a share of the channel's mean power."""
    csi_age_ms: float
    """The time from measuring the channels to the round that reports them."""


class ChannelModel:
    """UEs move in straight lines and reflect at the boundary. Fading follows Clarke's model:

        h(t) = √β(t) · Σₙ aₙ exp(j 2π f_d cos(αₙ) t),   aₙ ~ CN(0, I / N),   αₙ uniform

    so each antenna fades as Rayleigh, with the correlation J₀(2π f_d τ) over a lag τ.
    """

    def __init__(self, conditions: Conditions, seed: np.random.SeedSequence) -> None:
        self._conditions = conditions
        rng, self._noise = map(np.random.default_rng, seed.spawn(2))
        speed_m_per_ms = conditions.speed_kmh / 3600
        heading = rng.uniform(0, 2 * np.pi, len(UES))
        self._start_m = rng.uniform(-HALF_WIDTH_M, HALF_WIDTH_M, (len(UES), 2))
        self._velocity = speed_m_per_ms * np.column_stack([np.cos(heading), np.sin(heading)])

        pairs = len(UES), len(SITES_M)
        arrival = rng.uniform(0, 2 * np.pi, (*pairs, _PATHS, 1))
        self._radians_per_ms = 2 * np.pi * speed_m_per_ms / _WAVELENGTH_M * np.cos(arrival)
        self._paths = _gaussian(rng, (*pairs, ANTENNAS, _PATHS)) / np.float32(np.sqrt(_PATHS))

    def positions_m(self, time_ms: float) -> NDArray[np.float64]:
        """Return the position of each UE, with shape (UE, 2)."""
        walked = self._start_m + self._velocity * time_ms + HALF_WIDTH_M
        return np.asarray(HALF_WIDTH_M - np.abs(walked % (4 * HALF_WIDTH_M) - 2 * HALF_WIDTH_M))

    def mean_gains(self, time_ms: float) -> NDArray[np.float64]:
        """Return β, with shape (UE, RRH), for a path loss of 128.1 + 37.6 log₁₀(d / km) dB."""
        ground_m = np.linalg.norm(self.positions_m(time_ms)[:, None] - SITES_M, axis=2)
        return np.asarray(10**-12.81 * (np.hypot(ground_m, _MAST_M) / 1e3) ** -3.76)

    def channels(self, ues: Sequence[int], time_ms: float) -> Channels:
        """Return the true channels of these UEs."""
        turns = np.exp(1j * self._radians_per_ms[ues] * time_ms).astype(np.complex64)
        fading = (self._paths[ues] @ turns)[..., 0]
        return (self._amplitudes(ues, time_ms) * fading).astype(np.complex64)

    def estimates(self, ues: Sequence[int], time_ms: float) -> Channels:
        """Return the reported CSI. Errors are drawn for all UEs, so none depends on `ues`."""
        measured_ms = time_ms - self._conditions.csi_age_ms
        error = _gaussian(self._noise, self._paths.shape[:3])[ues]
        spread = np.sqrt(self._conditions.csi_error) * self._amplitudes(ues, measured_ms)
        return np.asarray(self.channels(ues, measured_ms) + spread * error, np.complex64)

    def _amplitudes(self, ues: Sequence[int], time_ms: float) -> NDArray[np.float64]:
        return np.sqrt(self.mean_gains(time_ms)[ues])[..., None]


def _gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.complex64]:
    """Return samples of the complex normal distribution CN(0, 1)."""
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]
