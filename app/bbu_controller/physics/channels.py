"""The true channels, which fade over time and over the band, and the CSI that RRHs report.

The true channels are a function of the seed and the time alone, whatever the controller decides.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from bbu_controller.schemas import Channel, Network

Channels = NDArray[np.complex64]
"""Complex amplitudes with path loss, of shape (UE, RRH, sub-band, antenna). An RRH with fewer
antennas than another has zeros for the rest."""

MeanGains = Callable[[Sequence[int], float], NDArray[np.float64]]
"""A function from UEs' indices and a time to mean power gains per antenna, of shape (UE, RRH)."""

_PATHS = 32
"""So many paths make the fading at each antenna close to Rayleigh's."""
_LIGHT_M_PER_S = 299_792_458


class ChannelSource(Protocol):
    """The true channels of a network."""

    @property
    def index(self) -> Mapping[str, int]:
        """The index of each UE."""

    def channels(self, ues: Sequence[int], time_ms: float) -> Channels:
        """Return the channels of these UEs to every RRH."""


@dataclass(frozen=True)
class Conditions:
    """How fast channels change, and how the reported CSI differs from them."""

    speed_kmh: float
    csi_error: float
    """The power of the estimation error, as a share of the channel's mean power."""
    csi_age_ms: float
    """The time from measuring the channels to the round that reports them."""
    delay_spread_ns: float = 100
    """The RMS delay spread. 100 ns is the nominal one of 3GPP TR 38.901, table 7.7.3-1."""
    carrier_hz: float = 3.5e9


class FadingChannels:
    """Each channel is a sum of N paths, each with a Doppler shift and a delay of its own:

        h(t, f) = √β(t) · Σₙ aₙ exp(j 2π f_d cos(αₙ) t) exp(−j 2π f τₙ)

    with aₙ ~ CN(0, I / N), αₙ uniform, and τₙ exponential with the delay spread σ as its mean. The
    correlation is then Clarke's J₀(2π f_d Δt) over time, and 1 / (1 + j 2π σ Δf) over frequency.
    A sub-band has the channel of its middle, so a band that is not divided fades as one.
    """

    def __init__(
        self,
        network: Network,
        ues: Sequence[str],
        mean_gains: MeanGains,
        conditions: Conditions,
        rng: np.random.Generator,
    ) -> None:
        self.index = {ue: k for k, ue in enumerate(ues)}
        self._rrhs, self._mean_gains, self._conditions = network.rrhs, mean_gains, conditions
        self._subbands = network.subbands
        pairs, antennas = (len(ues), len(network.rrhs)), [rrh.antennas for rrh in network.rrhs]

        doppler_hz = conditions.speed_kmh / 3.6 * conditions.carrier_hz / _LIGHT_M_PER_S
        arrival = rng.uniform(0, 2 * np.pi, (*pairs, 1, _PATHS))
        self._radians_per_ms = 2e-3 * np.pi * doppler_hz * np.cos(arrival)

        paths = _gaussian(rng, (*pairs, max(antennas), _PATHS)) / np.float32(np.sqrt(_PATHS))
        paths[:, np.arange(max(antennas)) >= np.array(antennas)[:, None]] = 0
        self._paths = np.ascontiguousarray(paths.swapaxes(2, 3))

        delay_s = rng.exponential(1e-9 * conditions.delay_spread_ns, (*pairs, 1, _PATHS))
        offset_hz = (_middles(self._subbands) - 0.5) * network.bandwidth_hz
        self._delay_phasors = _phasors(-2 * np.pi * offset_hz[:, None] * delay_s)
        self._noise = rng.spawn(len(ues))

    @classmethod
    def around(
        cls,
        network: Network,
        csi: Sequence[Channel],
        conditions: Conditions,
        rng: np.random.Generator,
    ) -> Self:
        """Return channels that fade around the mean gains of `csi`. Other pairs are unheard."""
        ues = {ue: k for k, ue in enumerate(dict.fromkeys(channel.ue for channel in csi))}
        rrhs = {rrh.id: u for u, rrh in enumerate(network.rrhs)}
        gains = np.zeros((len(ues), len(rrhs)))
        for channel in csi:
            gains[ues[channel.ue], rrhs[channel.rrh]] = _mean_gain(channel)
        return cls(network, list(ues), lambda some, _: gains[some], conditions, rng)

    def channels(self, ues: Sequence[int], time_ms: float) -> Channels:
        """Return the true channels of these UEs."""
        weights = _phasors(self._radians_per_ms[ues] * time_ms) * self._amplitudes(ues, time_ms)
        return (self._delay_phasors[ues] * weights) @ self._paths[ues]

    def estimates(self, ues: Sequence[int], time_ms: float, vectors: int | None = None) -> Channels:
        """Return the old and noisy channels that the RRHs know, at `vectors` places in the band.

        The default is one for each sub-band. Each UE has a stream of errors of its own.
        """
        measured_ms = time_ms - self._conditions.csi_age_ms
        measured = (_middles(vectors or self._subbands) * self._subbands).astype(int)
        estimates = self.channels(ues, measured_ms)[:, :, measured]
        spreads = np.float32(self._conditions.csi_error**0.5) * self._amplitudes(ues, measured_ms)
        for ue, estimate, spread in zip(ues, estimates, spreads, strict=True):
            estimate += spread * _gaussian(self._noise[ue], estimate.shape) * (estimate != 0)
        return estimates

    def report(
        self, ues: Sequence[str], time_ms: float, vectors: int | None = None
    ) -> list[Channel]:
        """Return the `estimates` in the wire format, for those of the UEs that have channels."""
        heard = [ue for ue in ues if ue in self.index]
        estimates = self.estimates([self.index[ue] for ue in heard], time_ms, vectors)
        return [
            Channel.from_vector(rrh.id, ue, estimate[:, : rrh.antennas])
            for u, rrh in enumerate(self._rrhs)
            for ue, estimate in zip(heard, estimates[:, u], strict=True)
        ]

    def _amplitudes(self, ues: Sequence[int], time_ms: float) -> NDArray[np.float32]:
        return np.sqrt(self._mean_gains(ues, time_ms)).astype(np.float32)[..., None, None]


def _mean_gain(channel: Channel) -> float:
    if (vector := channel.vector()) is None:
        return float(10 ** ((channel.gain_db or 0) / 10))
    return float(np.mean(np.abs(vector) ** 2))


def _middles(parts: int) -> NDArray[np.float64]:
    """Return the middles of equal parts of the band, as shares of it."""
    return (np.arange(parts) + 0.5) / parts


def _phasors(radians: NDArray[np.float64]) -> NDArray[np.complex64]:
    """Return exp(j·radians). Single precision is several times as fast, and enough for one turn."""
    reduced = (radians - 2 * np.pi * np.rint(radians / (2 * np.pi))).astype(np.float32)
    phasors = np.empty(reduced.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(reduced), np.sin(reduced)
    return phasors


def _gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.complex64]:
    """Return samples of the complex normal distribution CN(0, 1)."""
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]
