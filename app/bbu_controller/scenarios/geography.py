"""Distances on a spherical Earth. Points are latitude and longitude, in degrees."""

import numpy as np
from numpy.typing import ArrayLike

from bbu_controller.scenarios.radio import Metres

_EARTH_RADIUS_M = 6_371_000.0


def great_circle_km(a: ArrayLike, b: ArrayLike) -> np.ndarray:
    chord = np.linalg.norm(_unit_vectors(a) - _unit_vectors(b), axis=-1)
    return np.asarray(2 * np.arcsin(np.minimum(1.0, chord / 2)) * _EARTH_RADIUS_M / 1e3)


def to_metres(points: ArrayLike, around: ArrayLike) -> Metres:
    """Return the azimuthal equidistant projection, centred on the mean of the points `around`."""
    x, y, z = _unit_vectors(around).mean(axis=0)
    latitude, longitude = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    axes = _unit_vectors([(0, longitude + 90), (latitude + 90, longitude), (latitude, longitude)])
    east, north, up = axes @ _unit_vectors(points).T
    metres = _EARTH_RADIUS_M * np.arctan2(np.hypot(east, north), up)
    bearing = np.arctan2(east, north)
    return np.column_stack([metres * np.sin(bearing), metres * np.cos(bearing)])


def _unit_vectors(points: ArrayLike) -> np.ndarray:
    latitude, longitude = np.radians(points).T
    ring = np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], axis=-1)
