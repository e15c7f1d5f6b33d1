"""The units that names and cells may state."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from enum import Enum
from typing import Any, NamedTuple


class Dimension(Enum):
    """The dimension of a unit. Each value lists its common units, in the order of their size."""

    NUMBER = ""
    DATA = "bit, byte, kbit, kbyte, Mbit, Mbyte"
    WORK = "cycles, kcycles, Mcycles, Gcycles"
    WORK_PER_BIT = "cycles/byte, cycles/bit"
    TIME = "ns, us, ms, s, min"
    POWER = "mW, W, dBm"
    FREQUENCY = "Hz, kHz, MHz, GHz, MIPS"
    RATE = "bit/s, kbit/s, Mbit/s, Mbyte/s, Gbit/s"
    LENGTH = "m, km, miles"
    ANGLE = "deg, rad"


class Unit(NamedTuple):
    """A unit. Its factor converts to bits, cycles, ms, W, Hz, bit/s, metres or degrees."""

    spelling: str
    """The unit with its usual capitals and slash, such as `Mbit/s`."""
    dimension: Dimension
    factor: float
    in_db: bool = False

    @property
    def name(self) -> str:
        """The unit as one word of a name, such as `mbitpers`."""
        return self.spelling.replace("/", "per").lower()

    def convert(self, number: float) -> float:
        if self.in_db:
            return float(10 ** (min(number, 1e3) / 10 + math.log10(self.factor)))
        return number * self.factor


_MULTIPLES = {"": 1.0, "k": 1e3, "kilo": 1e3, "M": 1e6, "mega": 1e6, "G": 1e9, "giga": 1e9}
_IN_WORDS = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
_BINARY_MULTIPLES = {"Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30}
_BITS = {"bit": 1.0, "bits": 1.0, "byte": 8.0, "bytes": 8.0}
_PER_SECOND = dict.fromkeys(("ps", "/s", "/sec", "/second"), 1.0)
_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0}
_FRACTIONS_MS = {"": 1e3, "m": 1.0, "milli": 1.0, "u": 1e-3, "micro": 1e-3, "n": 1e-6, "nano": 1e-6}
_METRES = dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0)
_CAPITAL_B = re.compile(r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[KMG]))((?:[kKMG]i?)?)B(ps)?(?![A-Za-z])")
_NUMBER_AND_UNIT = re.compile(r"(.{0,40}[\d.]) ?([^\W\d_][^\d]{0,20}|°)")

_INSTRUCTIONS = {"MI": 1e6, "instructions": 1.0, "millioninstructions": 1e6}
_INSTRUCTION_RATES = {"MIPS": 1e6, "GIPS": 1e9}
"""An instruction counts as one cycle, as it does in CloudSim and its descendants."""
_SHORT_FOR_MINUTES = ("min", "mins", "minute")
"""These words are units only on their own: within a name, `min` may be a minimum."""
BITS_OR_BYTES = ("kb", "mb", "gb")
_PREFIXES = [prefix.lower() for prefix in _MULTIPLES if prefix]
SCALES = {*_PREFIXES, *_IN_WORDS, *(f"{word}s" for word in _IN_WORDS), *BITS_OR_BYTES, "min", "per"}
"""Words that change a figure's unit without being one."""


def _product(heads: Mapping[str, float], tails: Mapping[str, float]) -> dict[str, float]:
    return {head + tail: a * b for head, a in heads.items() for tail, b in tails.items()}


def _units() -> Iterator[Unit]:
    data = _product(_MULTIPLES | _BINARY_MULTIPLES, _BITS)
    cycles = _product(_MULTIPLES | _IN_WORDS, {"cycle": 1.0, "cycles": 1.0})
    rated = _product(_MULTIPLES | {"T": 1e12}, _BITS | {"b": 1.0})
    factors = {
        Dimension.DATA: data,
        Dimension.WORK: cycles | _INSTRUCTIONS,
        Dimension.WORK_PER_BIT: {"cpb": 1.0}
        | _product(cycles, {f"/{name}": 1 / factor for name, factor in data.items()}),
        Dimension.TIME: _product(_FRACTIONS_MS, _SECONDS) | {"millis": 1.0, "minutes": 6e4},
        Dimension.POWER: _product({"": 1.0, "m": 1e-3}, {"W": 1.0, "watt": 1.0, "watts": 1.0}),
        Dimension.FREQUENCY: _product(_MULTIPLES, {"Hz": 1.0, "hertz": 1.0})
        | _product(cycles, _PER_SECOND)
        | _INSTRUCTION_RATES,
        Dimension.RATE: _product(rated, _PER_SECOND),
        Dimension.LENGTH: _product({"": 1.0, "k": 1e3, "kilo": 1e3}, _METRES) | {"miles": 1609.344},
        Dimension.ANGLE: dict.fromkeys(("deg", "degree", "degrees"), 1.0)
        | dict.fromkeys(("rad", "radians"), math.degrees(1)),
    }
    for dimension, named in factors.items():
        yield from (Unit(name, dimension, factor) for name, factor in named.items())
    yield Unit("dBm", Dimension.POWER, 1e-3, in_db=True)
    yield Unit("dBW", Dimension.POWER, 1.0, in_db=True)


UNITS = {unit.name: unit for unit in _units()}
ONE = Unit("", Dimension.NUMBER, 1.0)
_SHOWN = {
    Dimension.DATA: "Gbit Mbit kbit bit",
    Dimension.WORK: "Gcycles Mcycles cycles",
    Dimension.TIME: "s ms",
    Dimension.POWER: "W mW",
    Dimension.FREQUENCY: "GHz MHz Hz",
    Dimension.RATE: "Gbit/s Mbit/s bit/s",
    Dimension.LENGTH: "km m",
    Dimension.WORK_PER_BIT: "cycles/bit",
}
"""The units in which ranges are shown, the largest first."""


def spell_out(text: str) -> str:
    """Put words for the signs and the capital B that would be lost with case and punctuation."""
    text = unicodedata.normalize("NFKC", text)
    text = _CAPITAL_B.sub(lambda m: f" {m[1].lower()}byte{'/s' if m[2] else ''}", text)
    text = re.sub(r"(?i)(bits?|bytes?|cycles|[kmg]b)_s(?![a-z])", r"\1/s", text)
    return re.sub("[μΜ]", "u", text).replace("/", " per ").replace("°", " deg ")


def to_unit(text: str) -> Unit | None:
    """Return the unit that the whole text spells, such as `Mbit/s`, or None."""
    spelling = re.sub(r"[\s_()\[\]]", "", spell_out(text).casefold())
    return UNITS.get("minutes" if spelling in _SHORT_FOR_MINUTES else spelling)


def without_unit(value: Any) -> tuple[Any, Unit | None]:
    """Split a value such as `5 ms` into its number, as text, and its unit, which may be None."""
    if isinstance(value, str) and not value[-1:].isdigit():
        parts = _NUMBER_AND_UNIT.fullmatch(value)
        if parts and (unit := to_unit(parts[2])):
            return parts[1], unit
    return value, None


def range_of(numbers: Collection[float], dimension: Dimension) -> str:
    """Return the least and the greatest number in a unit that suits them: `0.4 to 2.6 Mbit`."""
    units = [*filter(None, map(to_unit, _SHOWN.get(dimension, "").split()))] or [ONE]
    unit = next((unit for unit in units if max(map(abs, numbers)) >= unit.factor), units[-1])
    ends = dict.fromkeys(f"{end(numbers) / unit.factor:.6g}" for end in (min, max))
    return f"{' to '.join(ends)} {unit.spelling}".strip()
