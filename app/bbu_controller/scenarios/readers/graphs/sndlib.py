"""SNDlib's networks, as XML and in its native text format.

A link's `capacity` is that which is installed. The capacity of the first module that could be
bought for it becomes `first_module`, which is read only through `--map`. Demands are left out.
"""

import re
from typing import Any
from xml.etree.ElementTree import Element

from bbu_controller.errors import quoted
from bbu_controller.scenarios.readers.graphs.raw_graph import RawGraph

NATIVE_OPENING = re.compile(r"(?m)^[ \t]*NODES[ \t]*\(")
_NODE = re.compile(r"([^\s()]+)(?:\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\))?")
_LINK = re.compile(
    r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)\s*([^\s()]+)[^()]*\(\s*([^\s()]*).*"
)
_LINK_PATHS = ("source", "target", "preInstalledModule/capacity", "*/addModule/capacity")


def from_xml(root: Element) -> RawGraph:
    nodes = [
        (node.get("id"), node.findtext("coordinates/x"), node.findtext("coordinates/y"))
        for node in root.iterfind("networkStructure/nodes/node")
    ]
    links = [
        [link.findtext(path) for path in _LINK_PATHS]
        for link in root.iterfind("networkStructure/links/link")
    ]
    in_pixels = root.find("networkStructure/nodes[@coordinatesType='pixel']") is not None
    return _graph(nodes, links, in_pixels, root.findtext("meta/unit"))


def from_native(text: str) -> RawGraph:
    records: dict[str, list[Any]] = {"NODES": [], "LINKS": []}
    section, unit = "", None
    for number, raw in enumerate(text.splitlines(), 1):
        line = raw.partition("#")[0].strip()
        if opening := re.fullmatch(r"([A-Z_]+)\s*\(", line):
            section = opening[1]
        elif line == ")":
            section = ""
        elif section == "META" and line.startswith("unit"):
            unit = line.partition("=")[2].strip()
        elif line and section in records:
            if not (record := (_NODE if section == "NODES" else _LINK).fullmatch(line)):
                raise ValueError(f"line {number} is none of the {section}: {quoted(line)}")
            records[section].append(record.groups())
    return _graph(records["NODES"], records["LINKS"], False, unit)


def _graph(nodes: list[Any], links: list[Any], in_pixels: bool, unit: str | None) -> RawGraph:
    """Return the graph. The text format does not tell pixels from degrees, but their range does."""
    in_pixels |= any(abs(float(x or 0)) > 180 or abs(float(y or 0)) > 90 for _, x, y in nodes)
    east, north = ("x", "y") if in_pixels else ("longitude", "latitude")
    capacity = f"capacity {unit}" if unit else "capacity"
    edges = [
        (a, b, {capacity: float(installed or 0) or None, "first_module": module})
        for a, b, installed, module in links
    ]
    places = [(name, {east: x, north: y}) for name, x, y in nodes]
    return RawGraph(places, edges, is_declared_directed=False)
