"""The cases to run, each with the best decision known for it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bbu_controller import cases
from bbu_controller.scenarios import generate
from bbu_controller.schemas import Scenario, read

LARGE_GRID = "grid-1000"
_LARGE_GRID_RECIPE = {"tasks": 1000, "rrhs": 36, "cpu_hz": [4e9, 8e9, 0, 16e9], "link_bps": 2e9}
_FRESH_KINDS: dict[str, tuple[str, dict[str, object]]] = {
    **{f"paper-t{ms}": ("paper", {"deadline_ms": ms}) for ms in (10, 20, 25, 40)},
    **{
        preset: (preset, {})
        for preset in ("three-classes", "mixed", "thin-links", "thin-fronthaul", "few-antennas")
    },
}


@dataclass(frozen=True)
class Case:
    name: str
    scenario: Scenario
    best: cases.BestKnown | None


def standard(files: list[Path], only: re.Pattern[str]) -> Iterator[Case]:
    """The shipped cases and the given files; a file replaces the case of its name.

    The 1,000-task case is too large to ship, so one of its kind is generated unless it is given.
    """
    given = {re.sub(r"(\.json)?(\.gz)?$", "", file.name): file for file in files}
    best = cases.best_known()
    for name in filter(only.search, sorted({*cases.names(), LARGE_GRID, *given})):
        if name in given:
            yield Case(name, read(given[name], Scenario), None)
        elif name == LARGE_GRID:
            yield Case(name, generate("grid", 0, **_LARGE_GRID_RECIPE), None)
        else:
            yield Case(name, cases.load(name), best[name])


def fresh(seeds: int, only: re.Pattern[str]) -> Iterator[Case]:
    """New drops of each kind. Nothing is known about them."""
    for kind, (preset, parameters) in _FRESH_KINDS.items():
        for seed in range(seeds):
            if only.search(name := f"{kind}/{seed}"):
                yield Case(name, generate(preset, seed, **parameters), None)
