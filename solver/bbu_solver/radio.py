"""From channel vectors to gains, and from gains to rates."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bbu_solver.arrays import Floats
from bbu_solver.errors import InvalidProblemError

_TINY = np.finfo(float).tiny
"""Makes 0/0, for an unheard user, 0."""


def mrc_gains(
    channels: Sequence[ArrayLike] | np.ndarray, rrh: ArrayLike, mean_gain: Floats | None = None
) -> Floats:
    """The (K, K) gains of maximum ratio combining, as in the paper's eq. 3.

        G[k, j] = |h(u, k)ᴴ h(u, j)|² / ‖h(u, k)‖²,   u = rrh[k]

    `channels[u]` is complex with shape (K, antennas of u); a row of zeros is unheard.

    `mean_gain`, of shape (U, K), gives the mean gain β per antenna of pairs that have no vector,
    and is 0 elsewhere. These get their expected gains under Rayleigh fading: Mβ into their own
    combiner and β into any other.
    """
    serving = np.asarray(rrh)
    gain = np.zeros((len(serving), len(serving)))
    for u in sorted(set(serving.tolist())):
        if not 0 <= u < len(channels):
            raise InvalidProblemError(f"rrh names RRH {u}, but channels holds {len(channels)}")
        heard = np.asarray(channels[u], dtype=np.complex128)
        if heard.ndim != 2 or len(heard) != len(serving):
            raise InvalidProblemError(
                f"channels[{u}] must have shape ({len(serving)}, antennas), not {heard.shape}"
            )
        served = np.flatnonzero(serving == u)
        combined = np.abs(heard[served].conj() @ heard.T)
        own = combined[np.arange(len(served)), served]  # ‖h‖²
        gain[served] = combined * (combined / (own + _TINY)[:, None])
        if mean_gain is not None:
            averaged = served[mean_gain[u, served] > 0]
            gain[averaged] = np.mean(np.abs(heard) ** 2, axis=1)
            gain[served] += mean_gain[u]
            gain[averaged, averaged] *= heard.shape[1]
    return gain


def sinr(gain: Floats, power_w: Floats, noise_w: float) -> Floats:
    """SINR_k = G[k, k] p_k / (Σ_{j≠k} G[k, j] p_j + σ²)."""
    crosstalk = gain.copy()
    np.fill_diagonal(crosstalk, 0)
    return gain.diagonal() * power_w / (crosstalk @ power_w + noise_w)


def rate_bps(sinr: Floats, bandwidth_hz: float) -> Floats:
    """R = W log2(1 + SINR)."""
    return np.log1p(sinr) * (bandwidth_hz / math.log(2))
