"""How one file is to be read, and where to report what it held."""

from dataclasses import dataclass, field
from typing import NamedTuple

from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers.names.name_map import FileMap


class FigureRead(NamedTuple):
    """A row of the table of what was read."""

    figure: str
    source: str
    unit: str
    """The unit in which the file's numbers were taken."""
    range: str


@dataclass(frozen=True)
class Context:
    names: FileMap
    encoding: str | None
    note: Note
    skips_bad_rows: bool = False
    has_sites: bool = False
    summary: list[FigureRead] = field(default_factory=list)
    """The reader adds a row for each figure that it took from the file."""
