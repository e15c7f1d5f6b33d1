"""The user's files, read once. Any number of scenarios can then be built on them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from bbu_controller.errors import BbuError, Fault, InvalidInputError
from bbu_controller.files.disk import STANDARD_STREAM, naming, read_bytes
from bbu_controller.files.text import Note, decode, ignore
from bbu_controller.scenarios.readers.channels.array_files import read_array
from bbu_controller.scenarios.readers.channels.conversion import Channels, to_channels
from bbu_controller.scenarios.readers.context import Context, FigureRead
from bbu_controller.scenarios.readers.graphs.topology import Topology, read_topology
from bbu_controller.scenarios.readers.graphs.vocabulary import GRAPH_QUANTITIES
from bbu_controller.scenarios.readers.names.name_map import FileMap, parse_maps
from bbu_controller.scenarios.readers.names.quantities import Quantity
from bbu_controller.scenarios.readers.positions import POSITION_COLUMNS, Positions, read_positions
from bbu_controller.scenarios.readers.tables.headers import SHEET
from bbu_controller.scenarios.readers.tables.sheets import is_archive
from bbu_controller.scenarios.readers.tables.table import Table, is_json_table
from bbu_controller.scenarios.readers.tasks.arrivals import (
    Arrivals,
    LogFlags,
    has_arrival_times,
    read_arrivals,
)
from bbu_controller.scenarios.readers.tasks.task_table import read_tasks
from bbu_controller.scenarios.readers.tasks.vocabulary import TASK_COLUMNS, TIME_COLUMNS

_QUANTITIES: Mapping[str, Sequence[Quantity]] = {
    "tasks": (*TASK_COLUMNS, SHEET),
    "trace": (*TASK_COLUMNS, *TIME_COLUMNS, SHEET),
    "topology": (*GRAPH_QUANTITIES, SHEET),
    "channels": (),
    **{kind: (*columns, SHEET) for kind, columns in POSITION_COLUMNS.items()},
}
"""The quantities that `--map` can name, by kind of file."""


@dataclass(frozen=True, kw_only=True)
class Files:
    """The user's files and how to read them. Each field is an argument of a command."""

    topology: Path | None = None
    bbu: str | None = None
    channels: Path | None = None
    variable: str | None = None
    axes: str | None = None
    scale: str | None = None
    gains: str | None = None
    sites: Path | None = None
    users: Path | None = None
    tasks: Path | None = None
    map: Sequence[str] = ()
    encoding: str | None = None
    skip_bad_rows: bool = False
    trace: Path | None = None
    log: LogFlags = field(default_factory=LogFlags)

    def __post_init__(self) -> None:
        if self.channels and (self.sites or self.users):
            raise InvalidInputError("Give --channels, or --sites and --users, but not both.")
        if self.bbu is not None and not self.topology:
            raise InvalidInputError("--bbu needs --topology.")
        if (self.variable or self.axes or self.scale or self.gains) and not self.channels:
            raise InvalidInputError("--variable, --axes, --scale and --gains need --channels.")

    @property
    def paths(self) -> dict[str, Path]:
        """Return the path of each file that is given, by kind of file."""
        kinds = ("topology", "channels", "sites", "users", "tasks", "trace")
        return {kind: path for kind in kinds if (path := getattr(self, kind))}

    def name_maps(self) -> dict[str, FileMap]:
        """Return the parsed `--map` flags, by what they call each kind of file."""
        return parse_maps(self.map, {_scope(kind): _QUANTITIES[kind] for kind in self.paths})

    def as_trace(self) -> "Files":
        """Return the files with that of `--tasks` as the trace, if it has arrival times."""
        if not self.tasks or self.tasks == STANDARD_STREAM:  # A stream is read only once.
            return self
        timed = replace(self, tasks=None, trace=self.tasks)
        context = Context(timed.name_maps()["tasks"], self.encoding, ignore)
        with naming(self.tasks):
            return timed if has_arrival_times(read_bytes(self.tasks), context) else self


@dataclass(frozen=True, eq=False)
class Inputs:
    """The content of the user's files, which does not depend on the preset or the seed."""

    files: Files = field(default_factory=Files)
    topology: Topology | None = None
    channels: Channels | None = None
    sites: Positions | None = None
    users: Positions | None = None
    tasks: Table | None = None
    trace: Arrivals | bytes | None = None
    """A table of arrivals, or else the content of a JSON document."""
    summary: Mapping[Path, list[FigureRead]] = field(default_factory=dict)
    """The figures that each file gave."""

    @cached_property
    def digest(self) -> str:
        """Return a hash that is equal for files that give the same scenarios, at any path."""
        import joblib

        tasks = self.tasks and [row.values for row in self.tasks.rows]
        arrays = [p and vars(p) for p in (self.channels, self.sites, self.users)]
        return str(joblib.hash([repr([self.files.bbu, self.topology, tasks]), arrays]))


def read_inputs(files: Files, note: Note) -> Inputs:
    """Read the user's files, or raise one error with the problems of them all."""
    names, errors = files.name_maps(), []
    read: dict[str, Any] = {}
    summary: dict[Path, list[FigureRead]] = {}
    for kind, path in files.paths.items():
        figures = summary.setdefault(path, [])
        try:
            with about(path, note) as tell:
                context = Context(
                    names[_scope(kind)],
                    files.encoding,
                    tell,
                    files.skip_bad_rows,
                    bool(files.sites),
                    figures,
                )
                read[kind] = _read(kind, files, context)
        except BbuError as error:
            errors.append(error)
    if len(errors) > 1:
        lines = [line for error in errors for line in str(error).split("\n")]
        raise InvalidInputError(
            f"{len(errors)} files have problems.", [Fault("", line) for line in lines]
        )
    if errors:
        raise errors[0]
    if unused := [e for own in names.values() for e in own.entries.values() if not e.is_used]:
        raise unused[0].fault("No file has that name for it to apply to.")
    return Inputs(files, summary=summary, **read)


def _read(kind: str, files: Files, context: Context) -> object:
    path = files.paths[kind]
    if kind == "topology":
        return read_topology(path, context)
    if kind == "channels":
        array = read_array(path, files.variable, context.note)
        return to_channels(array, files.axes, files.scale, files.gains, context)
    data = read_bytes(path)
    if kind != "trace":
        return read_tasks(data, context) if kind == "tasks" else read_positions(data, context)
    text = "" if is_archive(data) else decode(data, files.encoding)
    is_document = text.lstrip().startswith(("{", "[")) and not is_json_table(text)
    return data if is_document else read_arrivals(data, files.log, context)


def _scope(kind: str) -> str:
    """Return what `--map` calls a kind of file."""
    return "tasks" if kind == "trace" else kind


@contextmanager
def about(path: Path, note: Note) -> Iterator[Note]:
    """Put the file's name in front of the errors and notes that arise within."""
    with naming(path):
        yield note if path == STANDARD_STREAM else lambda text: note(f"{path.name}: {text}")
