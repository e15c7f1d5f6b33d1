"""Small files in the forms that public data sets and simulators use."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io

from bbu_controller.deciding import decide
from bbu_controller.errors import BbuError

FILES = Path(__file__).with_name("files")
LINK_DELAY_MAPS = ["cpu=NodeCap:GHz", "capacity=LinkFwdCap:Mbps", "delay=LinkDelay:ms"]
FOG_MAPS = ["cpu=IPT:MIPS", "capacity=BW:Mbps", "delay=PR:ms"]


def figures(scenario):
    return [(task.bits, task.cycles, task.deadline_ms) for task in scenario.tasks]


def vectors(scenario):
    """(RRH, UE, antenna)"""
    shape = len(scenario.network.rrhs), len(scenario.tasks), -1
    return np.reshape([channel.vector() for channel in scenario.csi], shape)


def test_headers_with_prefixes(build):
    scenario = build(tasks=FILES / "tasks_prefixed_headers.csv")
    assert figures(scenario) == [(8e5, 5e7, 15), (1.2e6, 9e7, 25)]
    assert decide(scenario).accepted == []


def test_headers_with_no_units(build):
    file = FILES / "tasks_nothing_read.csv"
    with pytest.raises(BbuError, match=r"(?s)--map size=TaskSize:UNIT.*--map deadline=DDL:UNIT"):
        build(tasks=file)
    mapped = build(tasks=file, map=["size=TaskSize:kbit", "deadline=DDL:s"])
    assert figures(mapped) == [(6e4, 1.8e7, 2e4), (4.5e4, 3.15e7, 3.5e4)]


def test_cycles_per_bit_are_a_load(build):
    assert [t.cycles for t in build(tasks=FILES / "tasks_cycles_per_bit.csv").tasks] == [1e8, 1e8]


def test_a_longest_delay_is_a_deadline(build):
    (task,) = build(tasks=FILES / "tasks_max_delay.csv").tasks
    assert (task.deadline_ms, task.max_power_w) == (15, 0.5)


@pytest.mark.parametrize(
    ("flag", "name", "words"),
    [
        ("tasks", "tasks_header_only.csv", "only a header"),
        ("tasks", "tasks_trace_same_user.csv", "bbu simulate"),
        ("topology", "link_delay.graphml", "NodeCap.*cpu=NAME.*capacity=NAME.*delay=LinkDelay"),
        ("topology", "pixel_dist.json", '"dist".*pixels.*length=none'),
        ("channels", "one_bs_subcarriers.npy", "6, 1, 8, 16.*--axes NAME,NAME,NAME,NAME "),
        ("users", "users_two_cities.csv", "too far apart for the preset's RRHs.*Give --sites"),
    ],
)
def test_what_stops_and_why(build, flag, name, words):
    with pytest.raises(BbuError, match=f"(?s){name}: .*{words}"):
        build(**{flag: FILES / name})


@pytest.mark.parametrize(
    ("name", "maps", "cpu_hz", "capacity_bps", "delay_ms"),
    [
        ("units_in_names.graphml", [], {"bbu": 8e9, "far": 8e9}, 1e7, 25),
        ("link_delay.graphml", LINK_DELAY_MAPS, {"bbu": 2e9, "far": 2e9}, 1e7, 25),
        ("length_in_metres.graphml", [], {"bbu": 1e9, "far": 1e9}, 4e8, 0.067),
        ("pixel_dist.json", ["length=none"], {"bbu": 1e9, "suburb": 1e9}, 4e8, 10),
        ("yed_labels.graphml", [], {"bbu": 1e9, "metro": 1e9}, 4e8, 10),
        ("gephi.gexf", [], {"bbu": 1e9, "far": 1e9}, 4e8, 0.0668),
        ("sndlib.xml", [], {"bbu": 1e9, "far": 1e9}, 4e8, 0.0668),
        ("fog_entity_link.json", FOG_MAPS, {"0": 1e8, "1": 9e8}, 5e7, 2),
    ],
)
def test_two_nodes(build, settle, name, maps, cpu_hz, capacity_bps, delay_ms):
    file = FILES / name
    network = (settle({"map": maps}, 0, topology=file) if maps else build(0, topology=file)).network
    assert {node.id: node.cpu_hz for node in network.nodes} == cpu_hz
    assert network.bbu_node == next(iter(cpu_hz))
    (link,) = network.links
    assert (link.capacity_bps, link.delay_ms) == (capacity_bps, pytest.approx(delay_ms, rel=1e-3))


def test_marks_as_booleans(build):
    nodes = build(0, topology=FILES / "boolean_internal.graphml").network.nodes
    assert {node.id: node.cpu_hz for node in nodes} == {"bbu": 1e9, "peer": 0, "joint": 0}


@pytest.mark.parametrize("name", ["struct.mat", "re_im.mat", "cell_per_rrh.mat"])
def test_matlab_containers(build, name):
    parts = scipy.io.loadmat(FILES / "re_im.mat")
    channels = vectors(build(channels=FILES / name))
    assert channels.shape == (2, 6, 8)
    np.testing.assert_allclose(channels, parts["H_real"] + 1j * parts["H_imag"], rtol=1e-6)


def test_one_subcarrier(build, settle):
    file = FILES / "subcarriers.npy"
    first = settle({"axes": "rrh,ue,antenna,subcarrier"}, channels=file)
    np.testing.assert_allclose(vectors(first), np.load(file)[..., 0], 1e-6)
    third = build(channels=file, axes="rrh,ue,antenna,subcarrier=3")
    np.testing.assert_allclose(vectors(third), np.load(file)[..., 2], 1e-6)

    file = FILES / "one_bs_subcarriers.npy"
    expected = np.load(file)[None, :, 0, :, 0]
    found = settle({"axes": "ue,ue_antenna,antenna,subcarrier"}, channels=file)
    np.testing.assert_allclose(vectors(found), expected, 1e-6)


def test_one_draw_of_stacked_rrhs(build, settle):
    file = FILES / "stacked_realisations.mat"
    stacked = scipy.io.loadmat(file)["H"] * np.sqrt(2e-11)
    seventh = build(channels=file, axes="rrh:4+antenna,draw=7,ue", scale="noise")
    first = settle({"axes": "rrh:4+antenna,draw,ue", "scale": "noise"}, channels=file)
    for draw, scenario in ((0, first), (6, seventh)):
        expected = [stacked[4 * rrh : 4 * rrh + 4, draw].T for rrh in range(4)]
        np.testing.assert_allclose(vectors(scenario), expected, 1e-6)


def test_gains_alone(build):
    scenario = build(channels=FILES / "gains_only.mat")
    expected = 10 * np.log10(scipy.io.loadmat(FILES / "gains_only.mat")["beta"])
    np.testing.assert_allclose([channel.gain_db for channel in scenario.csi], expected.ravel())
    assert decide(scenario).accepted


def test_of_too_many_sites_those_near_the_users_stay(build, notes):
    users = "lat,lon\n31.0001,121.0001\n31.1,121.1001"
    scenario = build(sites=FILES / "sites_1100.csv", users=users, tasks="id,rrh\na,\nb,1099")
    kept = {rrh.id for rrh in scenario.network.rrhs}
    assert kept >= {"0", "1", "40", "820", "821", "1099"}
    assert any("Kept the 7 of 1,100 sites" in note for note in notes)
    assert len(build(sites=FILES / "sites_1100.csv").tasks) == 30


@pytest.mark.parametrize("name", ["sites_prefixed.csv", "sites_sectors.csv", "sites.xlsx"])
def test_sites(build, name):
    ids = "ab" if name.endswith("xlsx") else "78"
    clean = "id,lat,lon\n{},48.141,11.575\n{},48.139,11.579".format(*ids)
    assert build(sites=FILES / name) == build(sites=clean)


def test_a_number_under_rrh_is_the_id_of_a_site(build):
    scenario = build(sites=FILES / "sites_bs_id.csv", tasks=FILES / "tasks_rrh_number.csv")
    assert [rrh.id for rrh in scenario.network.rrhs] == ["2", "1"]
    assert scenario.tasks[0].rrh == "1"
