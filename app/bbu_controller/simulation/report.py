"""The results of a simulation as tables for the terminal."""

from collections.abc import Sequence

from rich import box
from rich.table import Table

from bbu_controller.simulation.export import Run


def totals_table(runs: Sequence[Run]) -> Table:
    """Return a table of each run's totals, with a column for local tasks if there are any."""
    has_local = any(run.result.local for run in runs)
    counts = ["Tasks", "Local", "Lost"] if has_local else ["Tasks", "Lost"]
    table = _table(runs, ["Policy"], [*counts, "Served", "Work", "Energy J", "J/Gcycle"])
    for run in runs:
        result = run.result
        table.add_row(
            *_load(runs, run),
            result.policy,
            f"{result.tasks:,}",
            *([f"{result.local:,}"] if has_local else []),
            f"{result.tasks - result.served:,}",
            f"{result.served_ratio:.1%}",
            f"{result.work_ratio:.1%}",
            _figure(result.energy_j),
            _figure(result.joules_per_gigacycle),
        )
    return table


def classes_table(runs: Sequence[Run]) -> Table:
    """Return a table that compares the policies within each load and deadline class."""
    figures = ["Tasks", "Served", "p50 ms", "p95 ms", "p99 ms"]
    table = _table(runs, ["Deadline", "Policy"], figures)
    for load in dict.fromkeys(run.load for run in runs):
        at_load = [run for run in runs if run.load == load]
        for kinds in zip(*(run.result.classes for run in at_load), strict=True):
            for run, kind in zip(at_load, kinds, strict=True):
                table.add_row(
                    *_load(runs, run),
                    kind.name if run is at_load[0] else "",
                    run.result.policy,
                    f"{kind.tasks:,}",
                    f"{kind.served / kind.tasks:.1%}",
                    *map(_figure, (kind.p50_ms, kind.p95_ms, kind.p99_ms)),
                )
    return table


def _table(runs: Sequence[Run], names: list[str], figures: list[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in ["Load"] * len(_load(runs, runs[0])) + names:
        table.add_column(header, overflow="fold")
    for header in figures:
        table.add_column(header, justify="right", overflow="fold")
    return table


def _load(runs: Sequence[Run], run: Run) -> list[str]:
    """Return the cell for a run's load, or no cell if all runs have the same load."""
    return [f"{run.load:g}"] if any(other.load != run.load for other in runs) else []


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:#.4g}".removesuffix(".")
