"""Arguments and flags that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from bbu_controller.errors import InvalidInputError, quoted

ScenarioFile = Annotated[
    Path, typer.Argument(help="A Scenario, as JSON or gzipped JSON; - is standard input.")
]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The code page of text that is not Unicode, e.g. cp1250."),
]


def named_settings(settings: list[str]) -> dict[str, object]:
    """What `--set NAME=VALUE` gives: one value, or a list where there are commas."""
    given = named_values("--set", settings)
    return {name: values if len(values) > 1 else values[0] for name, values in given.items()}


def named_values(flag: str, settings: list[str]) -> dict[str, list[float | str]]:
    parameters: dict[str, list[float | str]] = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        name = name.strip().replace("-", "_")
        if not equals:
            raise InvalidInputError(f"Expected {flag} NAME=VALUE, not {quoted(setting)}.")
        if name in parameters:
            raise InvalidInputError(f"{flag} names {quoted(name)} twice.")
        parameters[name] = [number_or_word(part) for part in text.split(",")]
    return parameters


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()
