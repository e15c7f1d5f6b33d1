"""The report consists of a table of the cases, and of headline figures."""

from collections.abc import Iterator, Sequence
from statistics import fmean, geometric_mean

from rich import box
from rich.table import Table

from bbu_controller.bench.measuring import Row
from bbu_controller.bench.suite import LARGE_GRID, MODES, PLAIN
from bbu_controller.errors import printable

Figure = tuple[str, float]


def objective_ratio(row: Row) -> float | None:
    """Return the objective over the best known. Objectives compare only at equal counts."""
    if row.best_objective and row.jto.accepted == row.best_accepted:
        return row.jto.objective / row.best_objective
    return None


def figures(rows: Sequence[Row]) -> Iterator[Figure]:
    """Yield the figures that the rows allow, mode by mode."""
    if plain := [row for row in rows if row.mode == PLAIN]:
        yield from _plain_figures(plain)
    for mode in MODES:
        if mode != PLAIN and (own := [row for row in rows if row.mode == mode]):
            for name, figure in _quality(own, "thorough"):
                yield f"{mode}: {name}", figure
            yield f"{mode}: Time in ms, geometric mean", geometric_mean(r.jto.ms for r in own)


def _quality(rows: Sequence[Row], best: str) -> Iterator[Figure]:
    if shares := [row.jto.accepted / row.best_accepted for row in rows if row.best_accepted]:
        yield f"Admissions over {best}, mean", fmean(shares)
        yield f"Admissions over {best}, worst", min(shares)
    if ratios := [ratio for row in rows if (ratio := objective_ratio(row))]:
        yield f"Objective over {best}, geometric mean", geometric_mean(ratios)
        yield f"Objective over {best}, worst", max(ratios)


def _plain_figures(rows: Sequence[Row]) -> Iterator[Figure]:
    if pairs := [(row.jto, row.baseline) for row in rows if row.baseline]:
        yield "Speed over jto-ccp, geometric mean", geometric_mean(b.ms / a.ms for a, b in pairs)
        yield "Cases with fewer tasks than jto-ccp", sum(a.accepted < b.accepted for a, b in pairs)
        equal = [a.objective / b.objective for a, b in pairs if a.accepted == b.accepted > 0]
        if equal:
            yield "Objective over jto-ccp at equal counts, geometric mean", geometric_mean(equal)
    yield from _quality(rows, "best known")
    yield f"Cases of {len(rows)} where admission is proven optimal", sum(r.proven for r in rows)
    runs = [row.jto for row in rows if row.jto.objective]
    gaps = [1 - run.objective_lower_bound / run.objective for run in runs]
    yield "Gap to the objective's lower bound, worst", max(gaps, default=0)
    ms = {row.name: row.jto.ms for row in rows}
    if {LARGE_GRID, "munich-100"} <= set(ms):
        yield f"Time of {LARGE_GRID} over munich-100", ms[LARGE_GRID] / ms["munich-100"]


def table(rows: Sequence[Row]) -> Table:
    unit = "W or J" if any(MODES[row.mode].get("schedule") for row in rows) else "watts"
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    shown.add_column("case", no_wrap=True)
    engine = ("tasks", "best\nknown", "upper\nbound", unit, "over\nbest", "ms", "MB")
    for heading in (*engine, "ccp\ntasks", "ccp\nwatts", "speed\n-up"):
        shown.add_column(heading, justify="right", no_wrap=True)
    for row in rows:
        jto, ccp, ratio = row.jto, row.baseline, objective_ratio(row)
        shown.add_row(
            printable(row.name),
            str(jto.accepted),
            str(row.best_accepted or ""),
            f"{jto.accepted_upper_bound:g}",
            f"{jto.objective:.3g}",
            f"{ratio:.3f}" if ratio else "",
            f"{jto.ms:.1f}",
            f"{row.peak_mb:.1f}",
            *((str(ccp.accepted), f"{ccp.objective:.3g}", f"{ccp.ms / jto.ms:.0f}") if ccp else ()),
        )
    return shown
