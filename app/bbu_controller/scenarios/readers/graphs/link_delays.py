"""The delay of each edge, from the figures of a file, which are checked against each other.

A stated delay goes first, then the edge's length, then the distance between its ends. The arrays
have a row for each edge or node, with NaN for what is unknown.
"""

import math
from dataclasses import replace

import numpy as np

from bbu_controller.errors import quoted
from bbu_controller.scenarios.geography import great_circle_km
from bbu_controller.scenarios.readers.context import FigureRead
from bbu_controller.scenarios.readers.graphs.vocabulary import DELAY, LENGTH
from bbu_controller.scenarios.readers.names.quantities import Figure
from bbu_controller.scenarios.readers.names.units import UNITS, Dimension, range_of
from bbu_controller.scenarios.readers.positions import DEGREES, PLANE, lacks_unit
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.records.sources import stated_dimension
from bbu_controller.scenarios.transport import FIBRE_MS_PER_KM

_LIGHT_MS_PER_KM = 0.00334
_DETOUR = (0.2, 20.0)
"""The range of a link's length over the distance between its ends, coarse positions allowed for."""
_WRONG_UNIT = 100.0
"""A figure that is out by this factor is taken to state the wrong unit."""
_LONG_KM = 3000.0
"""A median link length above this is implausible for any terrestrial network."""
_AROUND_EARTH_KM = 40_000.0
_SAME = 0.02
"""A length this close to a distance was computed from it."""
_APART_KM = 0.01
"""The ends of a link that are closer than this say nothing about a unit."""
_PROJECTED_M = 1e5
"""Positions this far from the origin are a map's metres, and neither km nor a drawing's pixels."""


@np.errstate(all="ignore")
def link_delays(
    nodes: Reading, links: Reading, ends: np.ndarray
) -> tuple[list[float | None], list[FigureRead]]:
    """Return each edge's delay in ms or None, and the summary of those that follow from distances.

    `ends` has the indices of each edge's two nodes.
    """
    delays, degrees, plane = _values(links, DELAY), _points(nodes, *DEGREES), _points(nodes, *PLANE)
    if lacks_unit(nodes):
        nodes.release(*PLANE)  # They may be a drawing's, and serve only to check lengths.
    if not _in_degrees(degrees).all():
        _discard_degrees(nodes, links, degrees)
    if np.isfinite(degrees).any():
        spans_km = _on_globe_km(_points(nodes, *DEGREES), ends)
    else:
        spans_km = _on_plane_km(_points(nodes, *PLANE), ends)

    if np.isnan(_values(links, LENGTH)[np.isnan(delays)]).all():
        links.release(LENGTH)
    elif LENGTH.field not in links.mapped:
        _check_lengths(links, spans_km, plane, ends)
    _check_speed(links, _ratio(np.where(delays, delays, np.nan), spans_km))

    lengths_km, derived = _values(links, LENGTH) / 1e3, []
    for source, km in (("the lengths", lengths_km), ("the coordinates", spans_km)):
        if (gaps := np.isnan(delays) & ~np.isnan(km)).any():
            delays[gaps] = found = [round(ms, 6) for ms in (km[gaps] * FIBRE_MS_PER_KM).tolist()]
            extent = range_of(found, Dimension.TIME)
            derived.append(FigureRead(DELAY.key, source, "5 µs per km", extent))
    return [None if math.isnan(ms) else ms for ms in delays.tolist()], derived


def _discard_degrees(nodes: Reading, links: Reading, degrees: np.ndarray) -> None:
    """Leave coordinates that are out of range unused. That is a problem if a link needs them."""
    nodes.release(*DEGREES)
    if len({*links.values[DELAY.field], *links.values[LENGTH.field]}) < links.count:
        i = int(np.argmin(_in_degrees(degrees)))
        problem = (
            f"{nodes.records.places[i]}: Expected a latitude from -90 to 90 and a longitude from "
            f"-180 to 360, not {degrees[i, 0]:g} and {degrees[i, 1]:g}."
        )
        nodes.ask(problem, *(replace(figure, has_default=True) for figure in DEGREES))


