"""The `bbu reproduce` command."""

from pathlib import Path
from typing import Annotated

import typer

from bbu_controller.cli import studies
from bbu_controller.cli.flags import option
from bbu_controller.errors import NotFoundError, quoted
from bbu_controller.extras import require


def reproduce(
    figures: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FIGURE]...",
            help="3a, 3b, 4a, 4b, 5a, 5b, 6, 7, table4 or power.",
            show_default="all",
        ),
    ] = None,
    folder: studies.Folder = Path("figures"),
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer points and seeds: a minute or two.")
    ] = False,
    seeds: Annotated[
        int | None,
        option(
            "N", "Random drops per point.", min=1, max=1000, show_default="5, or 2 with --quick"
        ),
    ] = None,
    jobs: studies.Jobs = None,
    scheduler: studies.Scheduler = None,
) -> None:
    """Redraw the paper's figures, as PNG and CSV, with jto beside its methods."""
    require("matplotlib", extra="plots", purpose="bbu reproduce")
    from bbu_controller.experiments.paper import FIGURES
    from bbu_controller.experiments.paper.figure import Depth

    chosen = {}
    for name in figures or FIGURES:
        short = name.lower().removeprefix("fig")
        if short not in FIGURES:
            known = ", ".join(FIGURES)
            raise NotFoundError(f"No figure is called {quoted(name)}. There are: {known}.")
        chosen[short] = FIGURES[short]

    depth = Depth(seeds or (2 if quick else 5), quick)
    trials = [trial for figure in chosen.values() for trial in figure.trials(depth)]
    results = studies.run(trials, folder, jobs, scheduler)
    for figure in chosen.values():
        studies.list_files(figure.write(folder, depth, results))
