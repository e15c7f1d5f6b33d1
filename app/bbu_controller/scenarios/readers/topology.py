"""From a graph file to a transport network: one link per pair of nodes, all within reach."""

from collections import Counter
from collections.abc import Hashable
from pathlib import Path
from statistics import median

import networkx as nx

from bbu_controller.errors import InvalidInputError, TooLargeError, quoted, suggestion
from bbu_controller.files.text import Note
from bbu_controller.scenarios.geography import great_circle_km
from bbu_controller.scenarios.readers import counted, listed
from bbu_controller.scenarios.readers.graph_attributes import (
    BARE_LENGTH,
    CAPACITY_BPS,
    DELAY_MS,
    LENGTH_KM,
    WITHOUT_UNIT,
    Attributes,
)
from bbu_controller.scenarios.readers.graph_files import RawGraph, read_graph
from bbu_controller.scenarios.recipe import Recipe
from bbu_controller.scenarios.transport import FIBRE_MS_PER_KM, Graph
from bbu_controller.schemas.limits import MAX_LINKS, MAX_NODES

Edge = tuple[str, str, Attributes]


def read_topology(
    path: Path, bbu: str | None, recipe: Recipe, encoding: str | None, note: Note
) -> Graph:
    raw = read_graph(path, encoding, note)
    if not raw:
        raise InvalidInputError("The graph has no nodes.")
    names = _names(raw, note)
    nodes = {names[n]: Attributes(f"Node {quoted(names[n])}", a) for n, a in raw.nodes.items()}
    edges = [
        (names[a], names[b], Attributes(f"Edge {quoted(names[a])} to {quoted(names[b])}", own))
        for a, b, own in raw.edges(data=True)
        if a != b
    ]
    if loops := raw.number_of_edges() - len(edges):
        note(f"Dropped {counted(loops, 'self-loop')}.")
    everything = [*nodes.values(), *(own for *_, own in edges)]
    if unclear := sorted({name for own in everything for name in own.values} & WITHOUT_UNIT):
        note(f"Ignored {listed(unclear)}: no unit. Write capacity_bps, delay_ms or cpu_hz.")

    graph = Graph()
    _add_nodes(graph, nodes, note)
    capacities, delays = _capacities(edges, recipe, note), _delays(edges, nodes, recipe, note)
    _add_links(graph, edges, capacities, delays, raw.is_directed(), note)
    return _around_bbu(graph, bbu, note)


def _names(raw: RawGraph, note: Note) -> dict[Hashable, str]:
    """Labels where they exist. Those that repeat get a number after them."""
    labels = {
        key: Attributes("", own).label() or Attributes("", {"label": str(key)}).label() or "node"
        for key, own in raw.nodes.items()
    }
    uses = Counter(labels.values())
    if repeated := [label for label, count in uses.items() if count > 1]:
        note(f"Numbered the nodes that share a label: {listed(repeated)}.")
    names, taken = {}, set(uses)
    for key, label in labels.items():
        names[key], number = label, 0
        while uses[label] > 1 and names[key] in taken:
            number += 1
            names[key] = f"{label}-{number}"
        taken.add(names[key])
    return names


def _add_nodes(graph: Graph, nodes: dict[str, Attributes], note: Note) -> None:
    routers = []
    for name, own in nodes.items():
        given = {
            "cpu_hz": own.amount({"cpuhz": 1.0, "cpughz": 1e9}, most=1e18),
            "energy_coefficient": own.amount({"energycoefficient": 1.0}, most=1),
        }
        if given["cpu_hz"] is None and own.only_routes():
            given["cpu_hz"] = 0.0
            routers.append(name)
        graph.add_node(
            name, **{field: value for field, value in given.items() if value is not None}
        )
    if routers:
        note(f"Gave no CPU to {counted(len(routers), 'node')} marked as external or as a junction.")
    if unknown := sum("cpu_hz" not in own for own in graph.nodes.values()):
        note(f"Gave the preset's CPU to {counted(unknown, 'node')}.")


def _capacities(edges: list[Edge], recipe: Recipe, note: Note) -> list[float]:
    given = [own.amount(CAPACITY_BPS, most=1e15) for *_, own in edges]
    if unknown := given.count(None):
        note(f"Gave the preset's {recipe.link_bps / 1e6:g} Mbit/s to {counted(unknown, 'edge')}.")
    return [recipe.link_bps if bps is None else bps for bps in given]


