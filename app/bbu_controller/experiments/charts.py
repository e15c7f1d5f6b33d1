"""Charts of estimates. Matplotlib is an extra, so this module is imported only to draw."""

import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from bbu_controller.experiments.csv_output import spelled
from bbu_controller.experiments.estimates import Estimate
from bbu_controller.experiments.trial import Value
from bbu_controller.files.disk import naming, write_atomically

# Okabe and Ito's colours. Markers shrink down the list, so that equal curves all stay visible.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9")
_MARKERS = (("o", 9), ("s", 6), ("^", 5), ("D", 4), ("v", 4), ("X", 5), ("P", 5))
_METHODS = ("jto", "jto-ccp", "asm", "dto", "lto", "bound")
_PANELS_PER_ROW = 3


class Point(NamedTuple):
    panel: str
    series: str
    x: Value


Curves = Mapping[str, Mapping[Value, Estimate]]
"""The estimates of one panel, by series and x value."""
Readings = Mapping[str, Mapping[Value, float]]
"""Published values, by series and x."""
Painter = Callable[[Axes, Curves, Readings], None]


def lines(axes: Axes, curves: Curves, published: Readings) -> None:
    """Draw a line per series with error bars, or with a band if it has many points."""
    styles = _styles([*curves, *published])
    for series, curve in curves.items():
        x = sorted(curve)
        mean, half = _mean_and_half(curve[value] for value in x)
        style = styles[series]
        if len(x) > 25:
            width = style["markersize"] ** 2 / 12
            axes.plot(x, mean, color=style["color"], linewidth=width, label=series)
            axes.fill_between(x, mean - half, mean + half, color=style["color"], alpha=0.15, lw=0)
        else:
            axes.errorbar(x, mean, half, capsize=3, elinewidth=0.8, label=series, **style)
    for series, values in published.items():
        x, y = list(values), list(values.values())
        axes.plot(x, y, ls="", mfc="none", label=f"{series}, published", **styles[series])
    if all(not isinstance(x, str) and x == int(x) for curve in curves.values() for x in curve):
        axes.locator_params("x", integer=True)
    axes.grid(alpha=0.3)


def stacked_bars(axes: Axes, curves: Curves, published: Readings) -> None:
    styles, bottom = _styles(curves), np.zeros(1)
    for series, curve in curves.items():
        mean, _ = _mean_and_half(curve.values())
        x = [spelled(x) for x in curve]
        axes.bar(x, mean, bottom=bottom, color=styles[series]["color"], label=series)
        bottom = bottom + mean


def table(axes: Axes, curves: Curves, published: Readings) -> None:
    """Draw a table with a row per x and a column per series, and published values in brackets."""

    def cell(series: str, x: Value) -> str:
        value = published.get(series, {}).get(x)
        return f"{curves[series][x].mean:.2f}" + ("" if value is None else f" ({value:g})")

    rows = [[spelled(x), *(cell(s, x) for s in curves)] for x in next(iter(curves.values()))]
    header = [axes.get_xlabel(), *curves]
    axes.table(rows, colLabels=header, cellLoc="center", bbox=Bbox.from_bounds(0.02, 0, 0.96, 1))
    axes.set_axis_off()


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    paint: Painter = lines
    scales: Mapping[str, Any] = field(default_factory=dict)
    """The keyword arguments for `Axes.set`."""

    def draw(
        self, path: Path, estimates: Mapping[Point, Estimate], published: Mapping[Point, float]
    ) -> Path:
        panels = _nested(estimates)
        columns = min(len(panels), _PANELS_PER_ROW)
        rows = -(-len(panels) // columns)
        figure = Figure((3.4 + 3.6 * columns, 1.8 + 2.7 * rows), layout="constrained")
        figure.suptitle(self.title)
        for index, (panel, curves) in enumerate(panels.items()):
            first = figure.axes[0] if index else None
            axes = figure.add_subplot(rows, columns, index + 1, sharey=first)
            y_label = "" if index % columns else self.y_label
            axes.set(title=panel, xlabel=self.x_label, ylabel=y_label)
            self.paint(axes, curves, _nested(published).get(panel, {}))
        figure.axes[0].set(**self.scales)
        legend = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if legend:
            labels = sorted(legend, key=lambda label: label.endswith("published"))
            handles = [legend[label] for label in labels]
            figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
        return save_png(figure, path, dpi=110)


def save_png(figure: Figure, path: Path, dpi: int) -> Path:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=dpi)
    write_atomically(path, image.getvalue())
    return path


def remove_stale(path: Path) -> None:
    """Delete a plot that this run does not draw, since it would show an earlier run."""
    with naming(path):
        path.unlink(missing_ok=True)


def _nested(values: Mapping[Point, Any]) -> dict[str, dict[str, dict[Value, Any]]]:
    nested: dict[str, dict[str, dict[Value, Any]]] = {}
    for (panel, series, x), value in values.items():
        nested.setdefault(panel, {}).setdefault(series, {})[x] = value
    return nested


def _mean_and_half(estimates: Iterable[Estimate]) -> tuple[np.ndarray, np.ndarray]:
    mean, high = np.array([(e.mean, e.ci_high) for e in estimates], float).T
    return mean, np.nan_to_num(high - mean)


def _styles(series: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return each series' style. A method has the same in every chart; others take the rest."""
    names = list(dict.fromkeys(series))
    free = (i for i in range(len(_METHODS) + len(names)) if not set(_METHODS[i : i + 1]) & {*names})
    styles = {}
    for name in names:
        index = (_METHODS.index(name) if name in _METHODS else next(free)) % len(_COLOURS)
        marker, size = _MARKERS[index]
        styles[name] = {"color": _COLOURS[index], "marker": marker, "markersize": size}
    return styles
