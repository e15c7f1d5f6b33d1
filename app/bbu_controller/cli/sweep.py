"""`bbu sweep`"""

from pathlib import Path
from typing import Annotated

import typer

from bbu_controller.cli import studies
from bbu_controller.cli.terminal import warn
from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.extras import require


def sweep(
    preset: Annotated[str, typer.Argument(help="A preset of bbu scenario.")] = "paper",
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=A,B,...",
            help="Try each value of a preset's parameter or a solver option. Repeatable.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Fix one for all trials. Repeatable."),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B,...",
            help="Of jto, jto-ccp, asm and dto, and the bounds lto and bound.",
            show_default="jto",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Random drops per point.")] = 20,
    folder: studies.Folder = Path("sweep"),
    jobs: studies.Jobs = None,
    scheduler: studies.Scheduler = None,
) -> None:
    """Run a Monte Carlo study over seeds, parameters and methods, into CSV and plots."""
    require("matplotlib", extra="plots", purpose="bbu sweep")
    from bbu_controller.experiments.sweep import Sweep

    fixed, varied = _parameters("--set", settings or []), _parameters("--vary", vary or [])
    methods = [name.strip() for names in method or ["jto"] for name in names.split(",")]
    study = Sweep(
        preset,
        {name: values if len(values) > 1 else values[0] for name, values in fixed.items()},
        {name: list(dict.fromkeys(values)) for name, values in varied.items()},
        list(dict.fromkeys(methods)),
        seeds,
    )
    results = studies.run(study.trials, folder, jobs, scheduler)
    for refusal, count in study.refusals(results).items():
        warn(f"{count} trial(s) have no result: {refusal}")
    studies.list_files(study.write(folder, results))


def _parameters(flag: str, settings: list[str]) -> dict[str, list[float | str]]:
    parameters: dict[str, list[float | str]] = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        name = name.strip().replace("-", "_")
        if not equals:
            raise InvalidInputError(f"Expected {flag} NAME=VALUE, not {quoted(setting)}.")
        if name in parameters:
            raise InvalidInputError(f"{flag} names {quoted(name)} twice.")
        parameters[name] = [_value(part) for part in text.split(",")]
    return parameters


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()
