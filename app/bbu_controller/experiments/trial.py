"""The unit of work: one measurement on one random drop."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from bbu_controller.errors import Fault, InvalidInputError, quoted, suggestion
from bbu_controller.scenarios import Recipe, generate
from bbu_controller.scenarios.recipe import recipe_for
from bbu_controller.schemas import Options, Scenario, validate

Value = float | str
Row = dict[str, Value]
Measure = Callable[[Scenario], list[Row]]
"""A function of a module, so that a worker can import it."""


@dataclass(frozen=True, eq=False)
class Trial:
    """Its result depends on these fields alone, and not on where or when it runs."""

    measure: Measure
    preset: str
    seed: int
    parameters: Mapping[str, object] = field(default_factory=dict)
    """Fields of the preset's `Recipe` and of the solver's `Options`."""

    @cached_property
    def key(self) -> str:
        """Equal for trials with the same result. Raises a `BbuError` if a parameter is wrong."""
        changes, options = self._split()
        recipe = recipe_for(self.preset, changes)
        settings = [model.model_dump(exclude_defaults=True) for model in (recipe, options)]
        return json.dumps([self.measure.__name__, self.seed, *settings], sort_keys=True)

    def run(self) -> list[Row]:
        changes, options = self._split()
        scenario = generate(self.preset, self.seed, **changes)
        return self.measure(scenario.model_copy(update={"options": options}))

    def _split(self) -> tuple[dict[str, object], Options]:
        known = [*Recipe.model_fields, *Options.model_fields]
        for name in self.parameters:
            if name not in known:
                hint = suggestion(name, known) or f" There are: {', '.join(known)}."
                raise InvalidInputError(f"No parameter is called {quoted(name)}.{hint}")
        changes = dict(self.parameters)
        options = {name: changes.pop(name) for name in Options.model_fields if name in changes}
        try:
            return changes, validate(options, Options)
        except InvalidInputError as error:
            faults = [Fault(fault.pointer[1:], fault.detail) for fault in error.faults]
            raise InvalidInputError("A solver option is invalid.", faults) from None
