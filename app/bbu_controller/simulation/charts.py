"""Plots that compare policies. Matplotlib is an extra, so this module is imported only to draw."""

import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from bbu_controller.experiments.charts import remove_stale, save_png
from bbu_controller.simulation.export import Run
from bbu_controller.simulation.policies import POLICIES
from bbu_controller.simulation.result import Result, TaskClass

_STYLES = {
    "schedule": ("#0072B2", "o", 12),
    "static": ("#56B4E9", "s", 8),
    "edf": ("#D55E00", "^", 12),
    "nearest": ("#E69F00", "v", 8),
    "random": ("#777777", "D", 5),
    "least-loaded": ("#8C510A", "<", 10),
    "slowed": ("#117733", ">", 10),
    "slowed-2": ("#999933", "p", 7),
    "slowed-energy": ("#AA4499", "d", 8),
    "local": ("#882255", "h", 9),
    "jto-ccp": ("#009E73", "P", 8),
    "asm": ("#CC79A7", "X", 7),
    "dto": ("#000000", "*", 7),
}
"""Each policy's colour-blind-safe colour, and a marker whose size shows where points coincide."""
_PANEL_SIDE, _MIN_WIDTH, _TITLE_AND_LEGEND = 3.4, 8.0, 1.3
"""The side of a panel, the least width of a figure and the height of its text, in inches."""
_DPI = 130
"""This resolution is sharp at the width of a page of text."""
_PANELS_PER_ROW = 3
"""More panels in a row would be too small to read on a page."""
_MARGIN = 0.1
"""This share of an axis is left free beyond the data, so that no marker is cut off."""
_NOTE_WIDTH = 36
"""This many characters of a note fit across a panel."""
_LOG_SCALE_FROM, _DECADES_ONLY_FROM = 4, 50
"""The ratios of highest to lowest energy that call for a log scale, and for decade labels only."""


def draw_charts(folder: Path, runs: Sequence[Run], reliability: float | None = None) -> list[Path]:
    """Write the plots that have something to show, and delete an earlier version of the others.

    `reliability` is the target to draw beside the promises kept.
    """
    loads = {run.load for run in runs}
    serving = {run.load for run in runs if run.result.served}
    has_promises = any(run.result.promised for run in runs)
    highest = [run for run in runs if run.load == max(serving, default=None)]
    charts = {
        "served-vs-energy.png": (True, partial(_served_against_energy, runs)),
        "latency.png": (True, partial(_latencies, highest)),
        "served-vs-load.png": (len(loads) > 1, partial(_served_against_load, runs)),
        "promises-vs-energy.png": (
            has_promises,
            partial(_promises_against_energy, runs, reliability),
        ),
    }
    paths = []
    for name, (applies, draw) in charts.items():
        if serving and applies:
            paths.append(save_png(draw(), folder / name, _DPI))
        else:
            remove_stale(folder / name)
    return paths


def _served_against_energy(runs: Sequence[Run]) -> Figure:
    """Return the share of tasks served against the energy per cycle."""
    figure = _against_energy(runs, "Tasks served", lambda result: result.served_ratio)
    return _finish(figure, "Tasks served by their deadline")


def _promises_against_energy(runs: Sequence[Run], reliability: float | None) -> Figure:
    """Return the share of accepted tasks that were on time against the energy per cycle."""
    figure = _against_energy(runs, "Promises kept", lambda result: result.kept_ratio or 0.0)
    if reliability is not None:
        label = f"the engine's target of {100 * reliability:g}%"
        for axes in figure.axes:
            axes.axhline(reliability, color="black", linestyle="--", linewidth=0.8, label=label)
    return _finish(figure, "Accepted tasks that met their deadline")


