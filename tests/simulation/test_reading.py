"""Traces from JSON, and from CSV with arrival times."""

import gzip
import json

import pytest

from bbu_controller.emulators.demo_network import CLASSES
from bbu_controller.errors import BbuError
from bbu_controller.scenarios import generate
from bbu_controller.simulation import read_trace
from tests.shared import SHARED, needs_shared
from tests.simulation.examples import document, task, trace

PRESET = generate("paper", tasks=2)


@pytest.fixture
def read(tmp_path):
    def read(content, **how):
        path = tmp_path / "log"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trace(path, **{"scenario": PRESET} | how)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "arrival_ms\n100\n1600\n350",
        "Time (s);Note\n0,1;a\n1,6;b\n0,35;c",
        "created_us\n0\n1500000\n250000",
        "timestamp\n1700000000\n1700000001.5\n1700000000.25",
        "timestamp\n1700000000000\n1700000001500\n1700000000250",
        "TIMESTAMP\n2023-12-31 23:59:59.5000000\n2024-01-01 00:00:01\n2023-12-31 23:59:59.75",
        "arrival\n2024-03-31T01:59:59+01:00\n2024-03-31T03:00:00.5+02:00\n2024-03-31T00:59:59.25Z",
        "time;x\n01.02.2024 23:59:59,5;a\n02.02.2024 00:00:01;b\n01.02.2024 23:59:59,75;c",
        "time\n1/2/24 11:59:59.5 AM\n1/2/24 12:00:01 PM\n1/2/24 11:59:59.75 am",
        "date,time\n9 Mar 2024,23:59:59.5\n10 Mar 2024,0:00:01\n9 Mar 2024,23:59:59.75",
        "time\n08:00:00\n08:00:01.5\n08:00:00.25",
    ],
)
def test_times_count_from_the_first_arrival(read, text):
    assert [task.created_ms for task in read(text).tasks] == [0, 1500, 250]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("arrival_ms\n", "only a header"),
        ("id,cycles\na,1", "Expected a column of arrival times"),
        ("time\n1\n2", 'The numbers under "time" have no unit'),
        ("time_ms\n1\nsoon", 'Line 3: Expected a number under "time_ms", not "soon"'),
        ("time_ms,id\n1,a\n,b", 'Line 3: The cell under "time_ms" is empty'),
        ("time_s\n0\n1e300", "Line 3: It arrives over"),
        ("time\n2024-01-01 10:00\n2024-01-01 25:00", "Line 3: Expected a time such as"),
        ("time\n2024-01-01 10:00\n2024-02-30 10:00", "Line 3: Expected dates in one format"),
        ("time\n17:03.9", "Line 2: Expected a time such as"),
        ("time\n01/02/2024 10:00\n02/02/2024 10:00", "Line 3: It is unclear which is the day"),
        ("time\n2024-01-01 10:00Z\n2024-01-01 10:01", "Line 3: Expected a time zone in all rows"),
        ("time\n23:59:59\n00:00:01", "Line 3: .* may be on the next day"),
        ("time_ms,id\n1,a\n2,a", "Line 3: .* is on line 2 too"),
        ("time_ms,deadline_ms\n1,0", 'Line 2: "deadline_ms" gives a wrong deadline_ms'),
        ("time_ms,rrh\n1,roof", 'Line 2: No RRH is called "roof"'),
        ("time_ms,allowed_nodes\n1,moon", 'Line 2: No node is called "moon"'),
    ],
)
def test_a_bad_table_is_refused_with_place_and_cause(read, text, message):
    with pytest.raises(BbuError, match=f"(?s)log: .*{message}"):
        read(text)


def test_the_file_goes_first_and_the_notes_tell_what_supplied_the_rest(read):
    notes = []
    text = "time_ms,user,size_kbyte\n0,ann,2\n1,bob,3\n2,cy,4\n3,ann,5"
    tasks = read(text, note=notes.append).tasks
    assert [(t.ue, t.bits, t.cycles) for t in tasks] == [
        ("ue-1", 16e3, 1e6),
        ("ue-2", 24e3, 1e6),
        ("ue-1", 32e3, 1e6),
        ("ue-1", 40e3, 1e6),
    ]
    assert "takes cycles, deadline_ms, max_power_w from" in "".join(notes)
    assert "Dealt the 3 users" in "".join(notes)


