"""The suite lists the cases to run, each with the best decision known for it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from bbu_controller import cases
from bbu_controller.scenarios import generate
from bbu_controller.schemas import Scenario, read

LARGE_GRID = "grid-1000"
PLAIN = "plain"
MODES: dict[str, dict[str, object]] = {
    PLAIN: {},
    "schedule": {"schedule": True},
    "mmse": {"receiver": "mmse"},
    "mcs": {"mcs_table": "nr-64qam"},
    "subbands": {"receiver": "mmse", "mcs_table": "nr-64qam", "subbands": 16},
}
"""Each mode adds these parameters to a fresh drop, and keeps its tasks and channels."""
_FRESH_PRESETS = ("three-classes", "mixed", "thin-links", "thin-fronthaul", "few-antennas")
_FRESH_KINDS: dict[str, tuple[str, dict[str, object]]] = {
    **{f"paper-t{ms}": ("paper", {"deadline_ms": ms}) for ms in (10, 20, 25, 40)},
    **{preset: (preset, {}) for preset in _FRESH_PRESETS},
}


@dataclass(frozen=True)
class Case:
    """A case is a named scenario, with the best decision known for it if there is one."""

    name: str
    scenario: Scenario
    best: cases.BestKnown | None
    mode: str = PLAIN


def standard(files: list[Path], only: re.Pattern[str]) -> Iterator[Case]:
    """Yield the shipped cases and the given files. A file replaces the case of its name.

    The 1,000-task case is too large to ship, so one of its kind is generated unless it is given.
    """
    given = {re.sub(r"(\.json)?(\.gz)?$", "", file.name): file for file in files}
    best = cases.best_known()
    for name in filter(only.search, sorted({*cases.names(), LARGE_GRID, *given})):
        if name in given:
            yield Case(name, read(given[name], Scenario), None)
        elif name == LARGE_GRID:
            yield Case(name, large_grid(), None)
        else:
            yield Case(name, cases.load(name), best[name])


def large_grid(thousands: int = 1) -> Scenario:
    """Generate a grid of so many thousand tasks, with RRHs, nodes and links in proportion."""
    cpu_hz = [thousands * hz for hz in (4e9, 8e9, 0, 16e9)]
    sizes = {"tasks": 1000 * thousands, "rrhs": 36 * thousands, "link_bps": 2e9 * thousands}
    return generate("grid", 0, cpu_hz=cpu_hz, **sizes)


def fresh(seeds: int, only: re.Pattern[str], modes: Iterable[str] = (PLAIN,)) -> Iterator[Case]:
    """Yield `seeds` new drops of each kind, in each mode. No decision is known for them.

    A drop's name is `KIND/SEED`, with `MODE/` in front unless the mode is plain.
    """
    for mode, kind, seed in product(modes, _FRESH_KINDS, range(seeds)):
        preset, parameters = _FRESH_KINDS[kind]
        if only.search(name := f"{mode}/{kind}/{seed}".removeprefix(f"{PLAIN}/")):
            yield Case(name, generate(preset, seed, **parameters, **MODES[mode]), None, mode)


def grown(scenario: Scenario, nodes: int) -> Scenario:
    """Return the scenario with more nodes like its own, each joined to two earlier ones."""
    network, rng = scenario.network, np.random.default_rng(0)
    all_nodes, links = list(network.nodes), list(network.links)
    while len(all_nodes) < nodes:
        name = f"added-{len(all_nodes)}"
        for other in rng.choice(len(all_nodes), 2, replace=False):
            like = network.links[rng.integers(len(network.links))]
            links.append(like.model_copy(update={"a": all_nodes[other].id, "b": name}))
        like_node = network.nodes[rng.integers(len(network.nodes))]
        all_nodes.append(like_node.model_copy(update={"id": name}))
    network = network.model_copy(update={"nodes": all_nodes, "links": links})
    return scenario.model_copy(update={"network": network})
