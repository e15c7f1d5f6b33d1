"""The UEs' movement through a district, and their path loss."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_MAST_M = 15.0
"""The height of an RRH above the UEs, which also keeps the path loss finite."""


class Mobility:
    """UEs start anywhere in a square, move in straight lines, and reflect at its boundary."""

    def __init__(
        self,
        sites_m: NDArray[np.float64],
        half_width_m: float,
        ues: int,
        speed_kmh: float,
        rng: np.random.Generator,
    ) -> None:
        """Place `ues` UEs around the RRHs at `sites_m`, of shape (RRH, 2), centred on 0."""
        self._sites_m, self._half_width_m = sites_m, half_width_m
        heading = rng.uniform(0, 2 * np.pi, ues)
        self._start_m = rng.uniform(-half_width_m, half_width_m, (ues, 2))
        self._m_per_ms = speed_kmh / 3600 * np.column_stack([np.cos(heading), np.sin(heading)])

    def positions_m(self, ues: Sequence[int], time_ms: float) -> NDArray[np.float64]:
        """Return the positions of these UEs, with shape (UE, 2)."""
        half_m = self._half_width_m
        walked_m = self._start_m[ues] + self._m_per_ms[ues] * time_ms + half_m
        return np.asarray(half_m - np.abs(walked_m % (4 * half_m) - 2 * half_m))

    def mean_gains(self, ues: Sequence[int], time_ms: float) -> NDArray[np.float64]:
        """Return β, with shape (UE, RRH), for a path loss of 128.1 + 37.6 log₁₀(d / km) dB.

        That is the macro-cell model of 3GPP TR 36.814.
        """
        ground_m = self.positions_m(ues, time_ms)[:, None] - self._sites_m
        square_km2 = ((ground_m**2).sum(axis=2) + _MAST_M**2) / 1e6
        return np.asarray(10**-12.81 * square_km2 ** (-3.76 / 2))
