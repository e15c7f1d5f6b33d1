"""Sites and users from CSV, in degrees or in metres."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.geography import to_metres
from bbu_controller.scenarios.radio import Metres, numbered
from bbu_controller.scenarios.readers.columns import Column, squash
from bbu_controller.scenarios.readers.table import Table, read_table
from bbu_controller.schemas.limits import MAX_ID_LENGTH

_DEGREES = {"": 1.0, "deg": 1.0, "degrees": 1.0}
_METRES = {"": 1.0, "m": 1.0, "km": 1e3, "metres": 1.0, "meters": 1.0}
_COORDINATES = (
    Column("latitude", ["latitude", "lat"], _DEGREES, has_default=False),
    Column("longitude", ["longitude", "long", "lon", "lng"], _DEGREES, has_default=False),
    Column("x_m", ["x", "easting", "east", "posx"], _METRES, has_default=False),
    Column("y_m", ["y", "northing", "north", "posy"], _METRES, has_default=False),
)
_IDS = {
    "rrh": Column("id", ["rrh", "rrhid", "id", "siteid", "site", "name"]),
    "ue": Column("id", ["ue", "ueid", "id", "userid", "user", "name"]),
}
_RANGES = {"latitude": 90.0, "longitude": 360.0, "x_m": 1e8, "y_m": 1e8}


@dataclass(frozen=True, eq=False)
class Positions:
    ids: list[str]
    coordinates: np.ndarray
    """(count, 2) Latitude and longitude, or else metres east and north."""
    in_degrees: bool

    def metres(self, around: "Positions") -> Metres:
        """On a plane that `around` shares."""
        if self.in_degrees != around.in_degrees:
            raise InvalidInputError("Sites and users must both be in degrees or both in metres.")
        if not self.in_degrees:
            return self.coordinates
        return to_metres(self.coordinates, around.coordinates)


def read_positions(path: Path, kind: str, encoding: str | None, note: Note) -> Positions:
    """`kind` is `rrh` or `ue`, and names the rows if no column does."""
    table = read_table(path, (_IDS[kind], *_COORDINATES), encoding, note)
    in_degrees = table.headers.keys() >= {"latitude", "longitude"}
    fields = ("latitude", "longitude") if in_degrees else ("x_m", "y_m")
    if not table.headers.keys() >= set(fields):
        raise InvalidInputError("Expected the columns latitude and longitude, or x_m and y_m.")
    if not table.rows:
        raise InvalidInputError("Expected positions below the header, but there are none.")
    for field in fields:
        _check_range(table, field)
    coordinates = np.array([[row.values[field] for field in fields] for row in table.rows])

    if not in_degrees and squash(table.headers["x_m"]) in _COORDINATES[2].names:
        if 0 < np.ptp(coordinates, axis=0).max() < 2:
            raise InvalidInputError(
                "The coordinates have no unit, and span too little to be metres. "
                "Name the columns x_m and y_m, x_km and y_km, or longitude and latitude."
            )
        note("The coordinates have no unit; read them as metres.")
    return Positions(_ids(table, kind), coordinates, in_degrees)


def _check_range(table: Table, field: str) -> None:
    table.require(field)
    for row in table.rows:
        if abs(value := row.values[field]) > _RANGES[field]:
            hint = " Are latitude and longitude swapped?" if field == "latitude" else ""
            expected = f"within ±{_RANGES[field]:g} under {quoted(table.headers[field])}"
            raise row.fault(f"Expected a number {expected}, not {value:g}.{hint}")


def _ids(table: Table, kind: str) -> list[str]:
    if "id" not in table.headers:
        return numbered(kind, len(table.rows))
    table.require_unique("id")
    for row in table.rows:
        if len(name := row.values["id"]) > MAX_ID_LENGTH or min(name) < " " or "\x7f" in name:
            expected = f"an id of at most {MAX_ID_LENGTH} characters on one line"
            raise row.fault(f"Expected {expected}, not {quoted(name)}.")
    return [row.values["id"] for row in table.rows]
