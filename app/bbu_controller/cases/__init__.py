"""The benchmark cases that ship with the package. The README beside them gives their credits."""

import json
from dataclasses import dataclass
from pathlib import Path

from bbu_controller.errors import NotFoundError, quoted, suggestion
from bbu_controller.schemas import Scenario, read

__all__ = ["BestKnown", "best_known", "load", "names"]

_FOLDER = Path(__file__).parent
_SUFFIX = ".json.gz"


@dataclass(frozen=True)
class BestKnown:
    """The best decision known for a case."""

    tasks: int
    accepted: int
    objective: float
    """The objective in watts, which compares only at equal numbers of accepted tasks."""
    proven: bool
    """This is true if exhaustive search has shown the decision to be optimal."""


def names() -> list[str]:
    return sorted(path.name.removesuffix(_SUFFIX) for path in _FOLDER.glob(f"*{_SUFFIX}"))


def load(name: str) -> Scenario:
    if name not in names():
        raise NotFoundError(f"No case is called {quoted(name)}.{suggestion(name, names())}")
    return read(_FOLDER / f"{name}{_SUFFIX}", Scenario)


def best_known() -> dict[str, BestKnown]:
    """Return the best decision known for each case, by the case's name."""
    records = json.loads((_FOLDER / "best-known.json").read_bytes())
    return {
        name: BestKnown(record["tasks"], record["accepted"], record["objective"], record["proven"])
        for name, record in records.items()
        if name in names()
    }
