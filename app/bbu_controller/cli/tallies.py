"""The emulators' totals, formatted for the terminal."""

from collections.abc import Callable, Mapping

from rich import box
from rich.console import Group
from rich.table import Table

from bbu_controller.cli.decision_tables import si
from bbu_controller.emulators.tally import Tally, Timing

_ROWS: Mapping[str, Callable[[Tally], str]] = {
    "Deadlines promised": lambda t: f"{t.promised:,}",
    "  met": lambda t: f"{t.met:,} ({_percent(t.met, t.judged)})",
    "  late": lambda t: f"{t.late:,}",
    "    of which never finished": lambda t: f"{t.given_up:,}",
    "    of which never uploaded": lambda t: f"{t.late_uploads:,}",
    "  broken by the controller": lambda t: f"{t.broken:,}",
    "  still open": lambda t: f"{t.promised - t.judged:,}",
    "Mean deadline": lambda t: f"{t.deadline_sum_ms / max(t.finished, 1):.1f} ms",
    "Mean latency": lambda t: f"{t.latency_sum_ms / max(t.finished, 1):.1f} ms",
    "Worst overrun": lambda t: f"{t.worst_overrun_ms:.3g} ms",
}
_ENERGY_USE = {"RAN": "transmit", "NFV": "compute"}
"""The kind of energy that each emulator counts."""


def summary(tallies: Mapping[str, Tally]) -> Group:
    """Return a summary with a column per judge. The first one supplies the acceptance line."""
    if not (judges := {name: tally for name, tally in tallies.items() if tally.is_judge}):
        return Group(*map(progress_line, tallies.values()))
    table = Table("As judged by", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in judges:
        table.add_column(name, justify="right")
    for label, figure in _ROWS.items():
        table.add_row(label, *map(figure, judges.values()))
    lead = next(iter(judges.values()))
    power = _by_use(judges, lambda t, joules: si(t.power_w(joules), "W"))
    energy = _by_use(judges, lambda t, joules: si(joules / t.met, "J") if t.met else "-")
    return Group(
        table,
        "",
        f"{_acceptance(lead)}.",
        *([f"Tasks deferred at least once: {lead.deferred:,}."] if lead.deferred else []),
        f"Mean power: {power}.",
        f"Energy per deadline met: {energy}.",
        *([_timing(lead.timing)] if lead.timing else []),
    )


def progress_line(tally: Tally) -> str:
    if not tally.is_judge:
        return f"Followed {tally.rounds:,} rounds. The RAN emulator runs and judges their tasks."
    return f"{_acceptance(tally)}; {tally.met:,} of {tally.judged:,} deadlines met."


def _timing(timing: Timing) -> str:
    return (
        f"Rounds: {timing.rounds_per_s:.1f} per second; median {timing.median_ms:.1f} ms, "
        f"99th percentile {timing.p99_ms:.1f} ms; {timing.late_rounds:,} came late."
    )


def _by_use(tallies: Mapping[str, Tally], figure: Callable[[Tally, float], str]) -> str:
    """Return a figure for each use of energy, from its joules and the tally that counted them."""
    return ", ".join(
        f"{use} {figure(tally, joules)}"
        for name, tally in tallies.items()
        for use, joules in ((_ENERGY_USE[name], tally.energy_j), ("compute", tally.compute_j))
        if joules is not None
    )


def _acceptance(tally: Tally) -> str:
    on_devices = f", and left {tally.local:,} to their devices" if tally.local else ""
    return (
        f"After {tally.rounds:,} rounds, accepted {tally.promised:,} of {tally.requested:,} tasks "
        f"({_percent(tally.promised, tally.requested)}){on_devices}"
    )


def _percent(part: int, whole: int) -> str:
    """Format a share as a percentage, rounded down so that 100% means all."""
    return f"{1000 * part // whole / 10:g}%" if whole else "-"
