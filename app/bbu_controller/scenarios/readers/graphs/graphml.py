"""Graphs in XML: GraphML, with yEd's labels; GEXF; and SNDlib's networks."""

import io
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import networkx as nx

from bbu_controller.scenarios.readers.graphs import sndlib
from bbu_controller.scenarios.readers.graphs.raw_graph import RawGraph, check_ends, from_networkx

_GEXF_NAMESPACE = "http://www.gexf.net/1.2draft"
"""Every release of NetworkX knows this namespace, and later versions of GEXF only add to it."""


def parse(text: str) -> RawGraph | None:
    if "<!ENTITY" in text:
        raise ValueError("entity definitions are not read")
    root = ElementTree.fromstring(text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.text = element.text and element.text.strip()
    if root.tag == "gexf":
        return _gexf(root)
    if root.find("networkStructure") is not None:
        return sndlib.from_xml(root)
    return _graphml(root) if root.tag == "graphml" else None


def _graphml(root: Element) -> RawGraph:
    is_directed = _make_directed(root, "edgedefault", "directed")
    graph = nx.parse_graphml(_tidied(root, nx.GraphMLReader.NS_GRAPHML), force_multigraph=True)
    for node in root.iter("node"):
        label = next((e.text for e in node.iterfind("data//NodeLabel") if e.text), None)
        if label and node.get("id") in graph:
            graph.nodes[node.get("id")]["NodeLabel"] = label
    for number, edge in enumerate(root.iter("edge")):
        label = next((e.text for e in edge.iterfind("data//EdgeLabel") if e.text), None)
        own = graph.get_edge_data(edge.get("source"), edge.get("target"), number)
        if label and own is not None:
            own["EdgeLabel"] = label
    return from_networkx(graph, is_directed)


def _gexf(root: Element) -> RawGraph:
    root.set("version", "1.2")
    is_directed = _make_directed(root, "defaultedgetype", "type")
    graph = nx.read_gexf(io.BytesIO(_tidied(root, _GEXF_NAMESPACE).encode()))
    return from_networkx(graph, is_directed)


def _tidied(root: Element, namespace: str) -> str:
    check_ends(
        [node.get("id") for node in root.iter("node")],
        [(edge.get("source"), edge.get("target")) for edge in root.iter("edge")],
    )
    # NetworkX lets a parallel edge replace an earlier one with the same id or key.
    for number, edge in enumerate(root.iter("edge")):
        edge.set("id", str(number))
    root.set("xmlns", namespace)
    return ElementTree.tostring(root, encoding="unicode")


def _make_directed(root: Element, of_graph: str, of_edge: str) -> bool:
    """Set the graph's attribute to directed and remove the edges' own. Return whether it was."""
    was_directed = any(graph.get(of_graph) == "directed" for graph in root.iterfind("graph"))
    for graph in root.iter("graph"):
        graph.set(of_graph, "directed")
    for edge in root.iter("edge"):
        edge.attrib.pop(of_edge, None)
    return was_directed
