"""Names by their words and units, and `--map`."""

import io
import json
import re

import openpyxl
import pytest

from bbu_controller.errors import BbuError


def in_camel_case(name):
    return re.sub("_(.)", lambda found: found[1].upper(), name)


@pytest.mark.parametrize("spell", [str, str.upper, str.lower, in_camel_case])
@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("input_size_bytes", "bits", 16),
        ("bits (kbyte)", "bits", 16e3),
        ("kbit_size", "bits", 2e3),
        ("TaskDataSize (Mbit)", "bits", 2e6),
        ("size_in_KiByte", "bits", 16384),
        ("RequiredCPUCycles", "cycles", 2),
        ("Gigacycles", "cycles", 2e9),
        ("Task Length (MI)", "cycles", 2e6),
        ("intensity [cycles/byte]", "cycles", 2.5e4),
        ("Latency_Requirement_ms", "deadline_ms", 2),
        ("t_max_s", "deadline_ms", 2e3),
        ("ms_deadline", "deadline_ms", 2),
        ("maxTxPowerdBm", "max_power_w", 10**-2.8),
        ("P_max (mW)", "max_power_w", 2e-3),
        ("device_power_dbm", "max_power_w", 10**-2.8),
        ("device_tx_power_w", "max_power_w", 2),
        ("power_level_dbm", "max_power_w", 10**-2.8),
        ("execution_deadline_ms", "deadline_ms", 2),
        ("Processing deadline (ms)", "deadline_ms", 2),
        ("computation_cost_mcycles", "cycles", 2e6),
        ("complexity_mcycles", "cycles", 2e6),
        ("cycles_used", "cycles", 2),
        ("cycles_per_input_bit", "cycles", 2e5),
        ("cycles_per_data_bit", "cycles", 2e5),
        ("cycles_required_per_bit", "cycles", 2e5),
        ("CPU cycles for one bit", "cycles", 2e5),
        ("Mcycles/Mbit", "cycles", 2e5),
    ],
)
def test_a_name_in_any_case_order_or_prefix(build, spell, name, field, value):
    (task,) = build(tasks=f"id,{spell(name)}\na,2").tasks
    assert getattr(task, field) == pytest.approx(value)


@pytest.mark.parametrize(
    "name",
    [
        "output_size_kbit",
        "ram_mb",
        "cpu_usage",
        "duty_cycle",
        "execution_time_ms",
        "rsrp_dbm",
        "data_rate_mbps",
        "DataType",
        "deadline_met",
        "priority",
        "output_size",
        "prompt_tokens",
        "distance_m",
        "fps",
        "processing_delay_ms",
        "device_power_w",
        "MobilePower (mW)",
        "bs_power_dbm",
        "avg_power_w",
        "resolution_w",
    ],
)
def test_another_quantity_is_named_and_not_read(build, notes, name):
    known = "bits" if "cycle" in name or "cpu" in name else "cycles"
    assert build(tasks=f"{known},{name}\n3,2") == build(tasks=f"{known}\n3")
    assert f'Left the column "{name}" unused.' in notes[0]


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("cycles_millions", "load"),
        ("cycles (x10^6)", "load"),
        ("computation_density", "load"),
        ("DataSize(Mb)", "size"),
        ("sent_bytes", "size"),
        ("deadlines", "deadline"),
        ("deadline_slots", "deadline"),
        ("network_latency_ms", "deadline"),
        ("Frist_ms", "deadline"),
        ("user_cpu_speed", "local_cpu"),
        ("max_execution_time_ms", "deadline"),
        ("tolerable_waiting_time_ms", "deadline"),
        ("upload_deadline_ms", "deadline"),
        ("execution_deadline", "deadline"),
        ("absolute_deadline_s", "deadline"),
        ("cycles_per_output_bit", "load"),
    ],
)
def test_a_name_that_may_give_a_figure_stops_until_it_is_settled(build, name, key):
    table = f"id,{name}\na,2"
    with pytest.raises(BbuError, match=f"--map {key}=none"):
        build(tasks=table)
    assert build(tasks=table, map=[f"{key}=none"]) == build(tasks="id\na")


