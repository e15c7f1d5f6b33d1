"""The reading of named values in rows, nodes or links, which gathers problems and raises none.

Each quantity is read from the name that `--map` gives it, or else from the name that matches it
best. If a default would stand in for a figure that another name may give, that is a problem.
Checks of the values add theirs, and `outcome.conclude` reports them all at once.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bbu_controller.errors import quoted
from bbu_controller.scenarios.readers import listed
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.names.quantities import Figure, Match, Quantity
from bbu_controller.scenarios.readers.records.columns import Column, Records, decimal_mark
from bbu_controller.scenarios.readers.records.sources import Source, best_sources, mapped_sources
from bbu_controller.schemas import Task
from bbu_controller.schemas.error_messages import explain

_SYMBOL = re.compile(
    r"(?i)([a-w]|alpha|beta|gamma|delta|lambda|mu|rho|tau|phi|omega)(_[ijknu]|_?\d)?|\d+"
)
"""A paper's symbol, or the number of a column with no header. Either may be any figure."""


class Reading:
    """The values that some records give some quantities, and all that is wrong with them."""

    def __init__(self, records: Records, quantities: Sequence[Quantity], context: Context) -> None:
        self.records, self.quantities, self.context = records, list(quantities), context
        self.count = len(records.places)
        self.values: defaultdict[str, dict[int, Any]] = defaultdict(dict)
        """Each field's values by record: text, or a number as `Unit.convert` gives it."""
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
        self.figures = [q for q in quantities if isinstance(q, Figure)]
        numeric = (s.column for f in self.figures for s in self.sources.get(f.field, ()))
        self._mark = decimal_mark(numeric)
        for quantity in quantities:
            self._fill(quantity, self._mark)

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
        return {i: value for i, value in self.values[field].items() if i not in self.faults}

    def record(self, i: int) -> dict[str, Any]:
        return {field: values[i] for field, values in self.values.items() if i in values}

    def lacks(self, figure: Figure) -> bool:
        """Return whether neither the file nor `--map` says anything of a figure."""
        return figure.field not in self.sources and figure.field not in self.mapped

    def release(self, *quantities: Quantity) -> None:
        """Leave the columns of some quantities unused after all."""
        for quantity in quantities:
            self.sources.pop(quantity.field, None)
            self.values.pop(quantity.field, None)

    def release_unless_distinct(self, quantity: Quantity) -> None:
        """Leave a column that `--map` has not named unused, unless it tells all records apart."""
        field = quantity.field
        if field not in self.mapped and len(set(self.values[field].values())) < self.count:
            self.release(quantity)

    def take(self, figure: Figure, *sources: Source) -> None:
        """Read a figure from these sources, in place of any that its names gave it."""
        self.release(figure)
        self.sources[figure.field] = list(sources)
        self._fill(figure, decimal_mark(source.column for source in sources) or self._mark)

    def ask(
        self, problem: str, *asked: Quantity, name: str = "NAME", has_unit: bool = False
    ) -> None:
        """Add a problem that `--map` settles. `name` is the column, if that is beyond doubt."""
        self.problems.append(problem)
        for quantity in asked:
            self.templates[quantity.key] = self.context.names.template(quantity, name, has_unit)

    def fault(self, i: int, detail: str) -> None:
        self.faults.setdefault(i, detail)

    def require(self, field: str) -> None:
        """Mark each record that lacks a field as bad, if a column gives that field."""
        if field in self.sources:
            for i in range(self.count) - self.values[field].keys():
                self.fault(i, f"The cell under {quoted(self.name_of(field))} is empty.")

    def require_valid(self, field: str, valid: Any, hint: str = "") -> None:
        """Mark each record as bad whose value Pydantic refuses for the type `valid`."""
        adapter = TypeAdapter(valid)
        for i, value in self.given(field).items():
            try:
                adapter.validate_python(value)
            except ValidationError as error:
                cause = explain(error.errors()[0], Task)
                self.fault(i, f"{quoted(self.name_of(field))} gives a wrong {field}. {cause}{hint}")
                del self.values[field][i]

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
        numeric = [c for c in self.unused if c.numbers and not _numbers_the_rows(c)]
        symbols = [column.name for column in numeric if _SYMBOL.fullmatch(column.name)]
        lacking = [f for f in figures if self.lacks(f) and f.key not in self.templates]
        if symbols and lacking:
            self.ask(f"No name tells what the numbers under {listed(symbols)} are.", *lacking)

    def _fill(self, quantity: Quantity, mark: str | None) -> None:
        """Give each record the value of its best source. Equally good sources must agree."""
        values, firsts = self.values[quantity.field], dict[int, Source]()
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
                if not _agree(values.setdefault(i, value), value):
                    both = f"{quoted(firsts[i].column.name)} and {quoted(source.column.name)}"
                    flag = self.context.names.flag(quantity.key, "NAME")
                    self.problems.append(f"{both} both give {quantity.key}. Choose one: {flag}")
                    break

    def check_unused(self) -> None:
        """Ask for each figure that a default would replace, but that an unused name may give."""
        for figure in (f for f in self.figures if f.has_default and f.field not in self.mapped):
            matches = dict(self._unused_matches(figure))
            if named := [name for name, match in matches.items() if not match.is_vague]:
                doubt = f"may give {figure.key}, but the unit or meaning is unclear."
                self.ask(f"{listed(named)} {doubt}", figure, name="NAME" if named[1:] else named[0])
            elif matches:
                self.ask(f"No name gives {figure.key} clearly, but an unused one may.", figure)

    def _unused_matches(self, figure: Figure) -> Iterator[tuple[str, Match]]:
        """Yield the unused names that would fill a gap, or say more than a vague one in use."""
        is_vague = (source := self.source(figure)) and source.match.is_vague
        settled = {*self.faults, *self.values[figure.field], *self.values[figure.needless_with]}
        for column in self.unused:
            if column.numbers and (match := figure.match(column.name)):
                says_more = is_vague and match.is_clear and not match.is_vague
                if says_more or column.values.keys() - settled:
                    yield column.name, match


def _numbers_the_rows(column: Column) -> bool:
    """Return whether a column counts up from 0 or 1, or does so as the first of no header."""
    return column.counts_up and (column.name == "1" or column.numbers[:3] in ([0, 1, 2], [1, 2, 3]))


def _agree(first: Any, second: Any) -> bool:
    return math.isclose(first, second) if isinstance(first, float) else bool(first == second)
