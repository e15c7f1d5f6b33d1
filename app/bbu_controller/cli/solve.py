"""The `bbu solve` command."""

from functools import partial
from typing import Annotated

import typer

from bbu_controller.cli.flags import Encoding, ScenarioFile, Schedule, option, with_options
from bbu_controller.cli.terminal import note, warm_up, warn

_option = partial(option, rich_help_panel="Solver options")


def solve(
    context: typer.Context,
    file: ScenarioFile,
    json: Annotated[bool, typer.Option("--json", help="Print the Decision as JSON.")] = False,
    encoding: Encoding = None,
    method: Annotated[str | None, _option("NAME", "jto (default), jto-ccp, asm or dto.")] = None,
    effort: Annotated[str | None, _option("NAME", "fast (default) or thorough.")] = None,
    time_limit_ms: Annotated[
        float | None, _option("MS", "Stop then, with the best valid decision so far.")
    ] = None,
    objective: Annotated[str | None, _option("NAME", "power (default) or energy.")] = None,
    compute_weight: Annotated[
        float | None, _option("X", "What a watt of computing counts for (default 1).")
    ] = None,
    task_value_w: Annotated[
        float | None,
        _option(
            "X",
            "Reject tasks that cost more than this per unit of weight: "
            "watts, or joules with --objective energy or --schedule.",
        ),
    ] = None,
    sinr_margin_db: Annotated[
        float | None, _option("DB", "Grant rates as if every SINR were this much lower.")
    ] = None,
    control_delay_ms: Annotated[
        float | None, _option("MS", "Take this off every deadline.")
    ] = None,
    ran_share: Annotated[
        float | None,
        _option("X", "The share of a deadline that dto gives to upload (default 0.2)."),
    ] = None,
    schedule: Schedule = None,
    choose_rrh: Annotated[
        bool | None,
        typer.Option("--choose-rrh/--no-choose-rrh", help="Let any RRH serve a task."),
    ] = None,
) -> None:
    """Decide one scenario. Flags override the options in the file."""
    from bbu_controller.cli.decision_tables import show_decision
    from bbu_controller.deciding import decide
    from bbu_controller.schemas import Options, Scenario, read

    flags = {name: value for name, value in context.params.items() if name in Options.model_fields}
    scenario = with_options(read(file, Scenario, encoding=encoding, note=note), **flags)

    warm_up()
    decision = decide(scenario)
    for warning in decision.warnings:
        warn(warning)
    if json:
        typer.echo(decision.model_dump_json(indent=2).encode())
    else:
        show_decision(scenario, decision)
