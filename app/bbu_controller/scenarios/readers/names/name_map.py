"""The flag `--map [FILE.]KEY=NAME[:UNIT]`, which says which name in a file gives a quantity."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from bbu_controller.errors import InvalidInputError, quoted, suggestion
from bbu_controller.scenarios.readers import listed
from bbu_controller.scenarios.readers.names.quantities import Figure, Quantity, squash
from bbu_controller.scenarios.readers.names.units import Dimension, Unit, to_unit

_FACTOR_AND_UNIT = re.compile(r"\s*(\d*\.?\d+(?:[eE][-+]?\d{1,2})?)?(.*)", re.DOTALL)


@dataclass
class Entry:
    text: str
    """The flag's value, as it was typed."""
    target: str
    """The part after the equals sign: `NAME[:UNIT]`, `A-B[:UNIT]` or `none`."""
    keys: dict[str, str]
    """The key of the quantity that is meant, by kind of file."""
    key_unit: Unit | None = None
    """The unit that a key such as `deadline_ms` states."""
    is_used: bool = False

    def find(self, names: Sequence[str], after: str = "") -> tuple[list[str], str]:
        """Return the names that match what follows `after`, and the unit. Names may have colons."""
        target = self.target[len(after) :] if self.target.startswith(after) else ""
        name, _, unit = target.rpartition(":")
        for spell in (str, squash):
            for wanted, added in ((name, unit), (target, "")):
                if wanted and (found := [n for n in names if spell(n) == spell(wanted) != ""]):
                    return found, added
        return [], ""

    def unit(self, figure: Figure, name: str, added: str) -> tuple[Unit | None, float]:
        """Return the entry's unit, else the name's, else the key's, and the factor before it."""
        factor, spelling = _FACTOR_AND_UNIT.findall(added)[0]
        named = figure.unit_in(name) or self.key_unit or figure.customary
        unit = to_unit(spelling) if spelling else named
        if (spelling and not figure.takes(unit)) or (factor and unit and unit.in_db):
            expected = figure.common_units or "a plain factor"
            raise self.fault(f"Expected a unit such as {expected}, not {quoted(added)}.")
        return unit, float(factor or 1)

    def fault(self, detail: str) -> InvalidInputError:
        return InvalidInputError(f"--map {quoted(self.text)}: {detail}")


@dataclass(frozen=True)
class FileMap:
    """The entries that may concern one file, by key."""

    kind: str
    entries: Mapping[str, Entry]
    shared_keys: frozenset[str]
    """The keys that another of the user's files has too."""

    def flag(self, key: str, name: str = "none", unit: str = "") -> str:
        """Return a `--map` flag, quoted so that it can be pasted into a shell."""
        scope = f"{self.kind}." if key in self.shared_keys else ""
        return "--map " + shlex.quote(f"{scope}{key}={name}{':' if unit else ''}{unit}")

    def template(self, quantity: Quantity, name: str = "NAME", has_unit: bool = False) -> str:
        """Return the ways to give a quantity. It lists the possible units, and favours none."""
        ways = [self.flag(quantity.key, name)]
        if isinstance(quantity, Figure):
            if quantity.common_units and not has_unit:
                ways = [f"{self.flag(quantity.key, name, 'UNIT')} (UNIT: {quantity.common_units})"]
            ways += [quantity.alternative, self.flag(quantity.key) if quantity.has_default else ""]
        return ", or ".join(filter(None, ways))

    def find(self, key: str, names: Sequence[str], noun: str) -> tuple[list[str], str] | None:
        """Return what `Entry.find` does, no names for `none`, or None if no entry applies."""
        if (entry := self.entries.get(key)) is None:
            return None
        is_none = entry.target.casefold() == "none"
        found, unit = ([], "") if is_none else entry.find(names)
        if found or is_none:
            entry.is_used = True
            return found, unit
        if len(entry.keys) == 1:  # Otherwise it may be meant for another file.
            raise entry.fault(f"No {noun} has that name. There are {listed(names, 30) or 'none'}.")
        return None


def parse_maps(flags: Iterable[str], files: Mapping[str, Sequence[Quantity]]) -> dict[str, FileMap]:
    """Return the entries for each kind of file that the user gave. `files` has its quantities."""
    entries: dict[str, dict[str, Entry]] = {kind: {} for kind in files}
    for entry in (_entry(text, files) for text in flags):
        for kind, key in entry.keys.items():
            if (earlier := entries[kind].setdefault(key, entry)) is not entry:
                raise entry.fault(f"{quoted(earlier.text)} gives {key} already.")
    others = {kind: (q.key for k in files if k != kind for q in files[k]) for kind in files}
    return {kind: FileMap(kind, entries[kind], frozenset(others[kind])) for kind in files}


def _entry(text: str, files: Mapping[str, Sequence[Quantity]]) -> Entry:
    left, _, target = (part.strip() for part in text.partition("="))
    scope, _, key = left.casefold().rpartition(".")
    entry = Entry(text, target, {})
    if not (key and target):
        raise entry.fault("Expected --map KEY=NAME[:UNIT], such as deadline=DDL:ms.")
    if not (known := [(kind, q) for kind in files if scope in ("", kind) for q in files[kind]]):
        raise entry.fault(
            f"It needs a file of --{scope or 'tasks, --topology, --sites or --users'}."
        )
    for kind, quantity in known:
        if squash(key) == squash(quantity.key):
            entry.keys[kind] = quantity.key
        elif isinstance(quantity, Figure) and (unit := _key_unit(key, quantity)):
            entry.keys[kind], entry.key_unit = quantity.key, unit
    if not entry.keys:
        keys = list(dict.fromkeys(quantity.key for _, quantity in known))
        hint = f"{suggestion(key, keys)} There are: {', '.join(keys)}."
        raise entry.fault(f"No key is called {quoted(key)}.{hint}")
    return entry


def _key_unit(key: str, figure: Figure) -> Unit | None:
    """Return the unit of a key that is a field, such as `bits`, or ends in one: `size_kbit`."""
    if squash(key) == squash(figure.field) and figure.dimensions[0] is not Dimension.NUMBER:
        return figure.unit_in(figure.field)
    unit = to_unit(key.removeprefix(figure.key))
    is_of_figure = key.startswith(figure.key) or figure.unit_suffices
    return unit if is_of_figure and figure.takes(unit) else None