def test_a_telling_name_goes_before_a_vague_one(build):
    assert build(tasks="delay_ms,deadline_s\n5,2").tasks[0].deadline_ms == 2000
    with pytest.raises(BbuError, match="--map deadline=deadline:"):
        build(tasks="delay_ms,deadline\n5,2")


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("size,deadline\n3 kB,0.5 s", []),
        ("size,deadline\nkB,s\n3,0.5\n3,0.5", []),
        ("Größe;Frist\n3;0,5", ["size=größe:kB", "tasks.deadline=Frist:s"]),
        ("size,load,deadline\nkB,Mcycles,s\n3,1,0.5", []),
        ("D,T\n24000,500", ["bits=D", "deadline_ms=T"]),
        ("D,T\n24,50", ["size_kbit=D", "deadline=T:10ms"]),
        ("a:b,wait_s,deadline_ms\n3,.5,9", ["size=a:b:kbyte", "deadline_ms=wait_s"]),
        ("7 3 0.5\n8 3 0.5", ["size=2:kB", "deadline=3:s"]),
    ],
)
def test_ways_to_state_a_unit(build, table, flags):
    task = build(tasks=table, map=flags).tasks[0]
    assert (task.bits, task.deadline_ms) == (24e3, 500)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["deadline"], "Expected --map KEY=NAME"),
        (["dedline=T:ms"], 'Did you mean "deadline"'),
        (["deadline=U:ms"], 'No column has that name. There are "bits", "T"'),
        (["deadline=T"], "has no unit.*--map deadline=T:"),
        (["deadline=T:kg"], "Expected a unit such as ns, us, ms"),
        (["deadline=T:Hz"], "Expected a unit such as ns, us, ms"),
        (["deadline=T:s", "deadline_ms=T"], "gives deadline already"),
        (["sites.id=T"], "needs a file of --sites"),
        (["sheet=T"], "No file has that name"),
    ],
)
def test_a_wrong_map_is_refused(build, flags, words):
    with pytest.raises(BbuError, match=words):
        build(tasks="bits,T,cycles,delay_ms\n1,2,3,4", map=flags)


def test_a_map_goes_to_the_file_that_has_the_name(build):
    files = {"sites": "Mast,Breite,Länge\nm,48,11", "users": "who,lat,lon\nann,48,11.001"}
    (task,) = build(**files, map=["latitude=Breite", "longitude=Länge", "users.id=who"]).tasks
    assert (task.ue, task.rrh) == ("ann", "rrh-1")


def test_a_title_is_no_header_and_an_id_is_no_unit(build):
    assert build(tasks="Our upload sizes in kbit\nbits\n5").tasks[0].bits == 5
    assert [task.ue for task in build(tasks="ue\nMiles\nann").tasks] == ["Miles", "ann"]


def test_names_of_kinds_are_no_ids(build):
    assert [t.id for t in build(tasks="TaskName,bits\nar,1\nar,2").tasks] == ["task-1", "task-2"]


def test_processors_of_ues(build):
    table = "id,f_local_GHz,kappa\na,1.5,2e-27\nb,0.5,\nc,0,\nd,,"
    assert [t.local and dict(t.local) for t in build(tasks=table).tasks] == [
        {"cpu_hz": 1.5e9, "energy_coefficient": 2e-27},
        {"cpu_hz": 5e8, "energy_coefficient": 1e-27},
        None,
        None,
    ]
    with pytest.raises(BbuError, match='Line 2: "kappa" gives a wrong local_energy_coefficient'):
        build(tasks="kappa\n7")


def test_graphs_follow_the_same_rule(build, notes):
    nodes = [
        {"id": "bbu", "CPU (GHz)": 8, "maxTaskMHz": 2000, "ram_gb": 4},
        {"id": "far", "mips": 3000},
    ]
    links = [{"source": "bbu", "target": "far", "fibre_bw_Gbps": 1, "latency": "250us", "mtu": 9}]
    network = build(0, topology=json.dumps({"nodes": nodes, "links": links})).network
    assert [(node.cpu_hz, node.max_task_hz) for node in network.nodes] == [(8e9, 2e9), (3e9, None)]
    assert (network.links[0].capacity_bps, network.links[0].delay_ms) == (1e9, 0.25)
    for words in ('node attribute "ram_gb"', 'link attribute "mtu"'):
        assert words in "".join(notes)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_each_flag_finds_its_sheet_of_a_workbook(build):
    book = workbook(
        Notes=[["Survey"]],
        Sites=[["Our sites"], [], [None, "id", "x_m", "y_m"], [None, 7.0, 1.234, 0]],
        Users=[["x_m", "y_m"], [50, 0.5]],
        Jobs=[["size_kbit", "deadline_s"], [1.234, 0.07]],
    )
    assert build(sites=book, users=book, tasks=book) == build(
        sites="id,x_m,y_m\n7,1.234,0", users="x_m,y_m\n50,0.5", tasks="bits,deadline_ms\n1234,70"
    )


def test_sheets_that_are_alike_need_a_choice(build):
    book = workbook(Monday=[["bits"], [1]], Tuesday=[["bits"], [2]])
    with pytest.raises(BbuError, match='"Monday", "Tuesday" with --map sheet=NAME'):
        build(tasks=book)
    assert build(tasks=book, map=["sheet=tuesday"]).tasks[0].bits == 2


def test_the_sheets_that_are_not_read_are_named(build, notes):
    links, nodes = [["From", "To"], ["bbu", "a"]], [["Node", "CPU (GHz)"], ["a", 8]]
    build(0, topology=workbook(Links=links, Nodes=nodes))
    assert re.search('Read the sheet "Links", and not .*"Nodes"', notes[0])
