"""The unit of work: one measurement on one random drop."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from bbu_controller.scenarios.building import build
from bbu_controller.scenarios.inputs import Inputs
from bbu_controller.scenarios.recipe import settings_for
from bbu_controller.schemas import Scenario

Value = float | str
Row = dict[str, Value]
Measure = Callable[[Scenario], list[Row]]
"""A measure is a module-level function, so that a worker can import it."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One measurement, whose result depends only on these fields and not on where it runs."""

    measure: Measure
    preset: str
    seed: int
    parameters: Mapping[str, object] = field(default_factory=dict)
    """Fields of the preset's `Recipe`, of its `Radio` and of the solver's `Options`."""
    inputs: Inputs = field(default_factory=Inputs)
    """The user's files. A trial carries their content, so that a worker needs no disk."""

    @cached_property
    def key(self) -> str:
        """Return a key that equivalent trials share. Raise `BbuError` if a parameter is wrong."""
        models = settings_for(self.preset, self.parameters)
        settings = [model.model_dump(exclude_defaults=True) for model in models]
        files = [self.inputs.digest] if self.inputs.files.paths else []
        return json.dumps([self.measure.__name__, self.seed, *settings, *files], sort_keys=True)

    def run(self) -> list[Row]:
        return self.measure(build(self.inputs, self.preset, self.parameters, self.seed))
