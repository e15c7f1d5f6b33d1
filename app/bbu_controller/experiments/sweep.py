"""A user's own study: every combination of seeds, parameter values and methods."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import NamedTuple, get_args

from bbu_controller.errors import InvalidInputError, TooLargeError, quoted, suggestion
from bbu_controller.experiments import measures
from bbu_controller.experiments.charts import Chart, Point, remove_stale
from bbu_controller.experiments.csv_output import spelled, write_csv
from bbu_controller.experiments.estimates import Estimate, estimate
from bbu_controller.experiments.running import Results
from bbu_controller.experiments.trial import Row, Trial, Value
from bbu_controller.scenarios.building import build, overruled
from bbu_controller.scenarios.inputs import Inputs
from bbu_solver.model.options import Method

MAX_TRIALS = 1_000_000
MAX_PANELS = 24
BOUNDS = {"lto": measures.lto, "bound": measures.bound}
METHODS = (*get_args(Method), *BOUNDS)

MEASURES = (
    "requested",
    "accepted",
    "acceptance_ratio",
    "accepted_upper_bound",
    "objective",
    "tx_power_w",
    "compute_power_w",
    "energy_j",
    "tx_ms",
    "propagation_ms",
    "execution_ms",
    "local",
)
PLOTTED = ("acceptance_ratio", "objective", "energy_j")


def trial_of(method: str, preset: str, seed: int, parameters: Mapping[str, object]) -> Trial:
    """Return the trial that runs a method, or that computes one of the bounds."""
    if method in BOUNDS:
        return Trial(BOUNDS[method], preset, seed, parameters)
    return Trial(measures.decision, preset, seed, {**parameters, "method": method})


class _Cell(NamedTuple):
    values: tuple[Value, ...]
    """The value of each varied parameter."""
    method: str
    seed: int


@dataclass(frozen=True)
class Sweep:
    preset: str
    fixed: Mapping[str, object]
    varied: Mapping[str, Sequence[Value]]
    """The first varied parameter is the x axis, and each combination of the others is a panel."""
    methods: Sequence[str]
    seeds: int
    inputs: Inputs = field(default_factory=Inputs)

    def __post_init__(self) -> None:
        for method in self.methods:
            if method not in METHODS:
                hint = suggestion(method, METHODS) or f" There are: {', '.join(METHODS)}."
                raise InvalidInputError(f"No method is called {quoted(method)}.{hint}")
        if "method" in {*self.fixed, *self.varied}:
            raise InvalidInputError("Choose methods with --method.")
        if both := sorted(self.fixed.keys() & self.varied.keys()):
            raise InvalidInputError(f"{quoted(both[0])} is both set and varied.")
        for flag, names in overruled(self.inputs).items():
            if fixed := [name for name in names if name in self.varied]:
                raise InvalidInputError(
                    f"The file of {flag} decides {fixed[0]}, so it cannot vary."
                )
        count = math.prod(map(len, self.varied.values())) * len(self.methods) * self.seeds
        if count > MAX_TRIALS:
            raise TooLargeError(f"The sweep has {count:,} trials; the limit is {MAX_TRIALS:,}.")

    @property
    def trials(self) -> list[Trial]:
        """Return the trials seed by seed, so that an interrupted sweep covers all settings."""
        return sorted(self._trials.values(), key=lambda trial: trial.seed)

    def assumptions(self) -> list[str]:
        """Return the assumptions made about the files. Raise if a setting conflicts with them."""
        notes: list[str] = []
        for values in product(*self.varied.values()) if self.inputs.files.paths else ():
            drop = partial(build, self.inputs, self.preset, self._parameters(values))
            first = drop(0, notes.append)
            if self.seeds > 1 and first == drop(1):
                notes.append("The files leave nothing to draw, so all seeds give one scenario.")
        return list(dict.fromkeys(notes))

    def refusals(self, results: Results) -> Counter[str]:
        """Return how often each reason for a method's refusal occurred."""
        return Counter(str(row["refusal"]) for _, row in self._rows(results) if "refusal" in row)

    def write(self, folder: Path, results: Results) -> Iterator[Path]:
        """Write the tables and plots. Timings are kept apart, so the rest is reproducible."""
        rows = list(self._rows(results))
        keys = [*(f"{name}_option" if name in MEASURES else name for name in self.varied), "method"]
        tables = {"trials": (*MEASURES, "stopped", "refusal"), "timings": ("solve_ms",)}
        for name, columns in tables.items():
            cells = ([*c.values, c.method, c.seed, *map(row.get, columns)] for c, row in rows)
            yield write_csv(folder / f"{name}.csv", [*keys, "seed", *columns], cells)

        summary = estimate(
            ((cell.values, cell.method, measure), float(row[measure]))
            for cell, row in rows
            for measure in MEASURES
            if measure in row
        )
        cells = ([*values, *names, *found] for (values, *names), found in summary.items())
        yield write_csv(folder / "summary.csv", [*keys, "measure", *Estimate._fields], cells)

        for measure in PLOTTED:
            points = {
                self._point(v, m): e for (v, m, name), e in summary.items() if name == measure
            }
            path = folder / f"{measure}.png"
            if 0 < len({point.panel for point in points}) <= MAX_PANELS:
                own = " with your files" if self.inputs.files.paths else ""
                title = f"{self.preset}{own}: mean and 95% interval over {self.seeds} seed(s)"
                chart = Chart(title, next(iter(self.varied), "method"), self._label(measure))
                yield chart.draw(path, points, {})
            else:
                remove_stale(path)

    @cached_property
    def _trials(self) -> dict[_Cell, Trial]:
        return {
            _Cell(values, method, seed): replace(
                trial_of(method, self.preset, seed, self._parameters(values)), inputs=self.inputs
            )
            for values in product(*self.varied.values())
            for method, seed in product(self.methods, range(self.seeds))
        }

    def _parameters(self, values: Sequence[Value]) -> dict[str, object]:
        return {**self.fixed, **dict(zip(self.varied, values, strict=True))}

    def _rows(self, results: Results) -> Iterator[tuple[_Cell, Row]]:
        return ((cell, results[trial.key][0]) for cell, trial in self._trials.items())

    def _label(self, measure: str) -> str:
        """Return a measure's axis label, with its unit where the name does not end in it."""
        if measure != "objective":
            return measure
        kinds = self.varied.get("objective") or [str(self.fixed.get("objective"))]
        schedules = self.varied.get("schedule") or [bool(self.fixed.get("schedule"))]
        units = ("J" if on or kind == "energy" else "W" for kind, on in product(kinds, schedules))
        return f"objective ({' or '.join(dict.fromkeys(units))})"

    def _point(self, values: Sequence[Value], method: str) -> Point:
        others = list(zip(self.varied, values, strict=True))[1:]
        panel = ", ".join(f"{name} = {spelled(value)}" for name, value in others)
        x = values[0] if values else method
        return Point(panel, method, spelled(x) if isinstance(x, bool) else x)
