"""Transport networks as graphs, and the generated ones.

A node's key is its id, and the first node hosts the BBU. A node may have the figures of a
Node, and an edge `capacity_bps` and `delay_ms`; the recipe supplies the rest.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

from bbu_controller.scenarios.recipe import Recipe

if TYPE_CHECKING:
    Graph = nx.Graph[str]
else:
    Graph = nx.Graph

FIBRE_MS_PER_KM = 0.005

_MESH_SIDE_KM = 400.0
_PAPER_LINKS: dict[str, dict[str, Iterable[str]]] = {
    "six-nodes": {
        "bbu": ["regional-1", "regional-2", "regional-3"],
        "regional-1": ["regional-2", "national-1", "national-2"],
        "regional-2": ["regional-3"],
        "regional-3": ["national-2"],
        "national-1": ["national-2"],
    },
    "three-tiers": {"bbu": ["regional"], "regional": ["national"]},
    "two-nodes": {"bbu": ["regional"]},
}


def generate_transport(recipe: Recipe, rng: np.random.Generator) -> Graph:
    if recipe.topology == "mesh":
        return _mesh(recipe.mesh_nodes, rng)
    return nx.from_dict_of_lists(_PAPER_LINKS[recipe.topology])


def _mesh(count: int, rng: np.random.Generator) -> Graph:
    """Return random nodes around the BBU, each linked to its two nearest among those further in."""
    places = rng.uniform(-_MESH_SIDE_KM / 2, _MESH_SIDE_KM / 2, (count, 2))
    places[0] = 0
    places = places[np.argsort(np.linalg.norm(places, axis=1))]
    ids = ["bbu", *(f"node-{n}" for n in range(1, count))]
    graph = Graph()
    graph.add_nodes_from(ids)
    for n in range(1, count):
        km = np.linalg.norm(places[:n] - places[n], axis=1)
        for m in np.argsort(km)[:2]:
            graph.add_edge(ids[m], ids[n], delay_ms=round(float(km[m]) * FIBRE_MS_PER_KM, 3))
    return graph
