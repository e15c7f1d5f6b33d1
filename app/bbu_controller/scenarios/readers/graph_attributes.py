"""What the attributes of a graph file say about its nodes and links."""

import math
from collections.abc import Mapping
from typing import Any

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.scenarios.readers.columns import squash

CAPACITY_BPS = {
    "capacitybps": 1.0,
    "capacitymbps": 1e6,
    "capacitygbps": 1e9,
    "linkspeedraw": 1.0,
}
DELAY_MS = {"delayms": 1.0, "latencyms": 1.0}
LENGTH_KM = {"lengthkm": 1.0, "distancekm": 1.0, "lengthm": 1e-3, "distancem": 1e-3}
BARE_LENGTH = {"dist": 1.0, "length": 1.0, "distance": 1.0}
WITHOUT_UNIT = {"capacity", "bandwidth", "bw", "speed", "delay", "latency", "weight", "cpu"}

_BLANK = (None, "", "None", "NaN", "nan")


class Attributes:
    """Those of one node or edge, whatever the case and punctuation of their names."""

    def __init__(self, owner: str, raw: Mapping[str, Any]) -> None:
        self._owner = owner
        self.values = {
            squash(str(name)): value
            for name, value in raw.items()
            if value not in _BLANK and not (isinstance(value, float) and math.isnan(value))
        }

    def amount(self, factors: Mapping[str, float], most: float) -> float | None:
        """The first of these attributes that is present, times its factor."""
        for name, factor in factors.items():
            if name in self.values:
                return factor * self._number(name, self.values[name], 0, most / factor)
        return None

    def place(self) -> tuple[float, float] | None:
        """Latitude and longitude."""
        latitude = self._first("latitude", "lat")
        longitude = self._first("longitude", "lon", "lng", "long")
        if latitude is None or longitude is None:
            return None
        return (
            self._number("latitude", latitude, -90, 90),
            self._number("longitude", longitude, -180, 360),
        )

    def label(self) -> str:
        words = "".join(
            c if c.isprintable() else " " for c in str(self._first("label", "name") or "")
        )
        return " ".join(words.split())[:100]

    def only_routes(self) -> bool:
        """The Topology Zoo's marks for another operator's node and for a junction of links."""
        return str(self._first("internal")) == "0" or str(self._first("hyperedge")) == "1"

    def _first(self, *names: str) -> Any:
        return next((self.values[name] for name in names if name in self.values), None)

    def _number(self, name: str, value: Any, low: float, high: float) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not low <= number <= high:
            expected = f"from {low:g} to {high:g}"
            raise InvalidInputError(
                f"{self._owner}: Expected {name} to be a number {expected}, not {quoted(value)}."
            )
        return number
