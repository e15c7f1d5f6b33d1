"""A graph from a file in any of the formats that are read, or from a `topohub` name."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import ParseError, fromstring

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
from bbu_controller.files.text import decode
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.graphs import edge_list, networkx_formats, node_link, sndlib
from bbu_controller.scenarios.readers.graphs.raw_graph import RawGraph
from bbu_controller.scenarios.readers.tables.sheets import is_archive, of_workbook

MAX_BYTES = 16 * 2**20

_FORMATS = "GraphML, GML, GEXF, JSON with nodes and links, SNDlib's XML or text, or a list of edges"
_PARSERS_ERRORS = (nx.NetworkXError, ParseError, AttributeError, IndexError, TypeError, ValueError)


def read_graph(path: Path, context: Context) -> RawGraph:
    """Read a graph in the format that its content shows, or look a bare name up in `topohub`."""
    if path != STANDARD_STREAM and not (path.is_file() or path.suffix or path.is_absolute()):
        path = _topohub_file(path.as_posix())
    data, kind = read_bytes(path, MAX_BYTES), "text"
    try:
        kind, parse = _parser(data, context)
        with warnings.catch_warnings(action="ignore"):
            return parse()
    except MalformedError as error:
        cause = error.detail
    except KeyError as error:
        cause = f"Not valid {kind}: {error} is missing or unknown."
    except RecursionError:
        cause = f"Not valid {kind}: it is nested too deeply."
    except _PARSERS_ERRORS as error:
        cause = f"Not valid {kind}: {str(error)[:200]}."
    raise MalformedError(f"{cause} Topologies are read from {_FORMATS}.")


def _parser(data: bytes, context: Context) -> tuple[str, Callable[[], RawGraph]]:
    """Return the name of the data's format, and its parser."""
    if is_archive(data):
        return "as an edge list", partial(edge_list.from_sheets, of_workbook(data), context)
    # Editors claim Unicode wrongly in an XML declaration, so only other encodings are believed.
    declared = re.match(rb"""(?i)\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", data)
    whole = decode(data, context.encoding or (declared and declared[1].decode()), context.note)
    whole = re.sub(r"\r\n?", "\n", whole.rstrip("\x1a"))
    if not (text := whole.strip()):
        raise MalformedError("The file is empty.")
    if text.startswith("<"):
        kinds = {"gexf": "GEXF", "network": "SNDlib XML", "graphml": "GraphML"}
        root = re.search(r"<(?:\w+:)?(\w+)", text)
        return kinds.get(root[1] if root else "", "XML"), partial(_from_xml, text)
    if text.startswith(("{", "[")):
        return "node-link JSON", partial(node_link.parse, text, context.names)
    if networkx_formats.GML_OPENING.search(text):
        return "GML", partial(networkx_formats.from_gml, text)
    if sndlib.NATIVE_OPENING.search(text):
        return "SNDlib text", partial(sndlib.from_native, text)
    return "as an edge list", partial(edge_list.from_text, whole, context)


def _from_xml(text: str) -> RawGraph:
    if "<!ENTITY" in text:
        raise ValueError("entity definitions are not read")
    root = fromstring(text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.text = element.text and element.text.strip()
    if root.find("networkStructure") is not None:
        return sndlib.from_xml(root)
    parsers = {"gexf": networkx_formats.from_gexf, "graphml": networkx_formats.from_graphml}
    if root.tag not in parsers:
        raise ValueError(f"its root is {quoted(root.tag)}")
    return parsers[root.tag](root)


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
