"""The user's files, read once. Any number of scenarios can then be built on them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from bbu_controller.errors import InvalidInputError
from bbu_controller.files.disk import STANDARD_STREAM, naming, read_bytes
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers.array_files import read_array
from bbu_controller.scenarios.readers.arrivals import TIME_COLUMNS
from bbu_controller.scenarios.readers.channels import Channels, to_channels
from bbu_controller.scenarios.readers.graph_attributes import GRAPH_QUANTITIES
from bbu_controller.scenarios.readers.headers import SHEET
from bbu_controller.scenarios.readers.name_map import NameMap
from bbu_controller.scenarios.readers.names import Quantity
from bbu_controller.scenarios.readers.positions import POSITION_COLUMNS, Positions, read_positions
from bbu_controller.scenarios.readers.table import Table
from bbu_controller.scenarios.readers.task_columns import TASK_COLUMNS
from bbu_controller.scenarios.readers.tasks import read_tasks
from bbu_controller.scenarios.readers.topology import Topology, read_topology

_QUANTITIES: Mapping[str, Sequence[Quantity]] = {
    "tasks": TASK_COLUMNS,
    "topology": GRAPH_QUANTITIES,
    **POSITION_COLUMNS,
}
"""The quantities that `--map` can name, by kind of file."""


@dataclass(frozen=True, kw_only=True)
class Files:
    """The user's files and how to read them. Each field is a flag of `bbu scenario`."""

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
        kinds = ("topology", "channels", "sites", "users", "tasks")
        return {kind: path for kind in kinds if (path := getattr(self, kind))}

    def name_map(self, has_trace: bool = False) -> NameMap:
        """Return the parsed `--map` flags. With `has_trace`, the task table has arrival times."""
        files = {kind: _QUANTITIES[kind] for kind in self.paths if kind in _QUANTITIES}
        if has_trace:
            files["tasks"] = (*TASK_COLUMNS, *TIME_COLUMNS)
        return NameMap(self.map, {kind: (*known, SHEET) for kind, known in files.items()})


@dataclass(frozen=True, eq=False)
class Inputs:
    """The content of the user's files, which does not depend on the preset or the seed."""

    files: Files = field(default_factory=Files)
    topology: Topology | None = None
    channels: Channels | None = None
    sites: Positions | None = None
    users: Positions | None = None
    tasks: Table | None = None

    @cached_property
    def digest(self) -> str:
        """Return a hash that is equal for files that give the same scenarios, at any path."""
        import joblib

        tasks = self.tasks and [row.values for row in self.tasks.rows]
        arrays = [p and vars(p) for p in (self.channels, self.sites, self.users)]
        return str(joblib.hash([repr([self.files.bbu, self.topology, tasks]), arrays]))


def read_inputs(files: Files, note: Note, names: NameMap | None = None) -> Inputs:
    """Read the user's files. A caller that passes `names` must check that all of it was used."""
    name_map, encoding = names or files.name_map(), files.encoding
    read: dict[str, Any] = {}
    for kind, path in files.paths.items():
        with about(path, note) as tell:
            if kind == "topology":
                read[kind] = read_topology(path, name_map.of(kind), encoding, tell)
            elif kind == "channels":
                array = read_array(path, files.variable, tell)
                read[kind] = to_channels(array, files.axes, files.scale, files.gains, tell)
            else:
                reader = read_tasks if kind == "tasks" else read_positions
                read[kind] = reader(read_bytes(path), name_map.of(kind), encoding, tell)
    if names is None:
        name_map.check_all_used()
    return Inputs(files, **read)


@contextmanager
def about(path: Path, note: Note) -> Iterator[Note]:
    """Put the file's name in front of the errors and notes that arise within."""
    with naming(path):
        yield note if path == STANDARD_STREAM else lambda text: note(f"{path.name}: {text}")
