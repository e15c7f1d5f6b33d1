"""The journal of a study's results so far, with one JSON line per trial.

A study resumes from this file and never from its CSVs, so those are the user's to open and save.
"""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from pydantic import BaseModel, ValidationError

from bbu_controller.errors import printable
from bbu_controller.experiments.trial import Row
from bbu_controller.files.disk import naming

RELEASE = version("bbu-controller")


class _Entry(BaseModel):
    release: str
    """Another release may decide differently, so its results are not mixed in."""
    trial: str
    rows: list[Row]


class Journal:
    """An append-only file of results. A damaged line loses only its own trial."""

    def __init__(self, folder: Path, note: Callable[[str], None]) -> None:
        self._path = folder / "journal.jsonl"
        self.results: dict[str, list[Row]] = {}
        """The rows of each finished trial, by `Trial.key`."""
        with naming(folder):
            folder.mkdir(parents=True, exist_ok=True)
        with naming(self._path), self._path.open("a+b") as file:
            file.seek(0)
            content = file.read()
            if content and not content.endswith(b"\n"):  # A write was cut short.
                file.write(b"\n")

        unreadable = []
        for number, line in enumerate(content.removeprefix(b"\xef\xbb\xbf").splitlines(), 1):
            try:
                if line.strip() and (entry := _Entry.model_validate_json(line)).release == RELEASE:
                    self.results[entry.trial] = entry.rows
            except ValidationError:
                unreadable.append(number)
        if unreadable:
            note(
                f"{printable(str(self._path))}: skipped {len(unreadable)} damaged line(s), from "
                f"line {unreadable[0]}. Trials that are missing will run again."
            )

    def add(self, key: str, rows: list[Row]) -> None:
        line = _Entry(release=RELEASE, trial=key, rows=rows).model_dump_json()
        with naming(self._path), self._path.open("ab") as file:
            file.write(f"{line}\n".encode())
        self.results[key] = rows
