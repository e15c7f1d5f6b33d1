"""A figure's trials, and the conversion of their results to its points."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from bbu_controller.experiments.charts import Chart, Point
from bbu_controller.experiments.csv_output import write_csv
from bbu_controller.experiments.estimates import Estimate, estimate
from bbu_controller.experiments.running import Results
from bbu_controller.experiments.trial import Row, Trial

T = TypeVar("T")


@dataclass(frozen=True)
class Depth:
    """The number of seeds per point, and whether a figure has fewer points than in full."""

    seeds: int
    quick: bool

    def grid(self, full: Sequence[T], quick: Sequence[T]) -> Iterator[tuple[int, T]]:
        """Return every pair of a seed and an x value."""
        return ((seed, x) for seed in range(self.seeds) for x in (quick if self.quick else full))


@dataclass(frozen=True)
class Sample:
    """A trial, and the values that its rows give to the figure."""

    trial: Trial
    read: Callable[[list[Row]], Iterable[tuple[Point, float]]]


@dataclass(frozen=True)
class Figure:
    name: str
    """The stem of the figure's file names."""
    chart: Chart
    x_column: str
    samples: Callable[[Depth], Iterable[Sample]]
    published: Mapping[Point, float] = field(default_factory=dict)

    def trials(self, depth: Depth) -> list[Trial]:
        return [sample.trial for sample in self.samples(depth)]

    def write(self, folder: Path, depth: Depth, results: Results) -> Iterator[Path]:
        points = estimate(
            observation
            for sample in self.samples(depth)
            for observation in sample.read(results[sample.trial.key])
        )
        header = ["source", "panel", "series", self.x_column, *Estimate._fields]
        rows = [
            *(("measured", *point, *found) for point, found in points.items()),
            *(("published", *point, None, y, None, None) for point, y in self.published.items()),
        ]
        yield write_csv(folder / f"{self.name}.csv", header, rows)
        yield self.chart.draw(folder / f"{self.name}.png", points, self.published)
