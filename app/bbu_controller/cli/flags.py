"""Arguments and flags that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioFile = Annotated[
    Path, typer.Argument(help="A Scenario, as JSON or gzipped JSON; - is standard input.")
]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The code page of text that is not Unicode, e.g. cp1250."),
]
