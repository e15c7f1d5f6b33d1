"""The `bbu scenario` command."""

from pathlib import Path
from typing import Annotated

import typer

from bbu_controller.cli.flags import option
from bbu_controller.cli.own_files import OwnFiles, read_and_show, with_own_files
from bbu_controller.cli.terminal import note


@with_own_files
def scenario(
    own: OwnFiles,
    preset: Annotated[
        str,
        typer.Argument(
            help="paper, three-classes, mixed, thin-links, thin-fronthaul, few-antennas, tiny, "
            "grid or nr."
        ),
    ] = "paper",
    seed: Annotated[int, option("N", "The same seed, the same scenario.")] = 0,
    settings: Annotated[
        list[str] | None,
        option(
            "NAME=VALUE",
            "Change the preset, its radio or a solver option, e.g. antennas=8, "
            "deadline_ms=10,50, subbands=17 or choose_rrh=true. Repeatable.",
            "--set",
        ),
    ] = None,
    output: Annotated[
        Path, option("FILE", "Where to write; .gz is compressed.", "--output", "-o")
    ] = Path("-"),
) -> None:
    """Write a Scenario. The preset supplies whatever no file gives."""
    from bbu_controller.files.disk import STANDARD_STREAM, write_atomically
    from bbu_controller.files.json_text import dump_json
    from bbu_controller.scenarios.building import build
    from bbu_controller.scenarios.recipe import settings_for

    parameters = own.parameters(settings)
    settings_for(preset, parameters)  # A wrong flag stops the command before any file is read.
    built = build(read_and_show(own.files), preset, parameters, seed, note)
    data = dump_json(built.model_dump(exclude_unset=True)).encode()
    if output == STANDARD_STREAM:
        typer.echo(data)
    else:
        write_atomically(output, data + b"\n")
