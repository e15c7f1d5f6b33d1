"""The splitting of a name into words, whatever its case, punctuation and spacing."""

import re
from collections.abc import Mapping
from itertools import pairwise

from bbu_controller.scenarios.readers.names.units import UNITS, spell_out

MAX_NAME_LENGTH = 100

_MAX_PHRASE_WORDS = 5
"""The most words that can join into one term, as in `M cycles per k bit`."""
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_WITHIN_RATIO = ("per", "for", "a", "one", "1", "each", "input", "data")


def words_of(name: str, vocabulary: frozenset[str], own: Mapping[str, int]) -> list[str]:
    """Return a name's words in lower case, joining neighbours that spell a vocabulary word."""
    words: list[str] = []
    for chunk in re.findall(r"[^\W_]+", spell_out(name[:MAX_NAME_LENGTH])):
        humps = [hump.casefold() for hump in _CAMEL_CASE.split(chunk)]
        parts = [_parted(hump, vocabulary, own) for hump in humps]
        whole = [] if all(parts) else _parted(chunk.casefold(), vocabulary, own)
        if "".join(whole) == chunk.casefold():
            words += whole  # Such as powerdBm, whose capital starts no word.
        else:
            words += [w for hump, part in zip(humps, parts, strict=True) for w in part or [hump]]
    joined = []
    while words:
        lengths = range(min(len(words), _MAX_PHRASE_WORDS), 1, -1)
        length = next((n for n in lengths if "".join(words[:n]) in vocabulary), 1)
        joined.append("".join(words[:length]))
        del words[:length]
    return _with_ratio(joined)


def _with_ratio(words: list[str]) -> list[str]:
    """Join the words of a ratio into one unit, even with others between: `cycles_per_input_bit`."""
    units = [i for i, word in enumerate(words) if word in UNITS]
    for start, end in pairwise(units):
        ratio, between = f"{words[start]}per{words[end]}", words[start + 1 : end]
        if ratio in UNITS and {"per", "for"}.intersection(between):
            rest = [word for word in between if word not in _WITHIN_RATIO]
            return [*words[:start], *rest, ratio, *words[end + 1 :]]
    return words


def _parted(text: str, vocabulary: frozenset[str], own: Mapping[str, int]) -> list[str]:
    """Return the fewest vocabulary words that concatenate to the text, or none if none do."""
    if text in vocabulary:
        return [text]
    if len(text) > 3 and text.endswith("s") and text[:-1] in own:  # A plural, and not seconds.
        return [text[:-1]]
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(text) + 1):
        ways = [
            [*before, word]
            for start, before in best.items()
            if (word := text[start:end]) in vocabulary
            # So short a unit occurs by chance, except at the end.
            and (end == len(text) or len(word) > 2 or word not in UNITS)
        ]
        if ways:
            best[end] = min(ways, key=len)
    return best.get(len(text), [])
