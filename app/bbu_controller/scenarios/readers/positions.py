"""Sites and users from a table, in degrees or in metres."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.geography import to_metres
from bbu_controller.scenarios.radio import Metres, numbered
from bbu_controller.scenarios.readers import counted, listed
from bbu_controller.scenarios.readers.fields import Fields
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.names import Figure, Text, ids_of
from bbu_controller.scenarios.readers.table import Table, read_table
from bbu_controller.scenarios.readers.units import UNITS, Dimension
from bbu_controller.schemas.limits import MAX_ID_LENGTH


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
        usual_units="deg rad" if UNITS[unit].dimension is Dimension.ANGLE else "m km",
        has_default=False,
    )


COORDINATES = (
    _coordinate("latitude", "latitude", "latitude lat", "", "deg"),
    _coordinate("longitude", "longitude", "longitude lon lng", "long", "deg"),
    _coordinate("x_m", "x", "easting", "x east", "m"),
    _coordinate("y_m", "y", "northing", "y north", "m"),
)
_STATIONS = ids_of("rrh", "site", "bs", "basestation", "station", "tower", "gnb", "enb", "ap")
_DEVICES = ids_of("ue", "user", "device", "vehicle")
POSITION_COLUMNS = {
    "sites": (
        Text("id", ["rrh", "rrhid", "id", "siteid", "site", "name", *_STATIONS, "bs", "sitename"]),
        *COORDINATES,
    ),
    "users": (Text("id", ["ue", "ueid", "id", "userid", "user", "name", *_DEVICES]), *COORDINATES),
}
"""The columns of a table of positions, by kind of file."""

_RANGES = {"latitude": 90.0, "longitude": 360.0, "x_m": 1e8, "y_m": 1e8}
_ONE_SITE_M = 50.0
"""Rows with one id are the sectors of a site if they lie this close: on one roof, say."""
_MIN_SPAN_M = 2.0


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


def read_positions(data: bytes, names: FileMap, encoding: str | None, note: Note) -> Positions:
    """Read a table of sites or of users, as `names.kind` says."""
    table, fields = read_table(data, POSITION_COLUMNS[names.kind], names, encoding, note)
    in_degrees = table.headers.keys() >= {"latitude", "longitude"}
    pair = ("latitude", "longitude") if in_degrees else ("x_m", "y_m")
    if not table.headers.keys() >= set(pair):
        numeric = [column.name for column in fields.unused if column.numbers]
        raise InvalidInputError(
            "Expected the columns latitude and longitude, or x_m and y_m. "
            + (f"There are numbers under {listed(numeric, limit=30)}. " if numeric else "")
            + f"For other names, add: {_as_degrees('NAME', 'NAME', names)}"
        )
    for field in pair:
        _check_range(table, field, names)
    if spare := [table.headers[f] for f in _RANGES if f in table.headers and f not in pair]:
        note(f"Ignored the columns {listed(spare)}.")
    coordinates = np.array([[row.values[field] for field in pair] for row in table.rows])
    if not in_degrees:
        _check_metres(coordinates, fields, names, note)
    are_sites = names.kind == "sites"
    prefix = "rrh" if are_sites else "ue"
    ids = _ids(table) if "id" in table.headers else numbered(prefix, len(table.rows))
    positions = Positions(ids, coordinates, in_degrees)
    if are_sites:
        positions, table = _merge_sectors(positions, table, note)
    table.require_unique("id", f"To make each row one of its own, add: {names.flag('id')}")
    return positions


def _as_degrees(latitude: str, longitude: str, names: FileMap) -> str:
    return f"{names.flag('latitude', latitude)} {names.flag('longitude', longitude)}"


def _check_range(table: Table, field: str, names: FileMap) -> None:
    table.require(field)
    for row in table.rows:
        if abs(value := row.values[field]) > _RANGES[field]:
            hint = ""
            if field == "latitude":
                flags = _as_degrees(table.headers["longitude"], table.headers[field], names)
                hint = f" If latitude and longitude are swapped, add: {flags}"
            expected = f"within ±{_RANGES[field]:g} under {quoted(table.headers[field])}"
            raise row.fault(f"Expected a number {expected}, not {value:g}.{hint}")


def _check_metres(coordinates: Metres, fields: Fields, names: FileMap, note: Note) -> None:
    x, y = fields.sources["x_m"][0], fields.sources["y_m"][0]
    if not (x.match.is_assumed or y.match.is_assumed):
        return
    if 0 < np.ptp(coordinates, axis=0).max() < _MIN_SPAN_M:
        in_km = f"{names.flag('x', x.column.name, 'km')} {names.flag('y', y.column.name, 'km')}"
        raise InvalidInputError(
            "The coordinates have no unit, and span too little to be metres. For degrees, add: "
            f"{_as_degrees(y.column.name, x.column.name, names)} (for km: {in_km})"
        )
    note("The coordinates have no unit; read them as metres.")


def _ids(table: Table) -> list[str]:
    table.require("id")
    for row in table.rows:
        if len(name := row.values["id"]) > MAX_ID_LENGTH or min(name) < " " or "\x7f" in name:
            expected = f"an id of at most {MAX_ID_LENGTH} characters on one line"
            raise row.fault(f"Expected {expected}, not {quoted(name)}.")
    return [row.values["id"] for row in table.rows]


def _merge_sectors(sites: Positions, table: Table, note: Note) -> tuple[Positions, Table]:
    """Keep the first of the rows that share an id and a place."""
    metres, kept = sites.metres(sites), []
    firsts: dict[str, int] = {}
    for i, name in enumerate(sites.ids):
        first = firsts.setdefault(name, i)
        if first == i or np.linalg.norm(metres[i] - metres[first]) > _ONE_SITE_M:
            kept.append(i)
    if len(kept) < len(metres):
        shared = sum(count > 1 for count in Counter(sites.ids).values())
        note(f"Merged the sectors of {counted(shared, 'site')}: rows with one id and one place.")
    if twins := len(kept) - len(np.unique(sites.coordinates[kept], axis=0)):
        note(
            f"Kept {counted(twins, 'site')} at the very place of another; one id would merge them."
        )
    merged = Positions([sites.ids[i] for i in kept], sites.coordinates[kept], sites.in_degrees)
    return merged, Table(table.headers, [table.rows[i] for i in kept])
