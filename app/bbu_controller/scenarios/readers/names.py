"""The matching of a column's or a graph attribute's name to a quantity, by its words and unit.

Case, punctuation and the order of the words do not matter, nor whether they are run together.
A name gives a quantity if it has one of the quantity's words, a unit of the right dimension, and
no word that makes it something else. A name that has only part of this is a *doubtful* match.
"""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bbu_controller.scenarios.readers import units
from bbu_controller.scenarios.readers.units import ONE, UNITS, Dimension, Unit
from bbu_controller.scenarios.readers.words import MAX_NAME_LENGTH, words_of

_TYPO_SIMILARITY = 0.85
"""The similarity from which a word counts as a misspelling of another."""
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
_UNLIKE_WITHOUT_UNIT = frozenset({"cost", "level", "used"})
"""These words rule a name out, but only cast doubt beside a unit that fits: `delay_cost_ms`."""
_LIMITS = frozenset({"max", "maximum", "tolerable", "tolerated", "allowed", "acceptable", "limit"})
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
    """Words that may make a name something else. Only `--map` can select a name that has one."""
    owners: str = ""
    """Words for the figure's owner, such as `ue`. If there are any, a name must have one."""
    unit_suffices: bool = False
    """This is true if a unit such as `bytes` names the figure, like a word of the first list."""
    customary: Unit | None = None
    """The unit of a name that states none. Without one, such a name is doubtful."""
    whole_names: Mapping[str, Unit] | None = None
    """Squashed names to which a file format gives a unit."""
    usual_units: str = ""
    typical: float = 1.0
    """A typical value. Messages first offer the unit that brings a file's numbers nearest to it."""
    has_default: bool = True
    """This is true if a default could replace the figure. A doubtful match is then an error."""
    needless_with: str = ""
    """The field that makes this one unnecessary."""

    def match(self, name: str) -> Match | None:
        if len(name) > MAX_NAME_LENGTH:
            return None
        if self.whole_names and (unit := self.whole_names.get(squash(name))):
            return Match((0, 0, 0, 0, 1), unit)
        words = self.words_in(name)
        unit = _stated_unit(words, self._tiers)
        tier = min((self._tiers[word] for word in words if word in self._tiers), default=None)
        others = [w for w in words if w not in self._tiers and not (unit and w == unit.name)]
        unknown = [word for word in others if word not in self._neutral]
        fits = unit is not None and unit.dimension in self.dimensions
        if self._is_unlike(words, tier, fits) or not self._has_owner(words):
            return None
        if fits and self.unit_suffices and not unknown:
            tier = 0
        if tier is None:
            is_near = bool(unknown) if fits else not unit and self._has_typo(unknown)
            return Match((2,), is_clear=False, is_vague=True) if is_near else None

        is_vague, is_hint = tier >= len(self.words), tier > len(self.words)
        if unit and not fits and (is_vague or unknown):
            return None
        is_assumed = not unit and self.dimensions[0] not in (Dimension.NUMBER, Dimension.ANGLE)
        needs_known_words = is_vague or (is_assumed and self.customary is not None)
        is_rescaled = _may_rescale(unknown) or self._contradicts_unit(words, unit)
        is_qualified = bool(unknown and needs_known_words) or not self._doubtful.isdisjoint(unknown)
        is_clear = not (is_hint or is_rescaled or is_qualified)
        dimension = self.dimensions.index(unit.dimension) if unit and fits else 0
        rank = (is_assumed, dimension, tier, len(unknown), len(others))
        given = unit if fits else None if unit else self.customary
        return Match(rank, given, is_clear, is_vague, bool(unknown), is_assumed)

    def unit_in(self, name: str) -> Unit | None:
        """Return the unit of this figure that a name clearly states, whatever its other words."""
        words = self.words_in(name)
        unit = _stated_unit(words, self._tiers)
        if unit is None or unit.dimension not in self.dimensions:
            return None
        unknown = set(words) - self._neutral - self._tiers.keys() - {unit.name}
        return None if _may_rescale(unknown) or self._contradicts_unit(words, unit) else unit

    def words_in(self, name: str) -> list[str]:
        return words_of(name, self._vocabulary, self._tiers)

    def rules_out(self, name: str) -> bool:
        """Return whether a word or the unit shows that the name is that of something else."""
        words = self.words_in(name)
        # Among symbols such as `W` or `C_m`, a single letter is no unit.
        unit = _stated_unit(words, self._tiers) if any(len(word) > 1 for word in words) else None
        if unit and unit.dimension not in self.dimensions:
            return True
        return not (self._unlike | self._doubtful).isdisjoint(words)

    def is_mentioned_in(self, name: str) -> bool:
        """Return whether the name has any of the figure's words, even as `deadline_met` does."""
        return not self._tiers.keys().isdisjoint(self.words_in(name))

    def is_round_trip(self, words: Sequence[str]) -> bool:
        return self._has_own(words, units.ROUND_TRIP_WORDS)

    def is_density(self, words: Sequence[str]) -> bool:
        return self._has_own(words, units.PER_BIT_WORDS)

    def _has_own(self, words: Sequence[str], wanted: str) -> bool:
        return any(word in self._tiers and word in words for word in wanted.split())

    def _contradicts_unit(self, words: Sequence[str], unit: Unit | None) -> bool:
        is_cycle = unit is not None and unit.dimension is Dimension.WORK and unit.factor == 1
        return self.is_round_trip(words) or (is_cycle and self.is_density(words))

    def _is_unlike(self, words: Sequence[str], tier: int | None, fits: bool) -> bool:
        """Return whether the words name something else. Evidence can outweigh a doubtful word."""
        foreign = set(words) - self._neutral - self._tiers.keys()
        if foreign & self._unlike or (foreign & _UNLIKE_WITHOUT_UNIT and not fits):
            return True
        if foreign.isdisjoint(self._doubtful) or (tier is not None and tier < len(self.words)):
            return False
        return not (fits and (tier is not None or self.unit_suffices or _LIMITS & set(words)))

    def _has_owner(self, words: Sequence[str]) -> bool:
        return not self.owners or not set(self.owners.split()).isdisjoint(words)

    def _has_typo(self, words: Sequence[str]) -> bool:
        telling = [word for word in self._tiers if len(word) > 5]
        return any(difflib.get_close_matches(w, telling, cutoff=_TYPO_SIMILARITY) for w in words)

    @cached_property
    def _tiers(self) -> dict[str, int]:
        lists = [*self.words, self.vague, self.hints]
        return {word: tier for tier, words in enumerate(lists) for word in words.split()}

    @cached_property
    def _neutral(self) -> frozenset[str]:
        words = f"{_NEUTRAL} {self.neutral} {self.owners}".split()
        return frozenset(words).difference(self.unlike.split())

    @cached_property
    def _unlike(self) -> frozenset[str]:
        return frozenset(f"{_UNLIKE} {self.unlike}".split())

    @cached_property
    def _doubtful(self) -> frozenset[str]:
        return _UNLIKE_WITHOUT_UNIT.union(self.doubtful.split())

    @cached_property
    def _vocabulary(self) -> frozenset[str]:
        own = self._neutral.union(self._unlike, self._doubtful, self._tiers)
        return own.union(UNITS, units.BITS_OR_BYTES, ["per"])


Quantity = Text | Figure


def plain_number(field: str, vague: str, neutral: str = "", unlike: str = "") -> Figure:
    """Return a figure with no unit. A name matches it only if all its words are known."""
    return Figure(
        field, field, (Dimension.NUMBER,), [], vague, neutral=neutral, unlike=unlike, customary=ONE
    )


def _stated_unit(words: Sequence[str], own: Mapping[str, int]) -> Unit | None:
    """Return the longest unit, or the last of equals. In `bits (kB)`, `bits` is not the unit."""
    stated = [UNITS[word] for word in reversed(words) if word in UNITS]
    return max(stated, key=lambda unit: (unit.name not in own, len(unit.name)), default=None)


def _may_rescale(words: Iterable[str]) -> bool:
    """Return whether other words may scale the unit, as in `cycles_millions` or `cycles_1e6`."""
    return any(word in units.SCALES or word in UNITS or re.search(r"\d", word) for word in words)
