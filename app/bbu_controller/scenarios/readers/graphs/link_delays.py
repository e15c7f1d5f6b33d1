"""The delay of each edge, from the figures of a file, which are checked against each other.

A stated delay goes first, then the edge's length, then the distance between its ends.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median

from bbu_controller.errors import quoted
from bbu_controller.scenarios.geography import great_circle_km
from bbu_controller.scenarios.readers.context import FigureRead
from bbu_controller.scenarios.readers.graphs.attributes import DELAY, LENGTH
from bbu_controller.scenarios.readers.names.units import UNITS, Dimension, range_of
from bbu_controller.scenarios.readers.positions import DEGREES, PLANE
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.records.sources import Source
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

Point = tuple[float, float]
Kilometres = list[float | None]
"""A distance in km for each edge, or None where it is unknown."""


@dataclass(frozen=True)
class LinkDelays:
    nodes: Reading
    edges: Reading
    ends: Sequence[tuple[int, int]]
    """The indices of each edge's two nodes."""

    def in_ms(self) -> tuple[list[float | None], list[FigureRead]]:
        """Return each edge's delay or None, and the summary of those that follow from distances."""
        spans, stated = self._spans(), [edge.get("delay_ms") for edge in self.edges.values]
        if not any("length_m" in edge and "delay_ms" not in edge for edge in self.edges.values):
            self.edges.release(LENGTH.field)
        if (lengths := self.edges.source(LENGTH)) and not lengths.is_mapped:
            self._check_lengths(lengths, spans)
        if given := self.edges.source(DELAY):
            self._check_delays(given, stated, spans)

        delays, summary = stated, []
        for source, distances in (("the lengths", self._lengths()), ("the coordinates", spans)):
            gaps = {i: km for i, km in enumerate(distances) if km is not None and delays[i] is None}
            if found := {i: round(km * FIBRE_MS_PER_KM, 6) for i, km in gaps.items()}:
                delays = [found.get(i, ms) for i, ms in enumerate(delays)]
                extent = range_of(found.values(), Dimension.TIME)
                summary.append(FigureRead(DELAY.key, source, "5 µs per km", extent))
        if self._plane_lacks_unit():
            for figure in PLANE:
                self.nodes.release(figure.field)
        return delays, summary

    def _spans(self) -> Kilometres:
        """Return the distance between each edge's ends, from coordinates whose unit is known."""
        places = self._points("latitude", "longitude")
        if bad := [(i, p) for i, p in enumerate(places) if p and not _in_degrees(p)]:
            (i, (north, east)), places = bad[0], [None] * len(places)
            if not all(edge.keys() & {"delay_ms", "length_m"} for edge in self.edges.values):
                problem = (
                    f"{self.nodes.records.places[i]}: Expected a latitude from -90 to 90 and a "
                    f"longitude from -180 to 360, not {north:g} and {east:g}."
                )
                self.nodes.ask(problem, *(replace(figure, has_default=True) for figure in DEGREES))
            for figure in DEGREES:
                self.nodes.release(figure.field)
        if any(places) or bad or self._plane_lacks_unit():
            return self._between(places, great_circle_km)
        return self._between(self._points("y_m", "x_m"), _plane_km)

    def _lengths(self) -> Kilometres:
        return [e["length_m"] / 1e3 if "length_m" in e else None for e in self.edges.values]

    def _check_lengths(self, source: Source, spans: Kilometres) -> None:
        """Check the lengths against the coordinates, which may show that bare ones are metres."""
        lengths, points = self._lengths(), self._points("y_m", "x_m")
        known, placed = [km for km in lengths if km is not None], list(filter(None, points))
        detour, are_degrees = _ratio(lengths, spans), all(map(_in_degrees, placed))
        on_globe = _ratio(lengths, self._between(points, great_circle_km))
        on_map = on_globe if are_degrees else None  # As if `x` and `y` with no unit were a map's.
        if not are_degrees and all(math.hypot(*point) > _PROJECTED_M for point in placed):
            on_map = _ratio(lengths, self._between(points, _plane_km))

        is_bare = source.match.is_assumed and not source.column.stated_dimension([Dimension.LENGTH])
        low, high = _DETOUR if is_bare else (1 / _WRONG_UNIT, _WRONG_UNIT)
        if is_bare and low <= (detour or on_map or 0) / 1e3 <= high:
            self.edges.sources[LENGTH.field][0] = source.in_unit(UNITS["m"])
            for edge in (edge for edge in self.edges.values if LENGTH.field in edge):
                edge[LENGTH.field] /= 1e3
            return
        if detour is not None:
            is_wrong = not low <= detour <= high
            doubt = f"makes links {detour:.3g} times as long as the coordinates do."
        else:
            is_computed = on_globe is not None and abs(on_globe - 1) < _SAME
            is_too_long = median(known) > _LONG_KM or max(known) > _AROUND_EARTH_KM
            is_wrong = is_bare and (not are_degrees if is_computed else is_too_long)
            doubt = f"gives links of up to {max(known):,.0f} km, perhaps from a drawing's pixels."
        if is_wrong:
            name = source.column.name
            otherwise = "Without it, delays come from coordinates, or from --set link_delay_ms=MS."
            self.edges.ask(f"{quoted(name)} {doubt} {otherwise}", LENGTH, name=name)

    def _check_delays(self, source: Source, delays: list[float | None], spans: Kilometres) -> None:
        name, ms_per_km = source.column.name, _ratio([ms or None for ms in delays], spans)
        if ms_per_km and (speed := _LIGHT_MS_PER_KM / ms_per_km) > 1:
            clash = f"By the coordinates, {quoted(name)} is {speed:,.1f} times as fast as light."
            if speed > _WRONG_UNIT and not source.is_mapped:
                self.edges.ask(clash, DELAY, name=name)
            else:
                self.edges.context.note(f"{clash} Kept the delays.")

    def _plane_lacks_unit(self) -> bool:
        return any(s.match.is_assumed for f in PLANE for s in self.nodes.sources.get(f.field, ()))

    def _points(self, north: str, east: str) -> list[Point | None]:
        nodes = self.nodes.values
        return [(n[north], n[east]) if north in n and east in n else None for n in nodes]

    def _between(
        self, points: Sequence[Point | None], km: Callable[[Point, Point], float]
    ) -> Kilometres:
        pairs = ((points[a], points[b]) for a, b in self.ends)
        return [km(here, there) if here and there else None for here, there in pairs]


def _plane_km(here: Point, there: Point) -> float:
    return math.dist(here, there) / 1e3


def _in_degrees(point: Point) -> bool:
    return abs(point[0]) <= 90 and -180 <= point[1] <= 360


def _ratio(figures: Sequence[float | None], spans: Kilometres) -> float | None:
    """Return the median ratio of figure to distance, among the edges that have both."""
    pairs = zip(figures, spans, strict=True)
    ratios = [value / km for value, km in pairs if value is not None and km and km > _APART_KM]
    return median(ratios) if ratios else None
