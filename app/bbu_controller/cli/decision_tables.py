"""Decisions and verdicts, formatted for the terminal."""

import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from bbu_controller.cli.sparklines import sparkline
from bbu_controller.cli.terminal import out
from bbu_controller.errors import printable
from bbu_controller.schemas import Scenario, Verdict
from bbu_controller.schemas.decision import Decision, Grant, LocalRun, Rescheduled, Resource, Totals

_BUSIEST = 8
_PREFIXES = dict(zip(range(-4, 5), ["p", "n", "µ", "m", "", "k", "M", "G", "T"], strict=True))


def si(value: float, unit: str) -> str:
    """Format a value to three significant digits with an SI prefix, such as `41.3 mW`."""
    rounded = float(f"{value:.3g}")
    thousands = math.floor(math.log10(abs(rounded)) / 3) if rounded else 0
    if thousands not in _PREFIXES:
        return f"{rounded:g} {unit}"
    return f"{rounded / 1e3**thousands:.3g} {_PREFIXES[thousands]}{unit}"


def show_decision(scenario: Scenario, decision: Decision) -> None:
    """Print a decision, with the summary last so that it stays on the screen."""
    with_rrh = bool(scenario.options.choose_rrh)
    _show_grants("Accepted", decision.accepted, with_rrh)
    _show_grants("Uploads in flight", decision.updated, with_rrh)
    _show_local(scenario, decision.local or ())
    _show_schedules([*decision.accepted, *decision.updated, *(decision.rescheduled or ())])
    deferred = [(entry.task, "pending", entry.detail) for entry in decision.deferred or ()]
    _show_reasons("Deferred", deferred)
    _show_reasons("Rejected", [(r.task, r.reason, r.detail) for r in decision.rejected])
    _show_resources(decision.resources, _objective_unit(scenario))
    if decision.broken:
        out.print(printable(f"Broken promises: {', '.join(decision.broken)}"), style="red")

    summary = decision.summary
    if summary.accepted_weight >= summary.accepted_upper_bound * (1 - 1e-9):
        bound = "no decision can accept more"
    elif all(task.weight == 1 for task in scenario.tasks):
        bound = f"no decision can accept more than {summary.accepted_upper_bound:g}"
    else:
        bound = f"weight {summary.accepted_weight:g} of at most {summary.accepted_upper_bound:g}"
    headline = f"Accepted {_served(summary)}"
    out.print(Text.assemble((headline, "bold"), f"; {bound}."))
    _show_totals(scenario, summary)
    ending = ", stopped by the time limit" if summary.stopped == "time_limit" else ""
    out.print(f"Decided by {decision.method} and verified in {summary.solve_ms:.1f} ms{ending}.")


def show_verdict(scenario: Scenario, verdict: Verdict) -> None:
    _show_reasons("Violations", [(v.id, v.kind, v.detail) for v in verdict.violations])
    label = ("Valid", "bold green") if verdict.valid else ("Not valid", "bold red")
    totals = verdict.summary
    out.print(Text.assemble(label, f": accepts {_served(totals)}."))
    _show_totals(scenario, totals)


def _served(totals: Totals) -> str:
    """Format the number of tasks served, which includes local ones as the bound does."""
    served = f"{totals.accepted + (totals.local or 0)} of {totals.requested} tasks"
    if totals.local is None:
        return served
    return f"{served} ({totals.accepted} offloaded, {totals.local} local)"


def _show_totals(scenario: Scenario, totals: Totals) -> None:
    out.print(
        f"Objective {si(totals.objective, _objective_unit(scenario))}: "
        f"transmit {si(totals.tx_power_w, 'W')}, compute {si(totals.compute_power_w, 'W')}, "
        f"energy {si(totals.energy_j, 'J')}."
    )


def _show_grants(title: str, grants: Sequence[Grant], with_rrh: bool) -> None:
    rows = [
        (
            grant.task,
            *([grant.rrh] if with_rrh else []),
            grant.node,
            *_subbands(grant),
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
    band = ["sub-\nbands"] if any(map(_subbands, grants)) else []
    times = ["upload\nms", "path\nms", "run\nms", "total\nms"]
    names = ["task", "RRH", "node"] if with_rrh else ["task", "node"]
    _show_table(title, names, [*band, "power", *mcs, "rate\nMbit/s", cpu, *times], rows)


def _subbands(grant: Grant) -> list[str]:
    """Return the cell for a grant's first and last sub-band, or no cell if the radio has none."""
    first, count = grant.first_subband, grant.subbands
    if first is None or count is None:
        return []
    return [f"{first}-{first + count - 1}" if count > 1 else str(first)]


def _show_local(scenario: Scenario, runs: Sequence[LocalRun]) -> None:
    tasks = {task.id: task for task in scenario.tasks}
    rows = [
        (run.task, task.ue, si(run.cpu_hz, "Hz"), f"{run.duration_ms(task.cycles):.1f}")
        for run in runs
        for task in [tasks[run.task]]
    ]
    _show_table("Local", ["task", "UE"], ["CPU", "run\nms"], rows)


def _show_schedules(entries: Sequence[Grant | Rescheduled]) -> None:
    """Print the CPU schedules node by node, on one time axis."""
    schedules = [(e.node, e.task, e.cpu_steps) for e in entries if e.cpu_schedule is not None]
    schedules.sort(key=lambda schedule: (schedule[0], schedule[2][0].from_ms))
    end_ms = max((steps[-1].to_ms for _, _, steps in schedules), default=0)
    rows = [
        (
            node,
            task,
            f"{steps[0].from_ms:.1f}",
            f"{steps[-1].to_ms:.1f}",
            si(max(step.cpu_hz for step in steps), "Hz"),
            f"|{sparkline(steps, end_ms, out.options.ascii_only)}|",
        )
        for node, task, steps in schedules
    ]
    figures = ["from\nms", "to\nms", "peak", f"CPU from 0 to {end_ms:.1f} ms"]
    _show_table("Schedules", ["node", "task"], figures, rows)


def _show_reasons(title: str, rows: Sequence[tuple[str, str, str]]) -> None:
    if rows:
        out.print(title, style="bold")
        for name, reason, detail in rows:
            line = printable(name), (f" ({reason})", "yellow"), f": {printable(detail)}"
            out.print(Text.assemble(*line), soft_wrap=True)
        out.print()


def _show_resources(resources: Iterable[Resource], objective_unit: str) -> None:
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
    has_prices = all(resource.shadow_price is not None for resource in busy)
    figures = ["load", "capacity", "1% more saves"] if has_prices else ["peak load", "capacity"]
    _show_table("Busiest resources", ["kind", "id"], figures, rows)


def _saving(resource: Resource, objective_unit: str) -> list[str]:
    """Return the cell for the value of 1% more of a full resource, or no cell without prices."""
    if resource.shadow_price is None:
        return []
    is_full = resource.used > 0.99 * resource.capacity
    return [si(resource.shadow_price * resource.capacity / 100, objective_unit) if is_full else ""]


def _show_table(
    title: str, names: Sequence[str], figures: Sequence[str], rows: Sequence[Sequence[str]]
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
    table.width = out.measure(table, options=out.options.update_width(999)).maximum
    out.print(title, style="bold")
    out.print(table, crop=False)
    out.print()


def _objective_unit(scenario: Scenario) -> str:
    return "J" if scenario.options.schedule or scenario.options.objective == "energy" else "W"
