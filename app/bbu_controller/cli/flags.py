"""Arguments and flags that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bbu_controller.errors import Fault, InvalidInputError, quoted

if TYPE_CHECKING:
    from bbu_controller.schemas import Scenario


def option(metavar: str, text: str, *names: str, **settings: Any) -> Any:
    """Declare a flag that takes a value. `settings` are those of `typer.Option`."""
    return typer.Option(*names, metavar=metavar, help=text, **settings)


ScenarioFile = Annotated[
    Path, typer.Argument(help="A Scenario, as JSON or gzipped JSON; - is standard input.")
]
Encoding = Annotated[
    str | None, option("NAME", "The code page of text that is not Unicode, e.g. cp1250.")
]
Schedule = Annotated[
    bool | None,
    typer.Option(
        "--schedule/--no-schedule",
        help="Give each task CPU over time, and not one constant share. The objective is energy.",
        show_default=False,
        rich_help_panel="Solver options",
    ),
]

_TRUTHS = {"true": True, "false": False}


def with_options(scenario: "Scenario", **flags: object) -> "Scenario":
    """Return the scenario with the options that were given as flags in place of its own."""
    from bbu_controller.schemas import Options, validate

    given = {name: value for name, value in flags.items() if value is not None}
    try:
        options = validate(scenario.options.model_dump() | given, Options)
    except InvalidInputError as error:
        faults = [Fault(f"--{f.pointer[1:].replace('_', '-')}", f.detail) for f in error.faults]
        raise InvalidInputError("A flag is invalid.", faults) from None
    return scenario.model_copy(update={"options": options})


def listed_words(flags: list[str]) -> list[str]:
    """Return the words of a flag that may be repeated or have commas, each once."""
    return list(dict.fromkeys(word.strip() for words in flags for word in words.split(",")))


def named_settings(settings: list[str]) -> dict[str, object]:
    """Parse `--set NAME=VALUE` flags. A value with commas becomes a list."""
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
        parameters[name] = [
            _TRUTHS.get(part.strip().lower(), number_or_word(part)) for part in text.split(",")
        ]
    return parameters


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()
