"""A graph from a file in any of the formats that are read, or from a `topohub` name."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import ParseError

import networkx as nx

from bbu_controller.errors import InvalidInputError, MalformedError, NotFoundError, suggestion
from bbu_controller.extras import require
from bbu_controller.files.disk import STANDARD_STREAM, read_bytes
from bbu_controller.files.text import decode
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.graphs import edge_list, graphml, node_link, sndlib
from bbu_controller.scenarios.readers.graphs.raw_graph import RawGraph, from_networkx
from bbu_controller.scenarios.readers.tables.sheets import is_archive, read_sheets

MAX_BYTES = 16 * 2**20

_FORMATS = "GraphML, GML, GEXF, JSON with nodes and links, SNDlib's XML or text, or a list of edges"
_PARSERS_ERRORS = (nx.NetworkXError, ParseError, AttributeError, IndexError, TypeError, ValueError)
_GML_OPENING = re.compile(r'(?m)^([^#"\n]*?\bgraph\s*\[)')

Parser = Callable[[], RawGraph | None]
"""A parser returns None if the content is not in its format after all."""


def read_graph(path: Path, context: Context) -> RawGraph:
    """Read a graph in the format that its content shows, or look a bare name up in `topohub`."""
    if path != STANDARD_STREAM and not (path.is_file() or path.suffix or path.is_absolute()):
        path = _topohub_file(path.as_posix())
    kind, parse = _parser(read_bytes(path, MAX_BYTES), context)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = parse()
    except KeyError as error:
        raise MalformedError(f"Not valid {kind}: {error} is missing or unknown.") from None
    except RecursionError:
        raise MalformedError(f"Not valid {kind}: it is nested too deeply.") from None
    except _PARSERS_ERRORS as error:
        raise MalformedError(f"Not valid {kind}: {str(error)[:200]}.") from None
    if graph is None:
        raise MalformedError(f"Expected {_FORMATS}.")
    return graph


def _parser(data: bytes, context: Context) -> tuple[str, Parser]:
    """Return the name of the data's format, and its parser."""
    if is_archive(data):
        sheets = read_sheets(data, None, context.note)
        return "edge list", partial(edge_list.from_sheets, sheets, context)
    try:
        whole = decode(data, context.encoding or _declared_encoding(data), context.note).rstrip(
            "\x1a"
        )
    except MalformedError as error:
        raise MalformedError(f"{error.detail} Topologies are read from {_FORMATS}.") from None
    whole = re.sub(r"\r\n?", "\n", whole)
    if not (text := whole.strip()):
        raise MalformedError("Expected a graph, but the file is empty.")
    if text.startswith("<"):
        kinds = {"gexf": "GEXF", "network": "SNDlib XML", "graphml": "GraphML"}
        root = re.search(r"<(?:\w+:)?(\w+)", text)
        return kinds.get(root[1] if root else "", "XML"), partial(graphml.parse, text)
    if text.startswith(("{", "[")):
        return "node-link JSON", partial(node_link.parse, text, context.names)
    if _GML_OPENING.search(text):
        return "GML", partial(_gml, text)
    if sndlib.is_native(text):
        return "SNDlib text", partial(sndlib.from_native, text)
    return "edge list", partial(edge_list.from_text, whole, context)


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
    """Return the XML declaration's encoding, unless it is Unicode, which editors claim wrongly."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", data, re.IGNORECASE)
    return declared[1].decode() if declared else None


def _gml(text: str) -> RawGraph:
    # NetworkX refuses parallel edges unless they are declared, and reads 1e+09 as 1.
    is_directed = bool(re.search(r"\bdirected\s+1\b", re.sub('"[^"]*"', "", text)))
    text = _GML_OPENING.sub(r"\1 multigraph 1 directed 1 ", text, count=1)
    text = re.sub(
        r'("[^"]*")|(?<=\s)([-+]?\d+)(?=[eE][-+]?\d)', lambda m: m[1] or f"{m[2]}.0", text
    )
    return from_networkx(nx.parse_gml(text, label="id"), is_directed)
