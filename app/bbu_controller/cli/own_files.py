"""The flags for the user's own files, declared once for `scenario`, `sweep` and `simulate`."""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from bbu_controller.cli.flags import Encoding, named_settings, number_or_word, option
from bbu_controller.cli.terminal import err, note
from bbu_controller.errors import InvalidInputError, printable

if TYPE_CHECKING:
    from bbu_controller.scenarios.inputs import Files, Inputs


class OwnFiles(NamedTuple):
    files: "Files"
    task_count: float | None
    """The number of tasks, if `--tasks` gives a number and not a file."""

    def parameters(self, settings: list[str] | None) -> dict[str, object]:
        """Return the parameters of `--set`, with the number of tasks if that is given."""
        parameters = named_settings(settings or [])
        if "tasks" in parameters and (self.files.tasks or self.task_count is not None):
            raise InvalidInputError("Give --tasks or --set tasks, but not both.")
        return parameters if self.task_count is None else parameters | {"tasks": self.task_count}


def read_and_show(files: "Files") -> "Inputs":
    """Read the files, and print one table of what they gave on standard error."""
    from rich import box
    from rich.table import Column, Table

    from bbu_controller.scenarios.inputs import read_inputs

    inputs = read_inputs(files, note)
    headers = (
        Column(name, overflow="fold") for name in ("File", "Figure", "Source", "Unit", "Range")
    )
    table = Table(
        *headers, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for path, figures in inputs.summary.items():
        for i, figure in enumerate(figures):
            table.add_row(*map(printable, ("" if i else path.name, *figure)))
    if table.rows:
        err.print(table)
    return inputs


_PANEL = "Your own files"
_own = partial(option, rich_help_panel=_PANEL)


def _flags(
    tasks: Annotated[
        str | None,
        _own("N|FILE", "A count, or a CSV, .xlsx or JSON Lines with units in its names."),
    ] = None,
    topology: Annotated[
        Path | None,
        _own("FILE", "GraphML, GML, GEXF, JSON, SNDlib, a list of edges, or a topohub name."),
    ] = None,
    bbu: Annotated[str | None, _own("NODE", "The topology's node that hosts the BBU.")] = None,
    channels: Annotated[
        Path | None, _own("FILE", "Complex channels or mean gains: .npy, .npz, .mat or HDF5.")
    ] = None,
    variable: Annotated[
        str | None, _own("NAME", "Which array of the channel file, e.g. H or data.H.")
    ] = None,
    axes: Annotated[
        str | None,
        _own(
            "A,B,C",
            "Its axes, if not rrh,ue,antenna, e.g. ue,antenna,subcarrier=3. "
            "An axis called subband is kept, as a vector per part of the band.",
        ),
    ] = None,
    scale: Annotated[
        str | None,
        _own("HOW", "absolute; noise or noise-mw (divided by the noise); or a gain: -90dB."),
    ] = None,
    gains: Annotated[
        str | None, _own("UNIT", "Of an array of mean gains: dB, loss-dB, power or amplitude.")
    ] = None,
    sites: Annotated[
        Path | None, _own("FILE", "Table of RRH positions: degrees or metres.")
    ] = None,
    users: Annotated[Path | None, _own("FILE", "Table of UE positions: degrees or metres.")] = None,
    mapping: Annotated[
        list[str] | None,
        _own(
            "KEY=NAME",
            "The column or attribute that gives a figure, and its unit, e.g. deadline=DDL:ms "
            "or delay=none. Repeatable.",
            "--map",
        ),
    ] = None,
    skip_bad_rows: Annotated[
        bool,
        typer.Option(
            "--skip-bad-rows",
            help="Leave out a table's rows with an empty or impossible cell, and count them.",
            rich_help_panel=_PANEL,
        ),
    ] = False,
    encoding: Encoding = None,
) -> None:
    """Declare the flags. Most are fields of `Files` as they stand."""


def _own_files(tasks: str | None, mapping: list[str] | None, **fields: Any) -> OwnFiles:
    from bbu_controller.scenarios.inputs import Files

    given = None if tasks is None else number_or_word(tasks)
    count = given if isinstance(given, float) else None
    table = Path(tasks) if tasks is not None and count is None else None
    return OwnFiles(Files(tasks=table, map=tuple(mapping or ()), **fields), count)


def with_own_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these flags in place of its first parameter, which gets their `OwnFiles`."""
    flags = inspect.signature(_flags).parameters
    _, *others = inspect.signature(command).parameters.values()

    @wraps(command)
    def run(**given: Any) -> None:
        command(_own_files(**{name: given.pop(name) for name in flags}), **given)

    # Typer takes the flags from the signature and the annotations.
    parameters = [*others, *flags.values()]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
