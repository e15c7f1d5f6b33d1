"""The delay of each edge, from the figures of a file, which are checked against each other.

A stated delay goes first, then the edge's length, then the distance between its ends.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.geography import great_circle_km
from bbu_controller.scenarios.readers import counted
from bbu_controller.scenarios.readers.fields import Fields, Source
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.units import Dimension
from bbu_controller.scenarios.transport import FIBRE_MS_PER_KM

_LIGHT_MS_PER_KM = 0.00334
_DETOUR = (0.2, 20.0)
"""The range of a link's length over the distance between its ends, coarse positions allowed for."""
_WRONG_UNIT = 100.0
"""A figure that is out by this factor is taken to state the wrong unit."""
_LONG_KM = 3000.0
"""A median link length above this is implausible for any terrestrial network."""
_AROUND_EARTH_KM = 40_000.0
_SLOW_MS = 1000.0
"""This delay is longer than a hop by geostationary satellite."""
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
    nodes: Fields
    node_names: Sequence[str]
    edges: Fields
    ends: Sequence[tuple[int, int]]
    """The indices of each edge's two nodes."""
    names: FileMap
    note: Note

    def in_ms(self) -> list[float | None]:
        """Return each edge's delay, or None for an edge of which nothing is known."""
        stated = [edge.get("delay_ms") for edge in self.edges.values]
        spans = self._spans()
        lengths: Kilometres = [
            edge["length_m"] / 1e3 if "length_m" in edge else None for edge in self.edges.values
        ]
        source = "length"
        if any(ms is None and km is not None for ms, km in zip(stated, lengths, strict=True)):
            lengths, source = self._checked_lengths(lengths, spans)
        elif unused := self.edges.sources.get("length_m"):
            self.note(f"Ignored {quoted(unused[0].column.name)}, since the delays are stated.")
        if "delay_ms" in self.edges.sources:
            self._check_delays(stated, spans)

        delays: list[float | None] = []
        sources: Counter[str] = Counter()
        for ms, length, span in zip(stated, lengths, spans, strict=True):
            km = span if length is None else length
            if ms is None and km is not None:
                sources["coordinates" if length is None else source] += 1
                ms = round(km * FIBRE_MS_PER_KM, 6)
            delays.append(ms)
        for origin, count in sources.items():
            self.note(f"Took the delay of {counted(count, 'edge')} from {origin}, at 5 µs per km.")
        self._note_unused_plane(is_needed=None in delays)
        return delays

    def _spans(self) -> Kilometres:
        """Return the distance between each edge's ends, from coordinates whose unit is known."""
        places = self._points("latitude", "longitude")
        for name, place in zip(self.node_names, places, strict=True):
            if place and not _in_degrees(place):
                if all(edge.keys() & {"delay_ms", "length_m"} for edge in self.edges.values):
                    return [None] * len(self.ends)
                raise InvalidInputError(
                    f"Node {quoted(name)}: Expected a latitude from -90 to 90 and a longitude from "
                    f"-180 to 360, not {place[0]:g} and {place[1]:g}. If they are swapped, name "
                    f"them with --map. If they are not degrees, add: {self.names.flag('latitude')}"
                )
        if any(places) or self._plane_lacks_unit():
            return self._between(places, great_circle_km)
        return self._between(self._points("y_m", "x_m"), _plane_km)

    def _checked_lengths(self, lengths: Kilometres, spans: Kilometres) -> tuple[Kilometres, str]:
        """Return the lengths in km, and the phrase that describes their source in a note."""
        source = self.edges.sources["length_m"][0]
        is_bare = source.match.is_assumed and not source.column.stated_dimension([Dimension.LENGTH])
        name, detour = quoted(source.column.name), _ratio(lengths, spans)
        if source.is_mapped:
            return lengths, "length"
        if is_bare and _shows_metres(detour or self._detour_on_map(lengths)):
            return [km and km / 1e3 for km in lengths], "length, in metres as the coordinates show"
        if detour is not None and not _DETOUR[0] <= detour <= _DETOUR[1]:
            clash = f"{name} makes links {detour:.3g} times as long as the coordinates do."
            if is_bare or not 1 / _WRONG_UNIT < detour < _WRONG_UNIT:
                raise self._distrust(source, clash)
            self.note(f"{clash} Kept the lengths.")
        if is_bare and detour is None:
            self._check_bare_lengths(source, lengths)
        return lengths, "length, read as km" if is_bare else "length"

    def _detour_on_map(self, lengths: Kilometres) -> float | None:
        """Return the ratio of length to distance for unitless `x` and `y` in degrees or metres."""
        points = self._points("y_m", "x_m")
        known = [point for point in points if point]
        if all(map(_in_degrees, known)):
            return _ratio(lengths, self._between(points, great_circle_km))
        if all(math.hypot(*point) > _PROJECTED_M for point in known):
            return _ratio(lengths, self._between(points, _plane_km))
        return None

    def _check_bare_lengths(self, source: Source, lengths: Kilometres) -> None:
        """Check unitless lengths against unitless coordinates in degrees, km or pixels."""
        name, points = quoted(source.column.name), self._points("y_m", "x_m")
        known = [km for km in lengths if km is not None]
        on_globe = _ratio(lengths, self._between(points, great_circle_km))
        is_from_degrees = on_globe is not None and abs(on_globe - 1) < _SAME
        outside = next((point for point in points if point and not _in_degrees(point)), None)
        if is_from_degrees and not outside:
            if all(value.is_integer() for point in points for value in point or ()):
                self.note(f"{name} takes the positions for degrees, but they may be a drawing's.")
        elif is_from_degrees or median(known) > _LONG_KM or max(known) > _AROUND_EARTH_KM:
            reason = f"As km, {name} gives links of up to {max(known):,.0f} km."
            if outside:
                reason += (
                    f" Positions such as ({outside[1]:g}, {outside[0]:g}) are not degrees, so it "
                    "may come from the pixels of a drawing."
                )
            raise self._distrust(source, reason)

    def _distrust(self, source: Source, reason: str) -> InvalidInputError:
        name = source.column.name
        return InvalidInputError(
            f"The lengths cannot be trusted. {reason} To take delays from coordinates or else from "
            f"--set link_delay_ms=MS, add: {self.names.flag('length')} (to keep the lengths, in km "
            f"or in m: {self.names.flag('length', name, 'km')})"
        )

    def _check_delays(self, delays: list[float | None], spans: Kilometres) -> None:
        source = self.edges.sources["delay_ms"][0]
        name, known = source.column.name, [ms for ms in delays if ms is not None]
        if known and median(known) > _SLOW_MS:
            self.note(f"Most links take over {_SLOW_MS:g} ms. Check the unit of {quoted(name)}.")
        ms_per_km = _ratio([ms or None for ms in delays], spans)
        if ms_per_km is None or ms_per_km >= _LIGHT_MS_PER_KM:
            return
        speed = _LIGHT_MS_PER_KM / ms_per_km
        clash = f"By the coordinates, {quoted(name)} is {speed:,.1f} times as fast as light."
        if speed > _WRONG_UNIT and not source.is_mapped:
            raise InvalidInputError(
                f"{clash} If it is in s, add: {self.names.flag('delay', name, 's')}"
            )
        self.note(f"{clash} Kept the delays.")

    def _note_unused_plane(self, is_needed: bool) -> None:
        if not self._plane_lacks_unit():
            return
        sources = self.nodes.sources
        found = [sources[field][0].column.name for field in ("x_m", "y_m") if field in sources]
        sentence = f"Took no distance from {' and '.join(map(quoted, found))}, which lack a unit."
        if is_needed and len(found) == 2:
            flag, (x, y) = self.names.flag, found
            sentence += (
                f" For degrees, add {flag('longitude', x)} {flag('latitude', y)}; "
                f"for km, {flag('x', x, 'km')} {flag('y', y, 'km')}"
            )
        self.note(sentence)

    def _plane_lacks_unit(self) -> bool:
        sources = [s for field in ("x_m", "y_m") for s in self.nodes.sources.get(field, ())]
        return any(source.match.is_assumed for source in sources)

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


def _shows_metres(detour: float | None) -> bool:
    """Return whether lengths that were taken for km are a thousand times too long."""
    return detour is not None and _DETOUR[0] <= detour / 1e3 <= _DETOUR[1]


def _in_degrees(point: Point) -> bool:
    return abs(point[0]) <= 90 and -180 <= point[1] <= 360


def _ratio(figures: Sequence[float | None], spans: Kilometres) -> float | None:
    """Return the median ratio of figure to distance, among the edges that have both."""
    pairs = zip(figures, spans, strict=True)
    ratios = [value / km for value, km in pairs if value is not None and km and km > _APART_KM]
    return median(ratios) if ratios else None