def test_in_the_district_a_deadline_brings_the_sizes_of_its_class(read):
    tasks = read("time_ms,deadline_ms\n0,20\n0,70\n0,900", scenario=None).tasks
    for each, kind in zip(tasks, CLASSES, strict=True):
        assert kind.cycles / 1.5 <= each.cycles <= kind.cycles * 1.5


def test_sizes_can_follow_any_column(read):
    text = "time_ms,Tokens In,out\n0,10,0\n1,30,8"
    tasks = read(text, bits_from="tokens_in", cycles_from="out").tasks
    assert [(t.bits, t.cycles) for t in tasks] == [(5e4, 1), (1.5e5, 2e6)]
    with pytest.raises(BbuError, match='No column is called "words"'):
        read(text, bits_from="words")


def test_json_is_told_from_csv_by_its_content(read):
    data = gzip.compress(json.dumps(document(task(1))).encode("utf-16"))
    assert read(data, scenario=None) == trace(task(1))


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"tasks": []}, "/tasks"),
        ({"tasks": [task(1, created_ms=None)]}, "/tasks/0/created_ms"),
        ({"tasks": [task(1), task(1)]}, "/tasks/1/id"),
        ({"tasks": [task(1, rrh="roof")]}, "/tasks/0/rrh"),
        ({"csi": [{"rrh": "rrh-1", "ue": "ue-1", "re": [1, 2], "im": [0]}]}, "/csi/0/re"),
        ({"round_ms": 0}, "/round_ms"),
    ],
)
def test_bad_json_is_refused_with_a_pointer(read, change, pointer):
    with pytest.raises(BbuError) as refusal:
        read(json.dumps(document(task(1)) | change), scenario=None)
    assert [fault.pointer for fault in refusal.value.faults] == [pointer]


@needs_shared
def test_a_real_log_of_requests():
    (path,) = (SHARED / "data/azure-llm").glob("*.csv")
    tasks = read_trace(path, scenario=PRESET, cycles_from="GeneratedTokens").tasks
    assert (len(tasks), tasks[1].created_ms, tasks[-1].created_ms) == (8819, 52, 3_435_948.056)
    assert sum(task.cycles for task in tasks) == pytest.approx(8819e6)
    assert len(read_trace(path, scenario=PRESET).tasks) == 8819


def test_numbers_under_symbols_stop_it_unless_sizes_follow_a_column(read):
    text = "arrival_ms,D,C,tau\n0,800000,5e7,15\n10,600000,4e7,20"
    with pytest.raises(BbuError, match=r'(?s)"D", "C", "tau" are.*--map size=NAME:UNIT'):
        read(text)
    task = read(text, mapping=["size=D:bit", "load=C:cycles", "deadline=tau:ms"]).tasks[0]
    assert (task.bits, task.cycles, task.deadline_ms) == (8e5, 5e7, 15)
    assert read(text, bits_from="D").tasks


def test_an_absolute_deadline_counts_from_the_arrival(read):
    text = "arrival_s,absolute_deadline_ms\n1,1020\n2,2030"
    with pytest.raises(BbuError, match="--map deadline=absolute_deadline_ms-arrival_s"):
        read(text)
    tasks = read(text, mapping=["deadline=absolute_deadline_ms-arrival_s"]).tasks
    assert [(task.created_ms, task.deadline_ms) for task in tasks] == [(0, 20), (1000, 30)]


def test_a_log_under_other_names_with_loads_per_bit_and_processors(read):
    text = "GenerationTime,TaskSize,CyclesPerBit,DDL,local_cpu_mhz\n2,3,500,0.2,800\n4,5,100,0.3,"
    flags = ["arrival=GenerationTime:s", "size=TaskSize:kbit", "deadline=DDL:s"]
    first, second = read(text, mapping=flags).tasks
    assert (first.cycles, first.deadline_ms, first.local.cpu_hz) == (1.5e6, 200, 8e8)
    assert (second.created_ms, second.cycles, second.local) == (2000, 5e5, None)
    with pytest.raises(BbuError, match=r"(?s)--map size=TaskSize.*--map deadline=DDL"):
        read(text)
