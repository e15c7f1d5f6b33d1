"""The assembly of a Scenario from a graph, channels and tasks. The recipe fills the gaps."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain, cycle, repeat
from typing import Any, NamedTuple

import numpy as np

from bbu_controller.errors import InvalidInputError, check_limit
from bbu_controller.scenarios.radio import Coverage, numbered
from bbu_controller.scenarios.readers.tasks.task_table import task_from
from bbu_controller.scenarios.recipe import Recipe
from bbu_controller.scenarios.transport import Graph
from bbu_controller.schemas import Scenario, limits, validate
from bbu_controller.schemas.channel import encode_iq

Data = dict[str, Any]

_MIN_GAIN_DB = -400.0
"""The lowest gain that a channel may state. Less is as good as no signal."""


class Streams(NamedTuple):
    """One generator per part, so that a change to one part leaves the others' draws alone."""

    transport: np.random.Generator
    places: np.random.Generator
    fading: np.random.Generator
    tasks: np.random.Generator


def streams(seed: int) -> Streams:
    if seed < 0:
        raise InvalidInputError(f"A seed must be at least 0, not {seed}.")
    return Streams(*np.random.default_rng(seed).spawn(len(Streams._fields)))


def check_size(rrhs: int, ues: int, antennas: int, vectors: int = 1) -> None:
    """Refuse what no Scenario can hold, before its channels are drawn or encoded."""
    check_limit(rrhs, limits.MAX_RRHS, "RRHs")
    check_limit(antennas, limits.MAX_ANTENNAS, "antennas on one RRH")
    check_limit(rrhs * antennas, limits.MAX_TOTAL_ANTENNAS, f"antennas ({rrhs} RRHs of {antennas})")
    check_limit(ues, limits.MAX_TASKS, "tasks")
    check_limit(rrhs * ues, limits.MAX_CHANNELS, f"channels ({rrhs} RRHs for {ues} tasks)")
    each = f" ({vectors} vectors a channel; --set subbands=N keeps fewer)" if vectors > 1 else ""
    coefficients = rrhs * ues * antennas * vectors
    check_limit(coefficients, limits.MAX_COEFFICIENTS, f"channel coefficients{each}")


def max_rrhs(ues: int, antennas: int) -> int:
    """Return the most RRHs that `check_size` admits, but at least 1."""
    by_antennas = min(limits.MAX_TOTAL_ANTENNAS, limits.MAX_COEFFICIENTS // ues) // antennas
    return max(1, min(limits.MAX_RRHS, limits.MAX_CHANNELS // ues, by_antennas))


def assemble(
    recipe: Recipe,
    graph: Graph,
    coverage: Coverage,
    given: Sequence[Mapping[str, object]],
    rng: np.random.Generator,
) -> Scenario:
    """Return a scenario with one task per UE. `given` overrides fields of the first tasks."""
    tasks = [
        task_from(task | {"local_cpu_hz": cpu_hz, "local_energy_coefficient": coefficient}, own)
        for task, cpu_hz, coefficient, own in zip(
            _draw_tasks(recipe, coverage, rng),
            cycle(recipe.local_cpu_hz),
            cycle(recipe.local_energy_coefficient),
            chain(given, repeat({})),
        )
    ]
    csi = [
        {"rrh": coverage.rrhs[u], "ue": coverage.ues[k], **_channel(coverage, u, k)}
        for u, k in np.argwhere(coverage.norms).tolist()
    ]
    network = _network(recipe, graph, coverage)
    return validate({"network": network, "csi": csi, "tasks": tasks}, Scenario)


def _channel(coverage: Coverage, rrh: int, ue: int) -> Data:
    vector = coverage.channels[rrh, ue]
    if coverage.are_means:
        return {"gain_db": max(_MIN_GAIN_DB, round(20 * math.log10(abs(vector[0])), 9))}
    count = len(np.atleast_2d(vector))
    return {"iq_base64": encode_iq(vector), **({"vectors": count} if count > 1 else {})}


def _network(recipe: Recipe, graph: Graph, coverage: Coverage) -> Data:
    in_turn = zip(graph.nodes.items(), cycle(recipe.cpu_hz), cycle(recipe.energy_coefficient))
    rrh = {"antennas": coverage.channels.shape[-1], "fronthaul_bps": recipe.fronthaul_bps}
    link = {"capacity_bps": recipe.link_bps, "delay_ms": recipe.link_delay_ms}
    return {
        **({"radio": recipe.radio} if recipe.radio else {}),
        "bbu_node": next(iter(graph)),
        "bandwidth_hz": recipe.bandwidth_hz,
        "noise_psd_dbm_per_hz": recipe.noise_psd_dbm_per_hz,
        "rrhs": [{"id": name, **rrh} for name in coverage.rrhs],
        "nodes": [
            {"id": node, "cpu_hz": cpu_hz, "energy_coefficient": coefficient, **own}
            for (node, own), cpu_hz, coefficient in in_turn
        ],
        "links": [{"a": a, "b": b, **link, **own} for a, b, own in graph.edges(data=True)],
    }


def _draw_tasks(recipe: Recipe, coverage: Coverage, rng: np.random.Generator) -> list[Data]:
    count = len(coverage.ues)
    factors = recipe.spread ** rng.uniform(-1, 1, (count, 2))
    sizes = np.maximum(1, np.round(factors * (recipe.cycles, recipe.bits))).tolist()
    strongest = coverage.norms.argmax(axis=0)
    return [
        {
            "id": task,
            "ue": ue,
            "rrh": coverage.rrhs[u],
            "cycles": cycles,
            "bits": bits,
            "deadline_ms": deadline_ms,
            "max_power_w": recipe.max_power_w,
        }
        for task, ue, u, (cycles, bits), deadline_ms in zip(
            numbered("task", count), coverage.ues, strongest, sizes, cycle(recipe.deadline_ms)
        )
    ]
