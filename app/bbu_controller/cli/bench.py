"""`bbu bench` runs the benchmark and prints its report."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from bbu_controller.cli.flags import option
from bbu_controller.cli.terminal import err, out, warm_up
from bbu_controller.errors import InvalidInputError, quoted


def bench(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Scenarios to run as well.")
    ] = None,
    effort: Annotated[
        Literal["fast", "thorough"], typer.Option(help="How long the engine searches.")
    ] = "fast",
    only: Annotated[str, option("REGEX", "Run just the cases whose names match.")] = "",
    fresh: Annotated[
        int,
        option(
            "N",
            "Run N new drops of each kind instead, with thorough as the best known.",
            min=0,
            max=1000,
        ),
    ] = 0,
    baseline: Annotated[bool, typer.Option(help="Run jto-ccp on cases of 30 to 60 tasks.")] = True,
    json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
    mode: Annotated[
        Literal["all", "plain", "schedule", "mmse", "mcs", "subbands"],
        typer.Option(
            help="Run the fresh drops as they are, with CPU schedules, with the MMSE receiver, "
            "with the MCS table nr-64qam, with both of those on 16 sub-bands, or in all five ways."
        ),
    ] = "all",
) -> None:
    """Measure the engine's speed and quality, beside the paper's method and the best known."""
    from dataclasses import asdict
    from json import dumps
    from statistics import geometric_mean

    from rich.progress import track

    from bbu_controller.bench import measuring, report, suite

    try:
        names = re.compile(only)
    except re.error as error:
        raise InvalidInputError(f"--only is no regular expression: {error}.") from None
    if fresh and files:
        raise InvalidInputError("Give files or --fresh, not both.")
    if mode != "all" and not fresh:
        raise InvalidInputError("--mode applies to fresh drops, so give --fresh too.")
    modes = suite.MODES if mode == "all" else [mode]
    cases = list(suite.fresh(fresh, names, modes) if fresh else suite.standard(files or [], names))
    if not cases:
        raise InvalidInputError(f"No case matches {quoted(only)}.")

    warm_up()
    if baseline:
        measuring.load_baseline()
    # No thread redraws the bar, since it would compete with the solves being timed.
    rows = [
        measuring.measure(case, effort, baseline=baseline, explore=bool(fresh))
        for case in track(cases, "Solving", console=err, transient=True, auto_refresh=False)
    ]
    figures = dict(report.figures(rows))
    if effort == "fast" and not (only or fresh):
        ratios = measuring.topology_ratios(cases)
        figures["Time with the graph grown to 200 nodes, geometric mean"] = geometric_mean(ratios)
        figures["Time with the graph grown to 200 nodes, worst"] = max(ratios)
        figures["Speed of two threads over one"] = measuring.two_thread_speed_up()

    if json:
        typer.echo(dumps({"cases": [asdict(row) for row in rows], "figures": figures}, indent=2))
        return
    out.width = max(out.width, 110)
    out.print(report.table(rows))
    for name, figure in figures.items():
        out.print(f"{name:58}{figure:.4g}")
