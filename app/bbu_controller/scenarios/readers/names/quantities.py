"""The matching of a column's or a graph attribute's name to a quantity, by its words and unit.

Case, punctuation and the order of the words do not matter, nor whether they are run together.
A name gives a quantity if it has one of the quantity's words, a unit of the right dimension, and
no word that makes it something else. A name that has only part of this is a *doubtful* match.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bbu_controller.scenarios.readers.names.units import (
    BITS_OR_BYTES,
    ONE,
    SCALES,
    UNITS,
    Dimension,
    Unit,
)
from bbu_controller.scenarios.readers.names.words import MAX_NAME_LENGTH, words_of

_NEUTRAL = """
    in of the value task job request req required requirement app application service pertask
    ue user device mobile bs rrh site cell ap link edge node server
"""
"""Words that say whose figure it is, and change nothing."""
_UNLIKE = """
    id index idx type class category name label flag usage util utilization utilisation
    ratio percent pct factor count price std var variance jitter loss error err accuracy
"""
"""Words that make a name something other than an amount of any quantity."""
_UNLIKE_WITHOUT_UNIT = "cost level used"
"""These words rule a name out, but only cast doubt beside a unit that fits: `delay_cost_ms`."""
_LIMITS = "max maximum tolerable tolerated allowed acceptable limit"
"""Words that make a requirement of a measurement: `max_execution_time_ms`."""


def squash(name: str) -> str:
    """Return a name's letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def ids_of(*nouns: str) -> list[str]:
    """Return the usual names for the id of such things: `bs_id`, `id_bs`, `bs_no` and so on."""
    forms = ("{}id", "id{}", "{}no", "{}number", "{}index", "{}idx")
    return [form.format(noun) for form in forms for noun in nouns]


class Match(NamedTuple):
    rank: tuple[int, ...]
    """Of two names for one quantity, that with the lower rank is read."""
    unit: Unit | None = None
    """The name's unit, or None for text and for a name that states no unit that fits."""
    is_clear: bool = True
    """This is true if the words leave no doubt, whatever the unit."""
    is_vague: bool = False
    has_unknown_words: bool = False
    is_assumed: bool = False
    """This is true if the name needs a unit and states none."""


@dataclass(frozen=True, eq=False)
class Text:
    """An id or a label."""

    field: str
    names: Sequence[str]
    """The whole names that match, after `squash`, the most specific first."""

    @property
    def key(self) -> str:
        return self.field

    def match(self, name: str) -> Match | None:
        squashed = squash(name)
        return Match((self.names.index(squashed),)) if squashed in self.names else None


