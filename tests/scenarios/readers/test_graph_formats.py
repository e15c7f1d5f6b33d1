"""One network in every format, and figures that contradict each other."""

import json
from pathlib import Path

import networkx as nx
import pytest
import topohub

from bbu_controller.errors import BbuError

SNDLIB_TEXT = """?SNDlib native format; type: network; version: 1.0
NODES (
  bbu ( 0.00 0.00 )
  a ( 0.00 3.59729 )  # 400 km to the north
  b ( 0.00 8.99322 )
)
LINKS (
  L1 ( bbu a ) 100.00 0.00 0.00 0.00 ( 40000.00 1.00 )
  L2 ( a b ) 50.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( a b ) 1 42.00 UNLIMITED
)
"""
LINKS = [("bbu", "a", 100, 2), ("a", "b", 50, 3)]
NAMES = ["bbu", "a", "b"]
CAPACITY_AND_DELAY = ["capacity=3:Mbit/s", "delay=4:ms"]


def lines(form, header=""):
    return header + "\n".join(form.format(*link) for link in LINKS)


def objects(*keys):
    return [dict(zip(keys, link, strict=True)) for link in LINKS]


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (lines("{},{},{},{}", "Source,Target,bw_mbps,delay_ms\n"), []),
        (lines("{3};{1};{0};{2},0", "Our links\nDelay (ms);To;From;Capacity (Mbit/s)\n"), []),
        (lines("{}\t{}\t{}\t{}", "Ort1\tOrt2\tbw_mbps\tdelay_ms\n"), []),
        (lines("7,{},{},{},{}", "link_id,node_i,node_j,bw_mbps,delay_ms\n"), []),
        (lines("7,{},{},{},{}", "id,u_node,v_node,bw_mbps,delay_ms\n"), []),
        (lines("7,{},{},{},{}", "link_id,node_1_id,node_2_id,bw_mbps,delay_ms\n"), []),
        (lines("7,{},{},{},{}", ",head,tail,bw_mbps,delay_ms\n"), []),
        (lines("{},{},{},{}", "id,parent,bw_mbps,delay_ms\n"), []),
        (lines("{} {} {}Mbps {}ms", "u v bw delay\n"), []),
        (lines("{} {} {} {}", "# Counts of nodes and links\n3\n2\n"), CAPACITY_AND_DELAY),
        (
            lines("{} {} {} {}", "Links with a delay in ms\n# capacity in Mbit/s, then delay\n"),
            CAPACITY_AND_DELAY,
        ),
        (lines("{0} {1} {2} {3}\n{1} {0} {2} {3}"), CAPACITY_AND_DELAY),
        (lines("{} {} {{'bw_mbps': {}, 'delay_ms': {}}}"), []),
        (
            lines(
                "L {} {} 1 {} {}",
                "NODES 1\nlabel x y\nN 0 0\n\nEDGES 2\nlabel src dest weight bw delay\n",
            ),
            ["capacity=bw:Mbps", "delay=delay:ms"],
        ),
        (SNDLIB_TEXT.replace("\n", "\r"), ["capacity=capacity:Mbps"]),
        (SNDLIB_TEXT, ["capacity=capacity:Mbit/s"]),
        ({"nodes": NAMES, "edges": LINKS}, CAPACITY_AND_DELAY),
        (
            {
                "nodes": [{"name": name, "type": "FOG_DEVICE"} for name in NAMES],
                "links": objects("source", "destination", "bw_mbps", "latency"),
            },
            ["delay=latency:ms"],
        ),
        (
            {
                "Nodes": [{"NodeId": name, "NodeName": name} for name in NAMES],
                "Edges": objects("SrcNodeID", "DstNodeID", "BandwidthMbps", "LatencyMs"),
            },
            [],
        ),
        (
            {
                "elements": {
                    "nodes": [{"data": {"id": name}} for name in NAMES],
                    "edges": [{"data": own} for own in objects("x", "y", "bw_mbps", "delay_ms")],
                }
            },
            ["source=x", "target=y"],
        ),
    ],
)
def test_the_same_network(build, content, flags):
    text = content if isinstance(content, str) else json.dumps(content)
    links = build(0, topology=text, map=flags).network.links
    found = {frozenset((k.a, k.b)): (k.capacity_bps / 1e6, round(k.delay_ms, 4)) for k in links}
    assert found == {frozenset((a, b)): (mbps, ms) for a, b, mbps, ms in LINKS}


