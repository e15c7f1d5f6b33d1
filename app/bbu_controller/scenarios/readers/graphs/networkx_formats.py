"""The graph formats that NetworkX parses: GML, GEXF, and GraphML with yEd's labels.

Each is parsed as a directed multigraph, so that every edge stays, with its ends in their order.
"""

import io
import re
from typing import Any
from xml.etree.ElementTree import Element, tostring

import networkx as nx

from bbu_controller.scenarios.readers.graphs.raw_graph import RawGraph, check_ends

GML_OPENING = re.compile(r'(?m)^([^#"\n]*?\bgraph\s*\[)')
_GEXF_NAMESPACE = "http://www.gexf.net/1.2draft"
"""Every release of NetworkX knows this namespace, and later versions of GEXF only add to it."""


def from_gml(text: str) -> RawGraph:
    is_directed = bool(re.search(r"\bdirected\s+1\b", re.sub('"[^"]*"', "", text)))
    text = GML_OPENING.sub(r"\1 multigraph 1 directed 1 ", text, count=1)
    bare_mantissa = r'("[^"]*")|(?<=\s)([-+]?\d+)(?=[eE][-+]?\d)'  # NetworkX reads 1e+09 as 1.
    text = re.sub(bare_mantissa, lambda found: found[1] or f"{found[2]}.0", text)
    return _raw(nx.parse_gml(text, label="id"), is_directed)


def from_graphml(root: Element) -> RawGraph:
    text, is_directed = _as_directed(root, nx.GraphMLReader.NS_GRAPHML, "edgedefault", "directed")
    graph = nx.parse_graphml(text, force_multigraph=True)
    for node in root.iter("node"):
        label = next((e.text for e in node.iterfind("data//NodeLabel") if e.text), None)
        if label and node.get("id") in graph:
            graph.nodes[node.get("id")]["NodeLabel"] = label
    for number, edge in enumerate(root.iter("edge")):
        label = next((e.text for e in edge.iterfind("data//EdgeLabel") if e.text), None)
        own = graph.get_edge_data(edge.get("source"), edge.get("target"), number)
        if label and own is not None:
            own["EdgeLabel"] = label
    return _raw(graph, is_directed)


def from_gexf(root: Element) -> RawGraph:
    root.set("version", "1.2")
    text, is_directed = _as_directed(root, _GEXF_NAMESPACE, "defaultedgetype", "type")
    return _raw(nx.read_gexf(io.BytesIO(text.encode())), is_directed)


def _as_directed(root: Element, namespace: str, of_graph: str, of_edge: str) -> tuple[str, bool]:
    """Return the XML with the attributes of direction reset, and whether it was directed."""
    ends = [(edge.get("source"), edge.get("target")) for edge in root.iter("edge")]
    check_ends([node.get("id") for node in root.iter("node")], ends)
    was_directed = any(graph.get(of_graph) == "directed" for graph in root.iterfind("graph"))
    for graph in root.iter("graph"):
        graph.set(of_graph, "directed")
    for number, edge in enumerate(root.iter("edge")):
        edge.attrib.pop(of_edge, None)
        edge.set("id", str(number))  # A parallel edge would replace one with the same id.
    root.set("xmlns", namespace)
    return tostring(root, encoding="unicode"), was_directed


def _raw(graph: Any, is_declared_directed: bool) -> RawGraph:
    node, edge = (graph.graph.get(f"{kind}_default", {}) for kind in ("node", "edge"))
    nodes = [(name, node | own) for name, own in graph.nodes.items()]
    edges = [(a, b, edge | own) for a, b, own in graph.edges(data=True)]
    return RawGraph(nodes, edges, is_declared_directed, graph.graph)