@dataclass(frozen=True, eq=False)
class Figure:
    """A number with a unit. Each list of words is a string with spaces between them."""

    field: str
    key: str
    """The figure's name in `--map` and in messages."""
    dimensions: tuple[Dimension, ...]
    words: Sequence[str]
    """Lists of words that name the figure under any prefix, the most specific list first."""
    vague: str = ""
    """Words that name the figure only if every other word is known too."""
    hints: str = ""
    """Words that suggest the figure, but are never enough."""
    neutral: str = ""
    unlike: str = ""
    """Words that make a name something else."""
    doubtful: str = ""
    """Words that may make a name something else. A name with one is never read unasked."""
    owners: str = ""
    """Words for the figure's owner, such as `ue`. If there are any, a name must have one."""
    unit_suffices: bool = False
    """This is true if a unit such as `bytes` names the figure, like a word of the first list."""
    customary: Unit | None = None
    """The unit of a name that states none. Without one, such a name is doubtful."""
    whole_names: Mapping[str, Unit] | None = None
    """Squashed names to which a file format gives a unit."""
    rescaling: str = ""
    """Hints that also put a time or a plain count of cycles in doubt: a round trip, a density."""
    is_rarely_given: bool = False
    """This is true if a vague name with an unknown word is most likely that of something else."""
    has_default: bool = True
    """This is true if a default could replace the figure. A doubtful match is then an error."""
    needless_with: str = ""
    """The field that makes this one unnecessary."""
    alternative: str = ""
    """Another flag that gives the figure, for messages."""

    @property
    def common_units(self) -> str:
        return ", ".join(dimension.value for dimension in self.dimensions)

    def takes(self, unit: Unit | None) -> bool:
        return unit is not None and unit.dimension in self.dimensions

    def match(self, name: str) -> Match | None:
        """Return how well a name gives the figure, or None if it is the name of something else."""
        if self.whole_names and (unit := self.whole_names.get(squash(name))):
            return Match((0, 0, 0, 0, 1), unit)
        words, unit, unknown, is_rescaled = self._parsed(name)
        fits = self.takes(unit)
        tier = min((self._tiers[word] for word in words if word in self._tiers), default=None)
        if fits and self.unit_suffices and not unknown:
            tier = 0
        is_vague = tier is None or tier >= len(self.words)
        is_doubtful = _any_of(f"{self.doubtful} {_UNLIKE_WITHOUT_UNIT}", unknown)
        is_something_else = (
            len(name) > MAX_NAME_LENGTH
            or _any_of(f"{_UNLIKE} {self.unlike}", unknown)  # output_size_kbit
            or (_any_of(_UNLIKE_WITHOUT_UNIT, unknown) and not fits)  # delay_cost
            or (self.owners and not _any_of(self.owners, words))  # cpu_ghz, for a UE's processor
            or (is_doubtful and is_vague and not (fits and _any_of(_LIMITS, words)))  # wait_delay_s
            or (unit and not fits and (is_vague or unknown))  # length_km, for a size
            or (self.is_rarely_given and is_vague and unknown)  # avg_power_w
        )
        if is_something_else:
            return None
        if tier is None:  # Only the unit suggests the figure, as in Frist_ms.
            return Match((2,), is_clear=False, is_vague=True) if fits and unknown else None

        is_assumed = not unit and self.dimensions[0] not in (Dimension.NUMBER, Dimension.ANGLE)
        is_qualified = is_doubtful or (unknown and (is_vague or (is_assumed and self.customary)))
        is_clear = not (tier > len(self.words) or is_qualified or is_rescaled)
        dimension = self.dimensions.index(unit.dimension) if unit and fits else 0
        others = sum(w not in self._tiers and not (unit and w == unit.name) for w in words)
        rank = (is_assumed, dimension, tier, len(unknown), others)
        given = (unit if fits else None) if unit else self.customary
        return Match(rank, given, is_clear, is_vague, bool(unknown), is_assumed)

    def unit_in(self, name: str) -> Unit | None:
        """Return the unit of this figure that a name clearly states, whatever its other words."""
        _, unit, _, is_rescaled = self._parsed(name)
        return unit if self.takes(unit) and not is_rescaled else None

    def _parsed(self, name: str) -> tuple[list[str], Unit | None, list[str], bool]:
        """Return a name's words, its unit, its unknown words, and whether some scale the unit."""
        words = words_of(name, self._vocabulary, self._tiers)
        # The longest unit wins, or the last of equals. In `bits (kB)`, `bits` is not the unit.
        units = [UNITS[word] for word in reversed(words) if word in UNITS]
        unit = max(units, key=lambda u: (u.name not in self._tiers, len(u.name)), default=None)
        known = {*self._neutral, *self._tiers, unit and unit.name}
        unknown = [word for word in words if word not in known]
        # The unit is scaled in `cycles_1e6`, and may be in `cycle_density` or `rtt_s`.
        has_scale = any(w in SCALES or w in UNITS or re.search(r"\d", w) for w in unknown)
        is_plain = not unit or unit.dimension is Dimension.TIME or unit.name in ("cycle", "cycles")
        return words, unit, unknown, has_scale or (is_plain and _any_of(self.rescaling, words))

    @cached_property
    def _tiers(self) -> dict[str, int]:
        """The place of each word's list: the specific ones, then the vague words, then hints."""
        lists = [*self.words, self.vague, f"{self.hints} {self.rescaling}"]
        return {word: tier for tier, words in enumerate(lists) for word in words.split()}

    @cached_property
    def _neutral(self) -> set[str]:
        return set(f"{_NEUTRAL} {self.neutral} {self.owners}".split()) - set(self.unlike.split())

    @cached_property
    def _vocabulary(self) -> frozenset[str]:
        others = f"{_UNLIKE} {_UNLIKE_WITHOUT_UNIT} {self.unlike} {self.doubtful} per".split()
        return frozenset([*self._neutral, *self._tiers, *others, *UNITS, *BITS_OR_BYTES])


Quantity = Text | Figure


def plain_number(field: str, vague: str, neutral: str = "", unlike: str = "") -> Figure:
    """Return a figure with no unit. A name matches it only if all its words are known."""
    return Figure(
        field, field, (Dimension.NUMBER,), [], vague, neutral=neutral, unlike=unlike, customary=ONE
    )


def _any_of(listed: str, words: Sequence[str]) -> bool:
    return not set(listed.split()).isdisjoint(words)
