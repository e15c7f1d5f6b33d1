"""The reading of named values in rows, nodes or links, which gathers problems and raises none.

Each quantity is read from the name that `--map` gives it, or else from the name that matches it
best. If a default would stand in for a figure that another name may give, that is a problem.
Checks of the values add theirs, and `outcome.conclude` reports them all at once.
"""

import math
import re
from collections.abc import Sequence
from typing import Any

from bbu_controller.errors import quoted
from bbu_controller.scenarios.readers import listed
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.names.quantities import Figure, Quantity
from bbu_controller.scenarios.readers.names.units import without_unit
from bbu_controller.scenarios.readers.records.columns import Column, Records
from bbu_controller.scenarios.readers.records.numbers import decimal_mark
from bbu_controller.scenarios.readers.records.sources import Source, best_sources, mapped_sources

_SYMBOL = re.compile(
    r"(?i)([a-w]|alpha|beta|gamma|delta|lambda|mu|rho|tau|phi|omega)(_[ijknu]|_?\d)?|\d+"
)
"""A paper's symbol, or the number of a column with no header. Either may be any figure."""


class Reading:
    def __init__(self, records: Records, quantities: Sequence[Quantity], context: Context) -> None:
        self.records, self.quantities, self.context = records, quantities, context
        self.values: list[dict[str, Any]] = [{} for _ in records.places]
        """Each record's values by field: text, or a number as `Unit.convert` gives it."""
        self.sources: dict[str, list[Source]] = {}
        """The columns that give each field, the best first."""
        self.problems: list[str] = []
        self.templates: dict[str, str] = {}
        """The flags that would settle the problems, by the key of their figure."""
        self.faults: dict[int, str] = {}
        """The first fault of each bad record."""
        self.mapped: set[str] = set()
        """The fields that `--map` names, even if it sets them to `none`."""

        for quantity in quantities:
            if (sources := mapped_sources(quantity, records, context.names)) is not None:
                self.mapped.add(quantity.field)
                self.sources |= {quantity.field: sources} if sources else {}
        for quantity in (q for q in quantities if q.field not in self.mapped):
            taken = {source.column.name for own in self.sources.values() for source in own}
            free = [column for column in records.columns if column.name not in taken]
            if sources := best_sources(quantity, free, records.is_sparse):
                self.sources[quantity.field] = sources
        figures = [q for q in quantities if isinstance(q, Figure)]
        columns = (s.column for q in figures for s in self.sources.get(q.field, ()))
        cells = (cell for column in columns for cell in column.values.values())
        mark = decimal_mark(without_unit(cell)[0] for cell in cells if isinstance(cell, str))
        for quantity in quantities:
            self._fill(quantity, mark)
        for figure in figures:
            if figure.has_default and figure.field not in self.mapped:
                self._check_unused(figure)

    @property
    def unused(self) -> list[Column]:
        used = {name for sources in self.sources.values() for s in sources for name in s.names}
        return [column for column in self.records.columns if column.name not in used]

    def source(self, quantity: Quantity) -> Source | None:
        return self.sources[quantity.field][0] if quantity.field in self.sources else None

    def name_of(self, field: str) -> str:
        """Return the name of the best column that gives a field."""
        return self.sources[field][0].column.name

    def given(self, field: str) -> dict[int, Any]:
        """Return a field's values by record, for the records that have one and have no fault."""
        good = (pair for pair in enumerate(self.values) if pair[0] not in self.faults)
        return {i: values[field] for i, values in good if field in values}

    def lacks(self, figure: Figure) -> bool:
        """Return whether neither the file nor `--map` says anything of a figure."""
        return figure.field not in self.sources and figure.field not in self.mapped

    def release(self, field: str) -> None:
        """Leave the columns of a field unused after all."""
        self.sources.pop(field, None)
        for values in self.values:
            values.pop(field, None)

    def ask(
        self, problem: str, *figures: Figure, name: str = "NAME", has_unit: bool = False
    ) -> None:
        """Add a problem that `--map` settles. `name` is the column, if that is beyond doubt."""
        self.problems.append(problem)
        for figure in figures:
            self.templates[figure.key] = self.context.names.template(figure, name, has_unit)

    def fault(self, i: int, detail: str) -> None:
        self.faults.setdefault(i, f"{self.records.places[i]}: {detail}")

    def require(self, field: str) -> None:
        """Mark each record that lacks a field as bad, if a column gives that field."""
        for i, values in enumerate(self.values if field in self.sources else ()):
            if field not in values:
                self.fault(i, f"The cell under {quoted(self.name_of(field))} is empty.")

    def require_unique(self, field: str, hint: str) -> None:
        firsts: dict[str, int] = {}
        for i, value in self.given(field).items():
            if (first := firsts.setdefault(value, i)) != i:
                here, there = self.records.places[i], self.records.places[first].lower()
                repeated = f"{quoted(value)} under {quoted(self.name_of(field))}"
                self.problems.append(f"{here}: {repeated} is on {there} too. {hint}")
                return

    def check_symbols(self, figures: Sequence[Figure]) -> None:
        """Ask for those of these figures that are lacking, if symbols name unused numbers."""
        numeric = [c for c in self.unused if c.numbers and not c.numbers_the_rows]
        symbols = [column.name for column in numeric if _SYMBOL.fullmatch(column.name)]
        lacking = [f for f in figures if self.lacks(f) and f.key not in self.templates]
        if symbols and lacking:
            self.ask(f"No name tells what the numbers under {listed(symbols)} are.", *lacking)

    def _fill(self, quantity: Quantity, mark: str | None) -> None:
        """Give each record the value of its best source. Equally good sources must agree."""
        firsts: dict[int, Source] = {}
        for source in list(self.sources.get(quantity.field, ())):
            own = [
                (i, value)
                for i, value in source.column.values.items()
                if firsts.setdefault(i, source).match.rank == source.match.rank
            ]
            if source.column.values and not own:
                self.sources[quantity.field].remove(source)
            for i, value in own:
                try:
                    value = source.amount(i, mark) if isinstance(quantity, Figure) else str(value)
                except ValueError as error:
                    self.fault(i, str(error))
                    continue
                if not _agree(self.values[i].setdefault(quantity.field, value), value):
                    both = f"{quoted(firsts[i].column.name)} and {quoted(source.column.name)}"
                    flag = self.context.names.flag(quantity.key, "NAME")
                    self.problems.append(f"{both} both give {quantity.key}. Choose one: {flag}")
                    break

    def _check_unused(self, figure: Figure) -> None:
        """Ask for a figure if an unused name may give it. A specific name overrules a vague one."""
        source, fields = self.source(figure), {figure.field, figure.needless_with}
        is_vague, matches = source and source.match.is_vague, {}
        for column in self.unused:
            if column.numbers and (match := figure.match(column.name)):
                rows = (self.values[i] for i in column.values if i not in self.faults)
                overrules = is_vague and match.is_clear and not match.is_vague
                if overrules or any(map(fields.isdisjoint, rows)):
                    matches[column.name] = match
        if named := [name for name, match in matches.items() if not match.is_vague]:
            problem = f"{listed(named)} may give {figure.key}, but the unit or meaning is unclear."
            self.ask(problem, figure, name="NAME" if named[1:] else named[0])
        elif matches:
            self.ask(f"No name gives {figure.key} clearly, but an unused one may.", figure)


def _agree(first: Any, second: Any) -> bool:
    return math.isclose(first, second) if isinstance(first, float) else bool(first == second)
