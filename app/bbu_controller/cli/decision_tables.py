"""Decisions and verdicts, formatted for the terminal."""

import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bbu_controller.cli.sparklines import sparkline
from bbu_controller.errors import printable
from bbu_controller.schemas import (
    Decision,
    Grant,
    LocalRun,
    Rescheduled,
    Resource,
    Scenario,
    Totals,
    Verdict,
)

_BUSIEST = 8
_PREFIXES = dict(zip(range(-4, 5), ["p", "n", "µ", "m", "", "k", "M", "G", "T"], strict=True))


def si(value: float, unit: str) -> str:
    """Format a value to three significant digits with an SI prefix, such as `41.3 mW`."""
    rounded = float(f"{value:.3g}")
    thousands = math.floor(math.log10(abs(rounded)) / 3) if rounded else 0
    if thousands not in _PREFIXES:
        return f"{rounded:g} {unit}"
    return f"{rounded / 1e3**thousands:.3g} {_PREFIXES[thousands]}{unit}"


def show_decision(console: Console, scenario: Scenario, decision: Decision) -> None:
    """Print a decision, with the summary last so that it stays on the screen."""
    _show_grants(console, "Accepted", decision.accepted)
    _show_grants(console, "Uploads in flight", decision.updated)
    _show_local(console, scenario, decision.local or ())
    _show_schedules(console, [*decision.accepted, *decision.updated, *(decision.rescheduled or ())])
    deferred = [(entry.task, "pending", entry.detail) for entry in decision.deferred or ()]
    _show_reasons(console, "Deferred", deferred)
    _show_reasons(console, "Rejected", [(r.task, r.reason, r.detail) for r in decision.rejected])
    _show_resources(console, decision.resources, _objective_unit(scenario))
    if decision.broken:
        console.print(printable(f"Broken promises: {', '.join(decision.broken)}"), style="red")

    summary = decision.summary
    if summary.accepted_weight >= summary.accepted_upper_bound * (1 - 1e-9):
        bound = "no decision can accept more"
    elif all(task.weight == 1 for task in scenario.tasks):
        bound = f"no decision can accept more than {summary.accepted_upper_bound:g}"
    else:
        bound = f"weight {summary.accepted_weight:g} of at most {summary.accepted_upper_bound:g}"
    headline = f"Accepted {_served(summary)}"
    console.print(Text.assemble((headline, "bold"), f"; {bound}."))
    _show_totals(console, scenario, summary)
    ending = ", stopped by the time limit" if summary.stopped == "time_limit" else ""
    console.print(
        f"Decided by {decision.method} and verified in {summary.solve_ms:.1f} ms{ending}."
    )


def show_verdict(console: Console, scenario: Scenario, verdict: Verdict) -> None:
    _show_reasons(console, "Violations", [(v.id, v.kind, v.detail) for v in verdict.violations])
    label = ("Valid", "bold green") if verdict.valid else ("Not valid", "bold red")
    totals = verdict.summary
    console.print(Text.assemble(label, f": accepts {_served(totals)}."))
    _show_totals(console, scenario, totals)


def _served(totals: Totals) -> str:
    """Format the number of tasks served, which includes local ones as the bound does."""
    served = f"{totals.accepted + (totals.local or 0)} of {totals.requested} tasks"
    if totals.local is None:
        return served
    return f"{served} ({totals.accepted} offloaded, {totals.local} local)"


def _show_totals(console: Console, scenario: Scenario, totals: Totals) -> None:
    console.print(
        f"Objective {si(totals.objective, _objective_unit(scenario))}: "
        f"transmit {si(totals.tx_power_w, 'W')}, compute {si(totals.compute_power_w, 'W')}, "
        f"energy {si(totals.energy_j, 'J')}."
    )


