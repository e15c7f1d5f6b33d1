"""GraphML, GML, node-link JSON and `topohub` names, each as a multigraph with raw attributes."""

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast
from xml.etree import ElementTree

import networkx as nx

from bbu_controller.errors import (
    InvalidInputError,
    MalformedError,
    NotFoundError,
    quoted,
    suggestion,
)
from bbu_controller.extras import require
from bbu_controller.files.disk import STANDARD_STREAM, read_bytes
from bbu_controller.files.json_text import load_json
from bbu_controller.files.text import Note, decode

if TYPE_CHECKING:
    RawGraph = nx.MultiGraph[Any]
else:
    RawGraph = nx.MultiGraph

MAX_BYTES = 16 * 2**20


def read_graph(path: Path, encoding: str | None, note: Note) -> RawGraph:
    """The content decides the format. A path that is no file and has no suffix is a name."""
    if path != STANDARD_STREAM and not (path.is_file() or path.suffix or path.is_absolute()):
        path = _topohub_file(path.as_posix())
    data = read_bytes(path, MAX_BYTES)
    text = decode(data, encoding or _declared_encoding(data), note).strip().rstrip("\x1a")
    if not text:
        raise MalformedError("Expected a graph, but the file is empty.")
    kind, parse = {"<": ("GraphML", _graphml), "{": ("node-link JSON", _node_link)}.get(
        text[:1], ("GML", _gml)
    )
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse(text)
    except KeyError as error:
        raise MalformedError(f"Not valid {kind}: {error} is missing or unknown.") from None
    except RecursionError:
        raise MalformedError(f"Not valid {kind}: it is nested too deeply.") from None
    except (
        nx.NetworkXError,
        ElementTree.ParseError,
        AttributeError,
        IndexError,
        TypeError,
        ValueError,
    ) as error:
        raise MalformedError(f"Not valid {kind}: {str(error)[:200]}.") from None


def _topohub_file(name: str) -> Path:
    purpose = "There is no such file, and looking a topology up by name"
    folder = Path(require("topohub", extra="topohub", purpose=purpose).__path__[0], "data")
    files = {f.relative_to(folder).with_suffix("").as_posix(): f for f in folder.rglob("*.json")}
    for spell in (str, str.casefold):
        matches = sorted(key for key in files if spell(f"/{key}").endswith(spell(f"/{name}")))
        if len(matches) == 1:
            return files[matches[0]]
        if matches:
            raise InvalidInputError(f"topohub has both {matches[0]} and {matches[1]}. Name one.")
    known = files if "/" in name else (key.rpartition("/")[2] for key in files)
    raise NotFoundError(f"No such file, and no such name in topohub.{suggestion(name, known)}")


def _declared_encoding(data: bytes) -> str | None:
    """That of an XML declaration. Editors leave a claim of Unicode there whatever they save."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", data, re.IGNORECASE)
    return declared[1].decode() if declared else None


def _graphml(text: str) -> RawGraph:
    if "<!ENTITY" in text:
        raise ValueError("entity definitions are not read")
    root = ElementTree.fromstring(text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.text = element.text and element.text.strip()
    _check_ends(
        [node.get("id") for node in root.iter("node")],
        [(edge.get("source"), edge.get("target")) for edge in root.iter("edge")],
    )
    # NetworkX lets a parallel edge replace an earlier one with the same id or key.
    for number, edge in enumerate(root.iter("edge")):
        edge.set("id", str(number))
    root.set("xmlns", nx.GraphMLReader.NS_GRAPHML)
    graph = nx.parse_graphml(ElementTree.tostring(root, encoding="unicode"), force_multigraph=True)
    for kind, items in (
        ("node", graph.nodes.values()),
        ("edge", [attributes for *_, attributes in graph.edges(data=True)]),
    ):
        for attributes in items:
            attributes.update(graph.graph.get(f"{kind}_default", {}) | attributes)
    return cast(RawGraph, graph)


def _gml(text: str) -> RawGraph:
    # NetworkX refuses parallel edges unless they are declared, and reads 1e+09 as 1.
    text, found = re.subn(r"(?m)^([^#\"\n]*?\bgraph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    if not found:
        raise MalformedError("Expected GraphML, GML or node-link JSON.")
    text = re.sub(
        r'("[^"]*")|(?<=\s)([-+]?\d+)(?=[eE][-+]?\d)', lambda m: m[1] or f"{m[2]}.0", text
    )
    return cast(RawGraph, nx.parse_gml(text, label="id"))


def _node_link(text: str) -> RawGraph:
    document = load_json(text)
    nodes, edges = document["nodes"], document["links" if "links" in document else "edges"]
    ids = [node.get("id", index) for index, node in enumerate(nodes)]
    ends = [(edge["source"], edge["target"]) for edge in edges]
    if all(isinstance(name, str) for name in ids):  # D3 gives the ends as positions.
        ends = [(ids[a], ids[b]) if isinstance(a, int) else (a, b) for a, b in ends]
    # The ids of a grid graph are lists, which cannot be keys.
    ids, ends = [str(name) for name in ids], [(str(a), str(b)) for a, b in ends]
    _check_ends(ids, ends)
    graph: RawGraph = nx.MultiDiGraph() if document.get("directed") is True else nx.MultiGraph()
    graph.add_nodes_from(zip(ids, nodes, strict=True))
    graph.add_edges_from((a, b, edge) for (a, b), edge in zip(ends, edges, strict=True))
    return graph


def _check_ends(ids: list[Any], ends: list[tuple[Any, Any]]) -> None:
    """NetworkX would merge repeated nodes and invent missing ones."""
    known: set[Any] = set()
    for name in ids:
        if name in known:
            raise ValueError(f"two nodes have the id {quoted(name)}")
        known.add(name)
    for number, pair in enumerate(ends, 1):
        for end in pair:
            if end not in known:
                raise ValueError(f"edge {number} ends at {quoted(end)}, which is no node")