def test_a_list_needs_no_figures_but_those_that_it_has_need_names(build):
    assert len(build(0, topology="a b\nb c\nc a").network.links) == 3
    with pytest.raises(BbuError, match='numbers under "3"'):
        build(0, topology="1 2 2100\n2 3 1200")
    with pytest.raises(BbuError, match=r'(?s)numbers under "4".*--map delay=NAME:UNIT'):
        build(0, topology=lines("{} {} {} {}"), map=CAPACITY_AND_DELAY[:1])
    with pytest.raises(BbuError, match=r'(?s)"d": 2; 3.*--map delay=NAME:UNIT'):
        build(0, topology=lines("{},{},{},{}", "src,dst,bw_mbps,d\n"))
    assert build(0, topology=lines("{},{},{},{},4", "src,dst,bw_mbps,length_km,q\n"))


@pytest.mark.parametrize("first", ["", "id", "Edge No.", "Kante"])
def test_a_column_that_numbers_the_edges_is_no_end(settle, first):
    table = f"{first},von,nach,bw_mbps\n0,0,1,10\n1,0,2,20\n2,1,3,30"
    links = settle({"map": ["source=von", "target=nach"]}, 0, topology=table).network.links
    assert {(*sorted((k.a, k.b)), k.capacity_bps) for k in links} == {
        ("0", "1", 1e7),
        ("0", "2", 2e7),
        ("1", "3", 3e7),
    }


@pytest.mark.parametrize("noun", ["node", "router"])
def test_nodes_that_sound_like_a_header_make_none(build, noun):
    assert len(build(0, topology=f"{noun}1 {noun}2\n{noun}2 {noun}3").network.links) == 2


def test_the_bbu_is_known_in_any_case(build):
    assert build(0, topology="BBU edge\nedge cloud").network.bbu_node == "BBU"


def pair(link, here=None, there=None):
    """Two nodes that are 111 km apart, unless other positions are given."""
    nodes = [
        {"id": "bbu", **({"lat": 48, "lon": 11} if here is None else here)},
        {"id": "far", **({"lat": 49, "lon": 11} if there is None else there)},
    ]
    return json.dumps({"nodes": nodes, "links": [{"source": "bbu", "target": "far", **link}]})


@pytest.mark.parametrize(
    ("graph", "delay_ms"),
    [
        (pair({"length": 140}), 0.7),
        (pair({"length": 140_000}), 0.7),
        (pair({}, {"x_km": 0, "y_km": 0}, {"x_km": 30, "y_km": 40}), 0.25),
        (pair({"dist": 40}, {"pos": [120, 310]}, {"pos": [260, 420]}), 0.2),
        (pair({"length": 800}, {"x": 11.57, "y": 48.14}, {"x": 11.58, "y": 48.14}), 0.004),
        (pair({"length": 800}, {"x": 691e3, "y": 5334e3}, {"x": 691.7e3, "y": 5334e3}), 0.004),
        (pair({"length": 800}, {"x": 0.1, "y": 0.2}, {"x": 0.5, "y": 0.9}), 4),
        (pair({"delay_ms": 3, "rtt_ms": 6, "transmission_delay_ms": 1}), 3),
        (pair({"delay_ms": 0.1}), 0.1),
        (pair({"delay_ms": 3}, {"lat": 300, "lon": 0}), 3),
    ],
)
def test_figures_that_fit_each_other(build, graph, delay_ms):
    assert build(0, topology=graph).network.links[0].delay_ms == delay_ms


@pytest.mark.parametrize(
    ("graph", "words", "flag", "settled_ms"),
    [
        (pair({"length": 1}), "0.00899 times as long", "length=none", 0.556),
        (pair({"length_km": 140_000}), "times as long", "length=none", 0.556),
        (pair({"length": 52_000}, {}, {}), "up to 52,000 km", "length=length:m", 0.26),
        (pair({"delay_ms": 0.002}), "as fast as light", "delay=delay_ms:s", 2),
        (pair({}, {"lat": 300, "lon": 0}), "latitude from -90 to 90", "latitude=none", 10),
    ],
)
def test_figures_that_contradict_each_other(build, settle, graph, words, flag, settled_ms):
    with pytest.raises(BbuError, match=words):
        build(0, topology=graph)
    (link,) = settle({"map": [flag]}, 0, topology=graph).network.links
    assert link.delay_ms == pytest.approx(settled_ms, rel=1e-3)


