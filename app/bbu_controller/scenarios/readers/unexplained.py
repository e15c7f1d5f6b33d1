"""The detection of unrecognised numeric columns in a file that lacks one of its main figures."""

import re
from collections.abc import Sequence

from bbu_controller.scenarios.readers import listed
from bbu_controller.scenarios.readers.columns import Column
from bbu_controller.scenarios.readers.fields import Fields
from bbu_controller.scenarios.readers.hints import likely_units
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.names import Figure, Quantity
from bbu_controller.scenarios.readers.words import words_of

_OTHER_NAME = re.compile(
    r"(?i)(id|no|nr|number|key|weight|time|(?<![a-z])[xyz]|lat|lon|lng)"
    r"([\W_]+\w{1,2}\W?)?$|^unnamed|^\W*$"
)
_OTHER_WORDS = """
    priority prio importance rank reward revenue profit penalty score status state mode group
    seed run trial episode step round slot year month day hour date timestamp arrival start period
    output result download memory mem ram disk storage gpu battery energy token tokens cores
    latitude longitude altitude height distance speed velocity angle snr sinr rsrp rssi gain cqi qci
    port vlan mtu hops metric reliability availability probability
"""
"""These words name numbers that are clearly none of the figures that a preset supplies."""
_VOCABULARY = frozenset(_OTHER_WORDS.split())


def doubt_unexplained(
    fields: Fields, main: Sequence[Figure], known: Sequence[Quantity], names: FileMap
) -> list[str]:
    """Return a doubt if an unknown column may be a `main` figure. `known` lists all quantities."""
    missing = [figure for figure in main if not fields.settles(figure)]
    numeric = (column for column in fields.unused if column.numbers)
    unknown = [column for column in numeric if _is_unknown(column, main, known)]
    pairs = [(f, column) for f in missing for column in unknown if not f.rules_out(column.name)]
    if fields.doubts or not pairs:
        return []
    figure, column = pairs[0]
    unit = "" if column.stated_dimension(figure.dimensions) else likely_units(figure, column)[0]
    keys = dict.fromkeys(f.key for f, _ in pairs)
    return [
        "No name tells what the numbers under "
        f"{listed(dict.fromkeys(c.name for _, c in pairs), limit=30)} are. "
        f"Say which give {', '.join(keys)}, as in: {names.flag(figure.key, column.name, unit)} "
        f"(if none does: {' '.join(map(names.flag, keys))})"
    ]


def _is_unknown(column: Column, main: Sequence[Figure], known: Sequence[Quantity]) -> bool:
    name = column.name
    if column.counts_up and (name == "1" or column.numbers[:3] in ([0, 1, 2], [1, 2, 3])):
        return False  # It numbers the rows.
    if _OTHER_NAME.search(name) or any(quantity.match(name) for quantity in known):
        return False
    if any(figure.is_mentioned_in(name) for figure in main):
        return False  # Since it does not match that figure, another word makes it something else.
    return _VOCABULARY.isdisjoint(words_of(name, _VOCABULARY, {}))
