"""The flag `--map [FILE.]KEY=NAME[:UNIT]`, which says which name in a file gives a quantity."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from bbu_controller.errors import InvalidInputError, quoted, suggestion
from bbu_controller.scenarios.readers import listed
from bbu_controller.scenarios.readers.names import Figure, Quantity, squash
from bbu_controller.scenarios.readers.units import Dimension, Unit, to_unit

NONE = "none"
"""In place of a name, this word says that the file does not give the quantity."""

_FACTOR_AND_UNIT = re.compile(r"\s*(\d*\.?\d+(?:[eE][-+]?\d{1,2})?)?(.*)", re.DOTALL)


@dataclass
class Entry:
    text: str
    """The flag's value, as it was typed."""
    target: str
    """The part after the equals sign, `NAME[:UNIT]`."""
    keys: dict[str, str]
    """The key of the quantity that is meant, by kind of file."""
    key_unit: Unit | None
    """The unit that a key such as `deadline_ms` states."""
    is_used: bool = False

    @property
    def is_none(self) -> bool:
        return self.target.casefold() == NONE

    def find(self, names: Sequence[str]) -> tuple[list[str], str]:
        """Return the names that the entry matches, and the unit it adds. Names may have colons."""
        name, _, unit = self.target.rpartition(":")
        for spell in (str, squash):
            for wanted, added in ((name, unit), (self.target, "")):
                if wanted and (found := [n for n in names if spell(n) == spell(wanted) != ""]):
                    return found, added
        return [], ""

    def find_difference(self, names: Sequence[str]) -> tuple[str, str, str] | None:
        """Return the two names of `A-B[:UNIT]` and the unit that it adds, or None."""
        for name in names if not self.find(names)[0] else ():
            if self.target.startswith(f"{name}-"):
                found, added = replace(self, target=self.target[len(name) + 1 :]).find(names)
                if found:
                    return name, found[0], added
        return None

    def unit(self, figure: Figure, name: str, added: str) -> tuple[Unit | None, float]:
        """Return the entry's unit, else the name's, else the key's, and the factor before it."""
        factor, spelling = _FACTOR_AND_UNIT.findall(added)[0]
        if not spelling:
            unit = figure.unit_in(name) or self.key_unit or figure.customary
        elif (unit := to_unit(spelling)) is None or unit.dimension not in figure.dimensions:
            raise self._wrong_unit(figure, added)
        if factor and unit and unit.in_db:
            raise self._wrong_unit(figure, added)
        return unit, float(factor or 1)

    def _wrong_unit(self, figure: Figure, added: str) -> InvalidInputError:
        expected = ", ".join(figure.usual_units.split()) or "a plain factor"
        return self.fault(f"Expected a unit such as {expected}, not {quoted(added)}.")

    def fault(self, detail: str) -> InvalidInputError:
        return InvalidInputError(f"--map {quoted(self.text)}: {detail}")


@dataclass(frozen=True)
class FileMap:
    """The entries that may concern one file."""

    kind: str
    entries: Mapping[str, Entry]
    """The entry for each key."""
    shared_keys: frozenset[str] = frozenset()
    """The keys that another of the user's files has too."""

    def flag(self, key: str, name: str = NONE, unit: str = "") -> str:
        """Return a `--map` flag, quoted so that it can be pasted into a shell."""
        scope = f"{self.kind}." if key in self.shared_keys else ""
        return "--map " + shlex.quote(f"{scope}{key}={name}{':' if unit else ''}{unit}")

    def find(self, key: str, names: Sequence[str], noun: str) -> tuple[list[str], str] | None:
        """Return what `Entry.find` does, no names for `none`, or None if no entry applies."""
        if (entry := self.entries.get(key)) is None:
            return None
        found, unit = ([], "") if entry.is_none else entry.find(names)
        if found or entry.is_none:
            entry.is_used = True
            return found, unit
        if len(entry.keys) > 1:  # It may be meant for another file.
            return None
        there = f" There are {listed(names, limit=30)}." if names else ""
        raise entry.fault(f"No {noun} has that name.{there}")


class NameMap:
    def __init__(self, flags: Iterable[str], files: Mapping[str, Sequence[Quantity]]) -> None:
        """Parse the flags. `files` has the quantities of each kind of file that the user gave."""
        self._files = files
        self._entries = [self._entry(text) for text in flags]

    def of(self, kind: str) -> FileMap:
        entries: dict[str, Entry] = {}
        for entry in self._entries:
            if (key := entry.keys.get(kind)) and entries.setdefault(key, entry) is not entry:
                raise entry.fault(f"{quoted(entries[key].text)} gives {key} already.")
        shared = (q.key for other, all_ in self._files.items() if other != kind for q in all_)
        return FileMap(kind, entries, frozenset(shared))

    def check_all_used(self) -> None:
        for entry in self._entries:
            if not entry.is_used:
                raise entry.fault("No file has that name for it to apply to.")

    def _entry(self, text: str) -> Entry:
        left, _, target = (part.strip() for part in text.partition("="))
        scope, _, key = left.casefold().rpartition(".")
        if not (key and target):
            raise InvalidInputError(
                f"Expected --map KEY=NAME[:UNIT], such as deadline=DDL:ms, not {quoted(text)}."
            )
        entry = Entry(text, target, {}, None)
        files = {kind: all_ for kind, all_ in self._files.items() if scope in ("", kind)}
        if not files:
            which = f"of --{scope}" if scope else "of --tasks, --topology, --sites or --users"
            raise entry.fault(f"It needs a file {which}.")
        for kind, quantities in files.items():
            for quantity in quantities:
                if squash(key) == squash(quantity.key):
                    entry.keys[kind] = quantity.key
                elif isinstance(quantity, Figure) and (unit := _key_unit(key, quantity)):
                    entry.keys[kind], entry.key_unit = quantity.key, unit
        if not entry.keys:
            known = list(dict.fromkeys(q.key for all_ in files.values() for q in all_))
            raise entry.fault(
                f"No key is called {quoted(key)}.{suggestion(key, known)} "
                f"There are: {', '.join(known)}."
            )
        return entry


def _key_unit(key: str, figure: Figure) -> Unit | None:
    """Return the unit of a key that is a field, such as `bits`, or ends in one: `size_kbit`."""
    if figure.dimensions[0] is Dimension.NUMBER:
        return None
    if squash(key) == squash(figure.field):
        return figure.unit_in(figure.field)
    unit = to_unit(key.removeprefix(figure.key))
    named = key.startswith(figure.key) or figure.unit_suffices
    return unit if named and unit and unit.dimension in figure.dimensions else None
