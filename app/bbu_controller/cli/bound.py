"""The `bbu bound` command."""

from typing import Annotated

import typer

from bbu_controller.cli.flags import Encoding, ScenarioFile, Schedule, with_options
from bbu_controller.cli.terminal import note, out, warn


def bound(
    file: ScenarioFile,
    json: Annotated[bool, typer.Option("--json", help="Print the bound as JSON.")] = False,
    encoding: Encoding = None,
    schedule: Schedule = None,
) -> None:
    """Say how much any decision could accept at most."""
    from bbu_controller import bounding
    from bbu_controller.schemas import Scenario, read

    scenario = read(file, Scenario, encoding=encoding, note=note)
    scenario = with_options(scenario, schedule=schedule)
    found = bounding.bound(scenario)
    for warning in found.warnings:
        warn(warning)
    if json:
        typer.echo(found.model_dump_json(indent=2).encode())
        return
    share = f"{found.accepted_upper_bound:.9g} of {found.requested_weight:.9g}"
    counted = all(task.weight == 1 for task in scenario.tasks)
    out.print(f"No decision can accept more than {share} {'tasks' if counted else 'in weight'}.")
    fits = "that much fits" if found.exact else "that much may or may not fit"
    out.print(f"With no interference and no link or fronthaul limit, {fits}.")
