"""Numbers that a file gives for a whole graph. `--map` gives one to every node or link."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from bbu_controller.errors import quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import listed
from bbu_controller.scenarios.readers.columns import MAX_NAMES, Column, Records
from bbu_controller.scenarios.readers.fields import Fields
from bbu_controller.scenarios.readers.hints import map_hint
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.names import Figure
from bbu_controller.scenarios.readers.raw_graph import RawGraph

_PREFIX = "graph."


class WholeGraph:
    def __init__(self, raw: RawGraph, names: FileMap) -> None:
        own = (item for item in raw.graph.items() if item[0] not in ("id", "name", "label"))
        columns = (Column(f"{_PREFIX}{name}", {0: value}) for name, value in own)
        numeric = (column for column in columns if column.numbers)
        self._unused = {column.name: column for column in islice(numeric, MAX_NAMES)}
        self._names = names

    def added_to(self, records: Records, figures: Sequence[Figure]) -> Records:
        """Return the records with a column for each graph-wide number that `--map` names."""
        columns = list(records.columns)
        for entry in filter(None, (self._names.entries.get(figure.key) for figure in figures)):
            for name in entry.find(list(self._unused))[0]:
                value = self._unused.pop(name).values[0]
                columns.append(Column(name, dict.fromkeys(range(len(records.places)), value)))
        return replace(records, columns=columns)

    def report(self, note: Note) -> None:
        if self._unused:
            names = (name.removeprefix(_PREFIX) for name in self._unused)
            note(f"Ignored the whole graph's {listed(names, limit=MAX_NAMES)}.")

    def doubts(self, fields: Fields, figures: Sequence[Figure]) -> Iterator[str]:
        """Yield a doubt for each figure that the graph seems to give but that goes unread."""
        for figure in (f for f in figures if f.has_default and not fields.settles(f)):
            likely = (column for column in self._unused.values() if _seems(figure, column))
            if column := next(likely, None):
                yield (
                    f"{quoted(column.name)} ({column.numbers[0]:g}) seems to give {figure.key} "
                    f"throughout. {map_hint(figure, column, self._names)}"
                )


def _seems(figure: Figure, column: Column) -> bool:
    name = column.name.removeprefix(_PREFIX)
    if (match := figure.match(name)) is None:
        return False
    if match.is_vague:
        return match.is_clear and match.unit is not None
    return not figure.rules_out(name)