def _check_lengths(links: Reading, spans_km: np.ndarray, xy: np.ndarray, ends: np.ndarray) -> None:
    """Check the lengths against the coordinates, which may show that bare ones are metres."""
    sources, km = links.sources[LENGTH.field], _values(links, LENGTH) / 1e3
    best, detour = sources[0], _ratio(km, spans_km)
    # An x and a y with no unit may be a map's longitude and latitude, or its metres.
    yx = xy[:, ::-1]
    are_degrees, on_globe = _in_degrees(yx).all(), _ratio(km, _on_globe_km(yx, ends))
    on_map = on_globe if are_degrees else None
    if not are_degrees and not (np.hypot(*xy.T) <= _PROJECTED_M).any():
        on_map = _ratio(km, _on_plane_km(xy, ends))

    is_bare = best.match.is_assumed and not stated_dimension(best.column, LENGTH)
    low, high = _DETOUR if is_bare else (1 / _WRONG_UNIT, _WRONG_UNIT)
    if is_bare and low <= (detour or on_map or 0) / 1e3 <= high:
        links.take(LENGTH, *(s._replace(match=s.match._replace(unit=UNITS["m"])) for s in sources))
        return
    if detour is not None:
        is_wrong = not low <= detour <= high
        doubt = f"makes links {detour:.3g} times as long as the coordinates do."
    else:
        is_computed = on_globe is not None and abs(on_globe - 1) < _SAME
        is_too_long = np.nanmedian(km) > _LONG_KM or np.nanmax(km) > _AROUND_EARTH_KM
        is_wrong = is_bare and (not are_degrees if is_computed else is_too_long)
        doubt = f"gives links of up to {np.nanmax(km):,.0f} km, perhaps from a drawing's pixels."
    if is_wrong:
        otherwise = "Without it, delays come from coordinates, or from --set link_delay_ms=MS."
        links.ask(f"{quoted(best.column.name)} {doubt} {otherwise}", LENGTH, name=best.column.name)


def _check_speed(links: Reading, ms_per_km: float | None) -> None:
    if ms_per_km and (speed := _LIGHT_MS_PER_KM / ms_per_km) > 1:
        name = links.name_of(DELAY.field)
        clash = f"By the coordinates, {quoted(name)} is {speed:,.1f} times as fast as light."
        if speed > _WRONG_UNIT and DELAY.field not in links.mapped:
            links.ask(clash, DELAY, name=name)
        else:
            links.context.note(f"{clash} Kept the delays.")


def _values(reading: Reading, figure: Figure) -> np.ndarray:
    return np.array([reading.values[figure.field].get(i, np.nan) for i in range(reading.count)])


def _points(nodes: Reading, first: Figure, second: Figure) -> np.ndarray:
    points = np.column_stack([_values(nodes, first), _values(nodes, second)])
    return np.where(np.isnan(points).any(axis=1, keepdims=True), np.nan, points)


def _in_degrees(points: np.ndarray) -> np.ndarray:
    """Return whether each point is unknown, or may be a latitude and a longitude."""
    north, east = np.nan_to_num(points).T
    return np.asarray((abs(north) <= 90) & (east >= -180) & (east <= 360))


def _on_globe_km(degrees: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return great_circle_km(*degrees[ends.T])


def _on_plane_km(metres: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.asarray(np.hypot(*np.subtract(*metres[ends.T]).T) / 1e3)


def _ratio(figures: np.ndarray, spans_km: np.ndarray) -> float | None:
    """Return the median ratio of figure to distance, among the edges that have both."""
    ratios = (figures / spans_km)[~np.isnan(figures) & (spans_km > _APART_KM)]
    return float(np.median(ratios)) if ratios.size else None
