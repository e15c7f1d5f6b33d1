"""Sites and users from a table, in degrees or in metres."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from bbu_controller.errors import InvalidInputError
from bbu_controller.scenarios.geography import to_metres
from bbu_controller.scenarios.radio import Metres, numbered
from bbu_controller.scenarios.readers import counted
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.names.quantities import Figure, Text, ids_of, squash
from bbu_controller.scenarios.readers.names.units import UNITS
from bbu_controller.scenarios.readers.records.outcome import conclude
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.tables.table import read_table
from bbu_controller.schemas.base import Id


def _coordinate(field: str, key: str, words: str, vague: str, unit: str) -> Figure:
    return Figure(
        field,
        key,
        (UNITS[unit].dimension,),
        [words],
        vague,
        neutral="pos position loc location coord coordinate coordinates geo gps wgs84 utm station "
        "basestation tower gnb enb",
        customary=UNITS[unit],
        has_default=False,
    )


DEGREES = (
    _coordinate("latitude", "latitude", "latitude lat", "", "deg"),
    _coordinate("longitude", "longitude", "longitude lon lng", "long", "deg"),
)
PLANE = (
    _coordinate("x_m", "x", "easting", "x east", "m"),
    _coordinate("y_m", "y", "northing", "y north", "m"),
)
COORDINATES = (*DEGREES, *PLANE)
_STATIONS = ids_of("rrh", "site", "bs", "basestation", "station", "tower", "gnb", "enb", "ap")
_DEVICES = ids_of("ue", "user", "device", "vehicle")
_SITE_ID = Text(
    "id", ["rrh", "rrhid", "id", "siteid", "site", "name", *_STATIONS, "bs", "sitename", "cellid"]
)
_USER_ID = Text("id", ["ue", "ueid", "id", "userid", "user", "name", *_DEVICES])
POSITION_COLUMNS = {"sites": (_SITE_ID, *COORDINATES), "users": (_USER_ID, *COORDINATES)}
"""The columns of a table of positions, by kind of file."""

_LIMITS = {"latitude": 90.0, "longitude": 360.0, "x_m": 1e8, "y_m": 1e8}
_ONE_SITE_M = 50.0
"""Rows with one id are the sectors of a site if they lie this close: on one roof, say."""
_MIN_SPAN_M = 2.0
"""Coordinates with no unit that span less than this are more likely degrees or km."""


@dataclass(frozen=True, eq=False)
class Positions:
    ids: list[str]
    coordinates: np.ndarray
    """Latitude and longitude, or else metres east and north, of shape (count, 2)."""
    in_degrees: bool

    def metres(self, around: "Positions") -> Metres:
        """Return the positions in metres, on the plane that is centred on `around`."""
        if self.in_degrees != around.in_degrees:
            raise InvalidInputError("Sites and users must both be in degrees or both in metres.")
        if not self.in_degrees:
            return self.coordinates
        return to_metres(self.coordinates, around.coordinates)


def read_positions(data: bytes, context: Context) -> Positions:
    """Read a table of sites or of users, as `context.names.kind` says."""
    are_sites = context.names.kind == "sites"
    reading = read_table(data, POSITION_COLUMNS[context.names.kind], context)
    pair = next((p for p in (DEGREES, PLANE) if all(f.field in reading.sources for f in p)), ())
    if not pair:
        reading.ask("Expected the columns latitude and longitude, or x_m and y_m.", *COORDINATES)
    reading.release(*(figure for figure in COORDINATES if figure not in pair))
    for figure in pair:
        limit, swapped = _LIMITS[figure.field], " If the two are swapped, name both with --map."
        valid = Annotated[float, Field(ge=-limit, le=limit)]
        reading.require(figure.field)
        reading.require_valid(figure.field, valid, swapped if figure is DEGREES[0] else "")
    if pair is DEGREES:
        _check_null_island(reading)
    if reading.source(_SITE_ID) and squash(reading.name_of("id")) == "cellid":
        reading.release_unless_distinct(_SITE_ID)  # Each area may number its own cells.
    reading.require("id")
    reading.require_valid("id", Id)

    rows = list(reading.given(pair[0].field)) if pair else []
    points = np.array([[reading.values[figure.field][i] for figure in pair] for i in rows])
    if rows and lacks_unit(reading) and 0 < np.ptp(points, axis=0).max() < _MIN_SPAN_M:
        problem = "The coordinates have no unit, and span too little to be metres."
        reading.ask(f"{problem} Name them as degrees, or as x and y.", *COORDINATES)
        reading.release(*PLANE)
    if rows and are_sites:
        metres = to_metres(points, points) if pair is DEGREES else points
        kept = _first_sectors(reading, dict(zip(rows, metres, strict=True)))
        rows, points = kept, points[np.isin(rows, kept)]
    hint = f"To make each row one of its own, add: {context.names.flag('id')}"
    reading.require_unique("id", hint)
    conclude(reading)
    numbers = numbered("rrh" if are_sites else "ue", reading.count)
    ids = [reading.values["id"].get(i, numbers[i]) for i in rows]
    return Positions(ids, points, in_degrees=pair is DEGREES)


def _check_null_island(reading: Reading) -> None:
    """Mark the rows at 0, 0 as bad, which stands for an unknown position, if most lie far off."""
    north, east = (reading.given(figure.field) for figure in DEGREES)
    degrees = {i: abs(north[i]) + abs(east[i]) for i in north}
    if degrees and np.median(list(degrees.values())) > 1:
        for i in (i for i in degrees if not degrees[i]):
            reading.fault(i, "The position 0, 0 seems to stand for an unknown one.")


def lacks_unit(reading: Reading) -> bool:
    """Return whether `x` or `y` is read from a name that states no unit."""
    return any(s.match.is_assumed for f in PLANE for s in reading.sources.get(f.field, ()))


def _first_sectors(reading: Reading, metres: dict[int, Metres]) -> list[int]:
    """Return the rows but those that repeat an earlier one's id and place, which lose their id."""
    firsts: dict[str, int] = {}
    further = set()
    for i, name in reading.given("id").items():
        first = firsts.setdefault(name, i)
        if first != i and np.linalg.norm(metres[i] - metres[first]) <= _ONE_SITE_M:
            further.add(i)
            del reading.values["id"][i]
    if further:
        reading.context.note(f"Took {counted(len(further), 'row')} for further sectors of a site.")
    return [i for i in metres if i not in further]
