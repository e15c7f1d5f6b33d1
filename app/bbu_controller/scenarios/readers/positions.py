"""Sites and users from a table, in degrees or in metres."""

from dataclasses import dataclass

import numpy as np

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.scenarios.geography import to_metres
from bbu_controller.scenarios.radio import Metres, numbered
from bbu_controller.scenarios.readers import counted
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.names.quantities import Figure, Text, ids_of
from bbu_controller.scenarios.readers.names.units import UNITS
from bbu_controller.scenarios.readers.records.outcome import conclude
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.tables.table import read_table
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


def read_positions(data: bytes, context: Context) -> Positions:
    """Read a table of sites or of users, as `context.names.kind` says."""
    are_sites = context.names.kind == "sites"
    reading = read_table(data, POSITION_COLUMNS[context.names.kind], context)
    pair = next((p for p in (DEGREES, PLANE) if all(f.field in reading.sources for f in p)), ())
    if not pair:
        reading.ask("Expected the columns latitude and longitude, or x_m and y_m.", *COORDINATES)
    for figure in COORDINATES:
        if figure in pair:
            _check_range(reading, figure)
        else:
            reading.release(figure.field)
    reading.require("id")
    for i, name in reading.given("id").items():
        if len(name) > MAX_ID_LENGTH or min(name) < " " or "\x7f" in name:
            expected = f"an id of at most {MAX_ID_LENGTH} characters on one line"
            reading.fault(i, f"Expected {expected}, not {quoted(name)}.")

    rows = [i for i in range(len(reading.values)) if i not in reading.faults]
    numbers = numbered("rrh" if are_sites else "ue", len(reading.values))
    positions = Positions(
        [reading.values[i].get("id", numbers[i]) for i in rows],
        np.array([[reading.values[i][figure.field] for figure in pair] for i in rows]),
        in_degrees=pair is DEGREES,
    )
    if pair and rows:
        is_bare = pair is PLANE and any(reading.sources[f.field][0].match.is_assumed for f in pair)
        if is_bare and 0 < np.ptp(positions.coordinates, axis=0).max() < _MIN_SPAN_M:
            problem = "The coordinates have no unit, and span too little to be metres."
            reading.ask(f"{problem} Name them as degrees, or as x and y.", *COORDINATES)
            for figure in PLANE:
                reading.release(figure.field)
        positions = _merge_sectors(positions, rows, reading) if are_sites else positions
    hint = f"To make each row one of its own, add: {context.names.flag('id')}"
    reading.require_unique("id", hint)
    conclude(reading)
    return positions


def _check_range(reading: Reading, figure: Figure) -> None:
    reading.require(figure.field)
    limit, name = _RANGES[figure.field], quoted(reading.name_of(figure.field))
    hint = " If the two are swapped, name both with --map." if figure is DEGREES[0] else ""
    for i, value in reading.given(figure.field).items():
        if abs(value) > limit:
            reading.fault(i, f"Expected at most ±{limit:g} under {name}, not {value:g}.{hint}")


def _merge_sectors(sites: Positions, rows: list[int], reading: Reading) -> Positions:
    """Keep the first of the sites that share an id and a place. `rows` has each one's record."""
    metres, kept = sites.metres(sites), []
    firsts: dict[str, int] = {}
    for k, name in enumerate(sites.ids):
        first = firsts.setdefault(name, k)
        if first == k or np.linalg.norm(metres[k] - metres[first]) > _ONE_SITE_M:
            kept.append(k)
        else:
            del reading.values[rows[k]]["id"]
    if merged := len(metres) - len(kept):
        reading.context.note(f"Took {counted(merged, 'row')} for further sectors of a site.")
    return Positions([sites.ids[k] for k in kept], sites.coordinates[kept], sites.in_degrees)
