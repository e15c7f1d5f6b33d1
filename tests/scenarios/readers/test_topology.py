import json
from functools import partial
from pathlib import Path

import networkx as nx
import pytest

from bbu_controller.errors import BbuError


def untidy():
    graph = nx.MultiGraph()
    graph.add_node(0, label="Köln", Latitude=50.0, Longitude=7.0)
    graph.add_node(1, label="Hub", Latitude=51.0, Longitude=7.0, cpu_hz=5e9)
    graph.add_node(2, label="Hub", Internal=0)
    graph.add_node(3, label="Far")
    graph.add_node(4, label="Island")
    graph.add_edge(0, 1, LinkSpeedRaw=1e9)
    graph.add_edge(0, 1, LinkSpeedRaw=2e9)
    graph.add_edge(1, 1)
    graph.add_edge(1, 2)
    graph.add_edge(1, 3, length_km=20.0)
    return graph


GML = "\n".join(nx.generate_gml(untidy()))
for number, label in enumerate(["Köln", "Hub", "Hub", "Far", "Island"]):
    GML = GML.replace(f'label "{number}"', f'label "{label}"')
GRAPHML = "\n".join(nx.generate_graphml(untidy()))
NODE_LINK = json.dumps(nx.node_link_data(untidy(), edges="links"), ensure_ascii=False)


@pytest.mark.parametrize(
    "saved",
    [
        GML,
        GML.replace("multigraph 1", "").replace("1000000000.0", "1e+09").encode("cp1252"),
        GRAPHML,
        ('<?xml version="1.0" encoding="utf-8"?>\r\n' + GRAPHML).encode("utf-16"),
        NODE_LINK,
        "\n".join(nx.generate_gexf(untidy())),
        NODE_LINK.replace('"links"', '"edges"').encode("utf-8-sig"),
    ],
)
def test_an_untidy_graph_in_any_format(build, notes, saved):
    network = build(0, topology=saved).network
    assert network.bbu_node == "Hub-1"
    cpu_hz = {node.id: node.cpu_hz for node in network.nodes}
    assert cpu_hz == {"Hub-1": 5e9, "Köln": 1e9, "Hub-2": 0, "Far": 1e9}
    one_degree_ms = pytest.approx(111.195 * 0.005, rel=1e-4)
    assert {link.b: (link.capacity_bps, link.delay_ms) for link in network.links} == {
        "Köln": (3e9, one_degree_ms),
        "Hub-2": (4e8, one_degree_ms),
        "Far": (4e8, 0.1),
    }
    for words in ("self-loop", "parallel", "share a label", "median", '"Island"', "Put the BBU"):
        assert any(words in note for note in notes)


def test_two_directions_are_one_link(build):
    graph = nx.DiGraph([("a", "b", {"capacity_bps": 5e6}), ("b", "a", {"capacity_bps": 3e6})])
    network = build(0, topology="\n".join(nx.generate_graphml(graph)), bbu="b").network
    assert [(link.a, link.capacity_bps) for link in network.links] == [("b", 3e6)]


def test_a_topohub_name(build):
    network = build(0, topology=Path("sndlib/polska")).network
    assert (len(network.nodes), len(network.links)) == (12, 18)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"topology": GML, "bbu": "Koln"}, 'Did you mean "Köln"'),
        ({"topology": GML[:200]}, "Not valid GML"),
        ({"topology": "graph [" + " a [" * 5000}, "nested too deeply"),
        ({"topology": GRAPHML[:900]}, "Not valid GraphML.*line"),
        ({"topology": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}, "entity"),
        ({"topology": NODE_LINK.replace("20.0", "-20")}, 'Edge "Hub-1" to "Far".*at least 0'),
        ({"topology": NODE_LINK.replace('"target": 3', '"target": 9')}, "is no node"),
        ({"topology": '{"nodes": [], "links": []}'}, "no nodes"),
        ({"topology": "Dear reader,\nthis is not a graph."}, "read from GraphML, GML, GEXF"),
        ({"topology": "<html/>"}, "read from GraphML, GML, GEXF"),
        ({"topology": '{"hosts": []}'}, "read from GraphML, GML, GEXF"),
        ({"topology": b"\x80\x04\x95\0\0"}, "read from GraphML, GML, GEXF"),
        (
            {"topology": "id,lat,lon\n1,48.1,11\n2,48.2,11"},
            "(?s)first two columns.*--map source=NAME",
        ),
        ({"topology": '// Ours\n{"nodes": []}'}, "read from GraphML, GML, GEXF"),
        ({"topology": "time,src,dst,bw_mbps\n0,a,b,9\n1,a,b,8"}, "samples over time"),
        ({"topology": "0 5 7\n5 0 2\n7 2 0"}, "adjacency matrix"),
        ({"topology": Path("sndlib/polsk")}, "sndlib/polska"),
    ],
)
def test_faults(build, flags, words):
    with pytest.raises(BbuError, match=words):
        build(**flags)


def graphml(*edges):
    nodes = "".join(f'<node id="{name}"/>' for name in (1, 2, 3))
    own = "".join(
        f'<edge source="{a}" target="{b}"><data key="c">{c}</data></edge>' for a, b, c in edges
    )
    key = '<key id="c" for="edge" attr.name="capacity_bps" attr.type="double"/>'
    return f'<graphml>{key}<graph edgedefault="undirected">{nodes}{own}</graph></graphml>'


def gml(*edges):
    own = " ".join(f"edge [ source {a} target {b} capacity_bps {c} ]" for a, b, c in edges)
    return f"graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] {own} ]"


def listed(*edges):
    return "\n".join(["from,to,capacity_bps", *(",".join(map(str, edge)) for edge in edges)])


def node_link(*edges, **declared):
    links = [{"source": a, "target": b, "capacity_bps": c} for a, b, c in edges]
    return json.dumps({"nodes": [{"id": n} for n in (1, 2, 3)], "links": links, **declared})


@pytest.mark.parametrize(
    ("write", "declares_parallel_edges"),
    [
        (graphml, True),
        (gml, True),
        (partial(node_link, directed=False, multigraph=True), True),
        (partial(node_link, directed=False, multigraph=False), False),
        (node_link, False),
        (listed, False),
    ],
)
def test_opposite_edges_are_directions_and_others_add_up(build, write, declares_parallel_edges):
    def capacity(*edges):
        return build(0, topology=write(*edges), bbu="1").network.links[0].capacity_bps

    assert capacity((1, 2, 100), (1, 2, 60), (2, 3, 9)) == 160
    assert capacity((1, 2, 100), (2, 1, 60), (2, 3, 9), (3, 2, 9)) == 60
    assert capacity((1, 2, 100), (2, 1, 60), (2, 3, 9)) == (160 if declares_parallel_edges else 60)