def _delays(
    edges: list[Edge], nodes: dict[str, Attributes], recipe: Recipe, note: Note
) -> list[float]:
    sources: Counter[str] = Counter()

    def delay_ms(a: str, b: str, own: Attributes) -> float | None:
        if (stated := own.amount(DELAY_MS, most=1e9)) is not None:
            return stated
        if (km := own.amount(LENGTH_KM, most=1e9)) is not None:
            sources["length"] += 1
        elif (km := own.amount(BARE_LENGTH, most=40_000)) is not None:
            sources["length, read as km"] += 1
        elif (here := nodes[a].place()) and (there := nodes[b].place()):
            sources["coordinates"] += 1
            km = great_circle_km(here, there)
        return None if km is None else round(km * FIBRE_MS_PER_KM, 6)

    delays = [delay_ms(*edge) for edge in edges]
    for source, count in sources.items():
        note(f"Took the delay of {counted(count, 'edge')} from {source}, at 5 µs per km.")
    known = [delay for delay in delays if delay is not None]
    usual = round(median(known), 6) if known else recipe.link_delay_ms
    if unknown := len(delays) - len(known):
        origin = "the others' median" if known else "the preset's delay"
        note(f"Gave {origin}, {usual:.3g} ms, to {counted(unknown, 'edge')} of unknown length.")
    return [usual if delay is None else delay for delay in delays]


def _add_links(
    graph: Graph,
    edges: list[Edge],
    capacities: list[float],
    delays: list[float],
    directed: bool,
    note: Note,
) -> None:
    """Parallel edges add up, and two directions give the smaller sum. The longest delay holds."""
    bundles: dict[tuple[str, ...], list[tuple[float, float]]] = {}
    for (a, b, _), bps, ms in zip(edges, capacities, delays, strict=True):
        bundles.setdefault((a, b) if directed else tuple(sorted((a, b))), []).append((bps, ms))
    for (a, b), bundle in bundles.items():
        bps, ms = sum(bps for bps, _ in bundle), max(ms for _, ms in bundle)
        if back := graph.get_edge_data(a, b):
            bps, ms = min(bps, back["capacity_bps"]), max(ms, back["delay_ms"])
        graph.add_edge(a, b, capacity_bps=bps, delay_ms=ms)
    if parallel := len(edges) - len(bundles):
        note(
            f"Merged {counted(parallel, 'parallel edge')}: capacities add, the longest delay holds."
        )
    if directed:
        note("Made the edges undirected; of two directions, the worse figures hold.")


def _around_bbu(graph: Graph, bbu: str | None, note: Note) -> Graph:
    """The part of the graph that the BBU can reach, with the BBU first."""
    if bbu is None and "bbu" in graph:
        bbu = "bbu"
    elif bbu is None:
        largest = max(nx.connected_components(graph), key=len)
        bbu = max(
            (node for node in graph if node in largest),
            key=lambda node: (graph.nodes[node].get("cpu_hz") != 0, len(graph[node])),
        )
        note(f"Put the BBU at {quoted(bbu)}, which has the most links; --bbu chooses another.")
    elif bbu not in graph:
        hint = suggestion(bbu, graph) or f" There are {listed(graph)}."
        raise InvalidInputError(f"No node is called {quoted(bbu)}.{hint}")

    reached = nx.node_connected_component(graph, bbu)
    if islands := [node for node in graph if node not in reached]:
        note(f"Dropped {counted(len(islands), 'node')} with no path to the BBU: {listed(islands)}.")
    network = Graph()
    network.add_node(bbu)
    network.add_nodes_from(item for item in graph.nodes.items() if item[0] in reached)
    network.add_edges_from(sorted(e for e in graph.edges(data=True) if e[0] in reached))
    for count, limit, what in (
        (len(network), MAX_NODES, "nodes"),
        (network.number_of_edges(), MAX_LINKS, "links"),
    ):
        if count > limit:
            raise TooLargeError(f"{count:,} {what} exceed the limit of {limit:,}.")
    return network
