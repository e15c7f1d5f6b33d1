"""The `bbu verify` command."""

from pathlib import Path
from typing import Annotated

import typer

from bbu_controller.cli.flags import Encoding, ScenarioFile, Schedule, with_options
from bbu_controller.cli.terminal import note


def verify(
    scenario: ScenarioFile,
    decision: Annotated[
        Path, typer.Argument(help="A Decision, from anywhere; - is standard input.")
    ],
    json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON.")] = False,
    encoding: Encoding = None,
    schedule: Schedule = None,
) -> None:
    """Check a decision against its scenario. Exits with 1 if it violates anything."""
    from bbu_controller.cli.decision_tables import show_verdict
    from bbu_controller.deciding import check
    from bbu_controller.files.disk import naming
    from bbu_controller.schemas import Plan, Scenario, read

    given = read(scenario, Scenario, encoding=encoding, note=note)
    given = with_options(given, schedule=schedule)
    plan = read(decision, Plan, encoding=encoding, note=note)
    with naming(decision):
        verdict = check(given, plan)
    if json:
        typer.echo(verdict.model_dump_json(indent=2).encode())
    else:
        show_verdict(given, verdict)
    raise typer.Exit(0 if verdict.valid else 1)