@pytest.mark.parametrize(
    "file", sorted(Path(topohub.__path__[0], "data/sndlib").glob("*.json")), ids=lambda f: f.stem
)
def test_each_sndlib_network_has_sensible_delays_or_says_why_not(build, file):
    document = json.loads(file.read_text())
    if any(abs(node["pos"][1]) > 90 for node in document["nodes"]):
        with pytest.raises(BbuError, match=r"(?s)pixels.*--map length=none"):
            build(0, topology=file)
    else:
        delays = sorted(link.delay_ms for link in build(0, topology=file).network.links)
        assert delays == pytest.approx(sorted(e["dist"] * 0.005 for e in document["edges"]))
        assert delays[len(delays) // 2] < 5


@pytest.mark.parametrize(
    ("link", "flag", "capacity_bps", "delay_ms"),
    [
        ({"transmission_delay_ms": 25}, "delay=transmission_delay_ms", 4e8, 25),
        ({"delay_cost_ms": 4}, "delay=delay_cost_ms", 4e8, 4),
        ({"available_bandwidth_mbps": 100}, "capacity=available_bandwidth_mbps", 1e8, 10),
        ({"round_trip_delay_ms": 8}, "delay=round_trip_delay_ms:0.5ms", 4e8, 4),
        ({"rtt_latency_s": 0.008}, "delay=rtt_latency_s:0.5s", 4e8, 4),
        ({"rtt": "8 ms"}, "delay=rtt:0.5", 4e8, 4),
        ({"label": "1 Gbps, RTT 8 ms"}, "delay=delay rtt in label:0.5", 1e9, 4),
    ],
)
def test_a_doubtful_figure_stops_until_a_flag_names_it(settle, link, flag, capacity_bps, delay_ms):
    (found,) = settle({"map": [flag]}, 0, topology=pair(link, {}, {})).network.links
    assert (found.capacity_bps, found.delay_ms) == (capacity_bps, delay_ms)


@pytest.mark.parametrize(
    ("link", "capacity_bps", "delay_ms"),
    [
        ({"label": "10 Gbps"}, 1e10, 10),
        ({"EdgeLabel": "1 Gbps, 2 ms"}, 1e9, 2),
        ({"label": "2,5Gbit/s/400km"}, 2.5e9, 2),
        ({"label": "bw=1 Gbps\ndelay: 2 ms"}, 1e9, 2),
        ({"label": "10 Gbps", "bw_mbps": 5}, 5e6, 10),
    ],
)
def test_figures_in_the_label_of_an_edge(build, link, capacity_bps, delay_ms):
    (found,) = build(0, topology=pair(link, {}, {})).network.links
    assert (found.capacity_bps, found.delay_ms) == (capacity_bps, delay_ms)


@pytest.mark.parametrize("label", ["10M", "2x10 Gbps", "1-10 Gbps", "1 Gbps / 2 Gbps", "OC-192"])
def test_an_unclear_label_is_named(build, notes, label):
    assert build(0, topology=pair({"label": label})) == build(0, topology=pair({}))
    assert f'labels such as "{label}"' in notes[0]


@pytest.mark.parametrize(
    "write",
    [
        lambda graph: "\n".join(nx.generate_graphml(graph)),
        lambda graph: "\n".join(nx.generate_gml(graph)),
        lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    ],
)
def test_figures_of_the_whole_graph(build, settle, notes, write):
    graph = nx.Graph([("bbu", "a"), ("a", "b")], year=2020, bandwidth_mhz=20, frequency_ghz=3.5)
    build(0, topology=write(graph))
    assert '"year", "bandwidth_mhz", "frequency_ghz"' in notes[0]
    graph.graph.update(bandwidth_mbps=100, delay_ms=2, cpu_ghz=8)
    maps = ["capacity=graph.bandwidth_mbps", "delay=graph.delay_ms", "cpu=graph.cpu_ghz"]
    network = settle({"map": maps}, 0, topology=write(graph)).network
    assert {(link.capacity_bps, link.delay_ms) for link in network.links} == {(1e8, 2)}
    assert {node.cpu_hz for node in network.nodes} == {8e9}
