"""The emulators' totals, for people to read."""

from collections.abc import Callable, Mapping

from rich import box
from rich.console import Group
from rich.table import Table

from bbu_controller.cli.tables import si
from bbu_controller.emulators.tally import Tally

_ROWS: Mapping[str, Callable[[Tally], str]] = {
    "Deadlines promised": lambda t: f"{t.promised:,}",
    "  met": lambda t: f"{t.met:,} ({_percent(t.met, t.judged)})",
    "  late": lambda t: f"{t.late:,}",
    "  broken by the controller": lambda t: f"{t.broken:,}",
    "  still open": lambda t: f"{t.promised - t.judged:,}",
    "Mean deadline": lambda t: f"{t.deadline_sum_ms / max(t.finished, 1):.1f} ms",
    "Mean latency": lambda t: f"{t.latency_sum_ms / max(t.finished, 1):.1f} ms",
    "Worst overrun": lambda t: f"{t.worst_overrun_ms:.3g} ms",
}
_POWER_FOR = {"RAN": "transmit", "NFV": "compute"}


def summary(tallies: Mapping[str, Tally]) -> Group:
    """A column for each of `RAN` and `NFV` that is given. The first leads."""
    table = Table("As judged by", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in tallies:
        table.add_column(name, justify="right")
    for label, figure in _ROWS.items():
        table.add_row(label, *map(figure, tallies.values()))
    lead = next(iter(tallies.values()))
    power = ", ".join(f"{_POWER_FOR[name]} {si(t.power_w, 'W')}" for name, t in tallies.items())
    return Group(table, "", f"{_acceptance(lead)}.", f"Mean power: {power}.")


def progress_line(tally: Tally) -> str:
    return f"{_acceptance(tally)}; {tally.met:,} of {tally.judged:,} deadlines met."


def _acceptance(tally: Tally) -> str:
    return (
        f"After {tally.rounds:,} rounds, accepted {tally.promised:,} of {tally.requested:,} tasks "
        f"({_percent(tally.promised, tally.requested)})"
    )


def _percent(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * part // whole / 10:g}%" if whole else "-"
