"""The results of a simulation as tables for the terminal."""

from collections.abc import Sequence

from rich import box
from rich.table import Table

from bbu_controller.simulation.export import Run
from bbu_controller.simulation.result import Result

_MEANINGS = {
    "expired": "Its deadline passed before a round could start it",
    "no_csi": "Its RRH has no channel for its UE",
    "radio": "Its upload is too slow for the time left, even alone",
    "compute": "No node is near and fast enough for the time left, even alone",
    "contention": "It fits alone, but not beside the other tasks",
    "too_costly": "It costs more than it is worth, or would displace tasks to come",
    "solver_error": "The solver failed on it",
    "no_room": "The baseline found no rate and processor that meet its deadline",
    "declined": "The placement function chose no node",
    "late": "It was accepted, but missed its deadline",
    "broken": "It was accepted, but a later round gave it up",
}
"""The meaning of each reason for which a task may be lost."""


def totals_table(runs: Sequence[Run]) -> Table:
    """Return a table of each run's totals. Local tasks and promises appear if there are any."""
    rows = [_totals(run.result) for run in runs]
    unused = {
        "Local": not any(run.result.local for run in runs),
        "Kept": all(run.result.promised is None for run in runs),
    }
    headers = [header for header in rows[0] if not unused.get(header)]
    table = _table(runs, ["Policy"], headers)
    table.collapse_padding = "Kept" in headers  # It then still fits 80 columns.
    for run, row in zip(runs, rows, strict=True):
        table.add_row(*_load(runs, run), run.result.policy, *(row[header] for header in headers))
    return table


def _totals(result: Result) -> dict[str, str]:
    return {
        "Tasks": f"{result.tasks:,}",
        "Local": f"{result.local:,}",
        "Lost": f"{result.tasks - result.served:,}",
        "Served": f"{result.served_ratio:.1%}",
        "Kept": "-" if result.kept_ratio is None else f"{result.kept_ratio:.1%}",
        "Work": f"{result.work_ratio:.1%}",
        "Energy J": _figure(result.energy_j),
        "J/Gcycle": _figure(result.joules_per_gigacycle),
    }


def losses_tables(runs: Sequence[Run]) -> list[Table]:
    """Return a table of each run's lost tasks by reason and its legend, or none if none is lost."""
    counts = _table(runs, ["Policy", "Lost tasks by reason"], [])
    reasons: dict[str, None] = {}
    for run in runs:
        if losses := run.result.losses:
            listed = ", ".join(f"{count:,} {reason}" for reason, count in losses.items())
            counts.add_row(*_load(runs, run), run.result.policy, listed)
            reasons |= dict.fromkeys(losses)
    legend = Table.grid(padding=(0, 2))
    for reason in reasons:
        legend.add_row(reason, _MEANINGS.get(reason))
    return [counts, legend] if reasons else []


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
