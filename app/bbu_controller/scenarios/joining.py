"""The conversion of a file's graph to a connected transport network with one link per pair."""

from statistics import median

import networkx as nx

from bbu_controller.errors import InvalidInputError, check_limit, quoted, suggestion
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import counted, listed
from bbu_controller.scenarios.readers.graphs.topology import Edge, Topology
from bbu_controller.scenarios.recipe import Recipe
from bbu_controller.scenarios.transport import Graph
from bbu_controller.schemas.limits import MAX_LINKS, MAX_NODES


def join(topology: Topology, bbu: str | None, recipe: Recipe, note: Note) -> Graph:
    """Return a topology's transport network. The recipe supplies what the edges lack."""
    graph = Graph()
    graph.add_nodes_from(topology.nodes.items())
    if unknown := sum("cpu_hz" not in own for own in topology.nodes.values()):
        note(f"Gave the preset's CPU to {counted(unknown, 'node')}.")
    _add_links(graph, topology, recipe, note)
    return _around_bbu(graph, bbu, note)


def _capacities(edges: list[Edge], recipe: Recipe, note: Note) -> list[float]:
    given = [edge.capacity_bps for edge in edges]
    if unknown := given.count(None):
        note(f"Gave the preset's {recipe.link_bps / 1e6:g} Mbit/s to {counted(unknown, 'edge')}.")
    return [recipe.link_bps if bps is None else bps for bps in given]


def _delays(edges: list[Edge], recipe: Recipe, note: Note) -> list[float]:
    delays = [edge.delay_ms for edge in edges]
    known = [delay for delay in delays if delay is not None]
    usual = round(median(known), 6) if known else recipe.link_delay_ms
    if unknown := len(delays) - len(known):
        origin = "the others' median" if known else "the preset's delay"
        note(f"Gave {origin}, {usual:.3g} ms, to {counted(unknown, 'edge')} of unknown length.")
    return [usual if delay is None else delay for delay in delays]


def _add_links(graph: Graph, topology: Topology, recipe: Recipe, note: Note) -> None:
    """Add a link per pair: parallel capacities add; the weaker direction and longest delay win."""
    edges, directed = topology.edges, topology.is_directed
    capacities, delays = _capacities(edges, recipe, note), _delays(edges, recipe, note)
    bundles: dict[tuple[str, ...], list[tuple[float, float]]] = {}
    for (a, b, *_), bps, ms in zip(edges, capacities, delays, strict=True):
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
        note("Made the edges undirected; of a link's two directions, the worse figures hold.")


def _around_bbu(graph: Graph, bbu: str | None, note: Note) -> Graph:
    """Return the part of the graph that the BBU can reach, with the BBU first."""
    called_bbu = [node for node in graph if node.casefold() == "bbu"]
    if bbu is None and called_bbu:
        bbu = "bbu" if "bbu" in graph else called_bbu[0]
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
    check_limit(len(network), MAX_NODES, "nodes")
    check_limit(network.number_of_edges(), MAX_LINKS, "links")
    return network
