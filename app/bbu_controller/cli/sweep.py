"""The `bbu sweep` command."""

from pathlib import Path
from typing import Annotated

import typer

from bbu_controller.cli import studies
from bbu_controller.cli.flags import listed_words, named_values, option
from bbu_controller.cli.own_files import OwnFiles, read_and_show, with_own_files
from bbu_controller.cli.terminal import note, warn
from bbu_controller.extras import require


@with_own_files
def sweep(
    own: OwnFiles,
    preset: Annotated[
        str, typer.Argument(help="A preset of bbu scenario. It supplies what no file gives.")
    ] = "paper",
    vary: Annotated[
        list[str] | None,
        option(
            "NAME=A,B,...", "Try each value of a preset's parameter or a solver option. Repeatable."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None, option("NAME=VALUE", "Fix one for all trials. Repeatable.", "--set")
    ] = None,
    method: Annotated[
        list[str] | None,
        option(
            "A,B,...",
            "Of jto, jto-ccp, asm and dto, and the bounds lto and bound.",
            show_default="jto",
        ),
    ] = None,
    seeds: Annotated[int, option("N", "Random drops per point.", min=1)] = 20,
    folder: studies.Folder = Path("sweep"),
    jobs: studies.Jobs = None,
    scheduler: studies.Scheduler = None,
) -> None:
    """Run a Monte Carlo study over seeds, parameters and methods, into CSV and plots."""
    require("matplotlib", extra="plots", purpose="bbu sweep")
    from bbu_controller.experiments.sweep import Sweep

    given = named_values("--vary", vary or [])
    varied = {name: list(dict.fromkeys(values)) for name, values in given.items()}
    fixed, methods = own.parameters(settings), listed_words(method or ["jto"])
    study = Sweep(preset, fixed, varied, methods, seeds, read_and_show(own.files))
    for sentence in study.assumptions():
        note(sentence)
    results = studies.run(study.trials, folder, jobs, scheduler)
    for refusal, count in study.refusals(results).items():
        warn(f"{count} trial(s) have no result: {refusal}")
    studies.list_files(study.write(folder, results))