def _show_grants(console: Console, title: str, grants: Sequence[Grant]) -> None:
    rows = [
        (
            grant.task,
            grant.node,
            si(grant.power_w, "W"),
            *(() if grant.mcs is None else (str(grant.mcs),)),
            f"{grant.rate_bps / 1e6:.2f}",
            si(grant.cpu_hz, "Hz"),
            *(f"{part:.1f}" for _, part in grant.latency_ms),
        )
        for grant in grants
    ]
    cpu = "mean\nCPU" if any(grant.cpu_schedule for grant in grants) else "CPU"
    mcs = ["MCS"] if any(grant.mcs is not None for grant in grants) else []
    figures = ["power", *mcs, "rate\nMbit/s", cpu, "upload\nms", "path\nms", "run\nms", "total\nms"]
    _show_table(console, title, ["task", "node"], figures, rows)


def _show_local(console: Console, scenario: Scenario, runs: Sequence[LocalRun]) -> None:
    tasks = {task.id: task for task in scenario.tasks}
    rows = [
        (run.task, task.ue, si(run.cpu_hz, "Hz"), f"{run.duration_ms(task.cycles):.1f}")
        for run in runs
        for task in [tasks[run.task]]
    ]
    _show_table(console, "Local", ["task", "UE"], ["CPU", "run\nms"], rows)


def _show_schedules(console: Console, entries: Sequence[Grant | Rescheduled]) -> None:
    """Print the CPU schedules node by node, on one time axis."""
    schedules = [(e.node, e.task, steps) for e in entries if (steps := e.cpu_schedule)]
    schedules.sort(key=lambda schedule: (schedule[0], schedule[2][0].from_ms))
    end_ms = max((steps[-1].to_ms for _, _, steps in schedules), default=0)
    rows = [
        (
            node,
            task,
            f"{steps[0].from_ms:.1f}",
            f"{steps[-1].to_ms:.1f}",
            si(max(step.cpu_hz for step in steps), "Hz"),
            f"|{sparkline(steps, end_ms, console.options.ascii_only)}|",
        )
        for node, task, steps in schedules
    ]
    figures = ["from\nms", "to\nms", "peak", f"CPU from 0 to {end_ms:.1f} ms"]
    _show_table(console, "Schedules", ["node", "task"], figures, rows)


def _show_reasons(console: Console, title: str, rows: Sequence[tuple[str, str, str]]) -> None:
    if rows:
        console.print(title, style="bold")
        for name, reason, detail in rows:
            line = Text.assemble(
                printable(name), (f" ({reason})", "yellow"), f": {printable(detail)}"
            )
            console.print(line, soft_wrap=True)
        console.print()


def _show_resources(console: Console, resources: Iterable[Resource], objective_unit: str) -> None:
    busy = sorted((r for r in resources if r.used > 0), key=lambda r: -r.used / r.capacity)
    busy = busy[:_BUSIEST]
    rows = [
        [
            resource.kind,
            resource.id,
            f"{resource.used / resource.capacity:.0%}",
            si(resource.capacity, "Hz" if resource.kind == "node" else "bit/s"),
            *_saving(resource, objective_unit),
        ]
        for resource in busy
    ]
    if any(resource.shadow_price is None for resource in busy):
        figures = ["peak load", "capacity"]
    else:
        figures = ["load", "capacity", "1% more saves"]
    _show_table(console, "Busiest resources", ["kind", "id"], figures, rows)


def _saving(resource: Resource, objective_unit: str) -> list[str]:
    """Return the cell for the value of 1% more of a full resource, or no cell without prices."""
    if resource.shadow_price is None:
        return []
    is_full = resource.used > 0.99 * resource.capacity
    return [si(resource.shadow_price * resource.capacity / 100, objective_unit) if is_full else ""]


def _show_table(
    console: Console,
    title: str,
    names: Sequence[str],
    figures: Sequence[str],
    rows: Sequence[Sequence[str]],
) -> None:
    """Print a table with names on the left and figures on the right, uncropped at any width."""
    if not rows:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in names:
        table.add_column(header)
    for header in figures:
        table.add_column(header, justify="right")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    table.width = console.measure(table, options=console.options.update_width(999)).maximum
    console.print(title, style="bold")
    console.print(table, crop=False)
    console.print()


def _objective_unit(scenario: Scenario) -> str:
    return "J" if scenario.options.schedule or scenario.options.objective == "energy" else "W"