def _against_energy(runs: Sequence[Run], name: str, share: Callable[[Result], float]) -> Figure:
    """Return a figure with a panel per load, all on the same scales, and a point per policy."""
    loads = sorted({run.load for run in runs})
    figure, panels = _panels(len(loads), f"{name} against energy: up and left is better")
    for axes, load in zip(panels, loads, strict=True):
        axes.set(title=f"Load {load:g}", xlabel="Joules per 10⁹ cycles served")
        axes.sharex(panels[0])
        results = [run.result for run in runs if run.load == load]
        for result in results:
            if (joules := result.joules_per_gigacycle) is not None:
                axes.plot(joules, share(result), linestyle="", **_style(result.policy))
        if idle := ", ".join(result.policy for result in results if not result.served):
            text = textwrap.fill(f"Served nothing: {idle}", _NOTE_WIDTH)
            axes.text(0.5, 0.03, text, transform=axes.transAxes, ha="center", style="italic")
        axes.margins(_MARGIN)
    spent = [joules for run in runs if (joules := run.result.joules_per_gigacycle) is not None]
    if max(spent) > _LOG_SCALE_FROM * min(spent) > 0:
        panels[0].set_xscale("log")
        subs = (1, 2, 5) if max(spent) < _DECADES_ONLY_FROM * min(spent) else (1,)
        panels[0].xaxis.set_major_locator(LogLocator(subs=subs))
        panels[0].xaxis.set_major_formatter("{x:.3g}")
        panels[0].xaxis.set_minor_formatter(NullFormatter())
    return figure


def _served_against_load(runs: Sequence[Run]) -> Figure:
    """Return a curve per policy of the share of tasks served against the load."""
    figure, (axes,) = _panels(1, "Tasks served as the load grows")
    for policy in dict.fromkeys(run.result.policy for run in runs):
        curve = sorted((x, result.served_ratio) for x, result in runs if result.policy == policy)
        axes.plot(*zip(*curve, strict=True), **_style(policy))
    axes.set_xlabel("Load (times the workload's own rate of arrivals)")
    return _finish(figure, "Tasks served by their deadline")


def _latencies(runs: Sequence[Run]) -> Figure:
    """Return the latency CDFs of runs at one load, by class. Each ends at the share served."""
    classes = runs[0].result.classes
    title = f"Latency from arrival to result, at load {runs[0].load:g}"
    figure, panels = _panels(len(classes), title)
    for axes, kind in zip(panels, classes, strict=True):
        for run in runs:
            _draw_distribution(axes, run.result, kind)
        axes.set(title=f"Deadline of {kind.name}", xlabel="Latency (ms)")
        axes.set(xlim=(0, 1.06 * kind.max_deadline_ms), ylim=(0, 1.05))
    return _finish(figure, "Tasks served within that latency")


def _draw_distribution(axes: Axes, result: Result, kind: TaskClass) -> None:
    served_ms = sorted(
        each.latency_ms
        for each in result.task_results
        if each.latency_ms is not None and kind.holds(each.task)
    )
    shares = np.arange(len(served_ms) + 1) / kind.tasks
    x, y = [0, *served_ms, kind.max_deadline_ms], [*shares, shares[-1]]
    axes.step(x, y, where="post", markevery=[-1], **_style(result.policy))


def _style(policy: str) -> dict[str, Any]:
    colour, marker, size = _STYLES[policy]
    label = f"{policy}: {POLICIES[policy].description}"
    return {"color": colour, "marker": marker, "markersize": size, "label": label}


def _panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels, which share their y axis, in rows of nearly equal length."""
    rows = math.ceil(count / _PANELS_PER_ROW)
    columns = math.ceil(count / rows)
    inches = max(_MIN_WIDTH, _PANEL_SIDE * columns), _TITLE_AND_LEGEND + _PANEL_SIDE * rows
    figure = Figure(inches, layout="constrained")
    figure.suptitle(title)
    for index in range(count):
        figure.add_subplot(rows, columns, index + 1, sharey=figure.axes[0] if index else None)
    return figure, figure.axes


def _finish(figure: Figure, y_label: str) -> Figure:
    """Label the shares on the y axis, none above 100%, and name the policies."""
    first = figure.axes[0]
    low, high = first.get_ylim()
    first.set_ylim(top=min(high, 1 + _MARGIN * (1 - low)))
    shares = [tick for tick in first.get_yticks().round(9) if max(low, 0) <= tick <= min(high, 1)]
    first.set_yticks(shares, [f"{100 * share:.6g}%" for share in shares])
    for axes in figure.axes:
        if (place := axes.get_subplotspec()) and place.is_first_col():
            axes.set_ylabel(y_label)
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    if lines := {line.get_label(): line for axes in figure.axes for line in axes.lines}:
        figure.legend(handles=lines.values(), loc="outside lower center", ncols=2, frameon=False)
    return figure
