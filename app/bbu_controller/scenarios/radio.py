"""The positions of RRHs and UEs, and the channels between them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bbu_controller.scenarios.recipe import Recipe

Metres = NDArray[np.float64]
"""Positions in metres east and north of any origin, of shape (count, 2)."""

_MIN_DISTANCE_M = 10.0
_SITES_PER_USER = 3
"""With fading or a full fronthaul, a user's best RRH is not always the nearest."""


@dataclass(frozen=True, eq=False)
class Coverage:
    """The channels from every UE to every RRH."""

    rrhs: list[str]
    ues: list[str]
    channels: NDArray[np.complexfloating]
    """The complex amplitudes with path loss, of shape (RRH, UE, antenna), or of shape
    (RRH, UE, vector, antenna) if they differ over the band."""
    are_means: bool = False
    """This is true if only mean gains are known. Each amplitude is then the root of its gain."""

    @property
    def norms(self) -> NDArray[np.float64]:
        """The norm of each channel over its antennas and vectors, of shape (RRH, UE)."""
        within = tuple(range(2, self.channels.ndim))
        return np.asarray(np.linalg.vector_norm(self.channels.astype(complex), axis=within))


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}-{number}" for number in range(1, count + 1)]


def grid_sites(recipe: Recipe) -> Metres:
    """Return RRH positions on a grid around the origin. The paper's four are at (±50, ±50)."""
    row, column = np.divmod(np.arange(recipe.rrhs), math.ceil(math.sqrt(recipe.rrhs)))
    cells = np.column_stack([column - column.max() / 2, row - row.max() / 2])
    return recipe.site_distance_m * cells.astype(np.float64)


def scatter_users(recipe: Recipe, count: int, rng: np.random.Generator) -> Metres:
    """Return uniform UE positions: on the paper's disc for up to four RRHs, else on the grid."""
    u, v = rng.random((count, 2)).T
    if recipe.rrhs <= 4:
        return _on_disc(recipe.site_distance_m, u, v)
    reach: Metres = grid_sites(recipe).max(axis=0) + recipe.site_distance_m / 2
    return np.asarray(reach * (2 * np.column_stack([u, v]) - 1))


def users_near(
    sites: Metres, homes: Mapping[int, int], recipe: Recipe, count: int, rng: np.random.Generator
) -> Metres:
    """Return UE positions, each within the site distance of its site in `homes`, or any."""
    u, v, w = rng.random((count, 3)).T
    home: Metres = sites[[homes.get(k, int(draw * len(sites))) for k, draw in enumerate(w)]]
    return home + _on_disc(recipe.site_distance_m, u, v)


def nearest_sites(sites: Metres, users: Metres) -> list[int]:
    """Return the site nearest to each user, then the second nearest to each, then the third."""
    from scipy.spatial import KDTree

    places, firsts = np.unique(sites, axis=0, return_index=True)  # One site of each place.
    ranks = list(range(1, min(_SITES_PER_USER, len(places)) + 1))
    _, nearest = KDTree(places).query(users, k=ranks)
    return list(dict.fromkeys(firsts[np.transpose(nearest)].ravel().tolist()))


def rayleigh_channels(
    sites: Metres, users: Metres, antennas: int, rng: np.random.Generator
) -> NDArray[np.complex64]:
    """Return h = √Q·h̃, with h̃ ~ CN(0, I) and a path loss of 128.1 + 37.6 log₁₀(d / km) dB.

    Draws go user by user, so that more users leave the earlier ones' channels as they were.
    """
    metres = np.maximum(np.linalg.norm(users[:, None] - sites, axis=2), _MIN_DISTANCE_M)
    amplitude = 10 ** (-(128.1 + 37.6 * np.log10(metres / 1e3)) / 20)
    fading = rng.normal(0, math.sqrt(0.5), (len(users), len(sites), 2 * antennas)).view(complex)
    return np.asarray(amplitude[..., None] * fading, np.complex64).swapaxes(0, 1)


def _on_disc(radius_m: float, u: NDArray[np.float64], v: NDArray[np.float64]) -> Metres:
    metres, angle = radius_m * np.sqrt(u), 2 * np.pi * v
    return np.column_stack([metres * np.cos(angle), metres * np.sin(angle)])
