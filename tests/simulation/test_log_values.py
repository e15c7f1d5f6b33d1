"""What the values of a log show, whatever its names say."""

import json

import numpy as np
import pytest

from bbu_controller.errors import BbuError
from bbu_controller.scenarios import generate
from bbu_controller.simulation import demo_trace, read_trace

PRESET = generate("paper", tasks=2)


@pytest.fixture
def read(tmp_path):
    def read(text, **how):
        (path := tmp_path / "log").write_text(text)
        return read_trace(path, **{"scenario": PRESET} | how).tasks

    return read


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize("rows", [5, 30, 300])
@pytest.mark.parametrize("seed", range(4))
def test_absolute_deadlines_stop_it_and_relative_ones_do_not(read, seed, rows):
    rng = np.random.default_rng(seed)
    arrivals = np.sort(rng.integers(0, 1000, rows))
    for budgets in (rng.integers(10, 100, rows), rng.integers(1000, 1100, rows)):
        relative = read(table("arrival_ms,deadline_ms", arrivals, budgets))
        assert [task.deadline_ms for task in relative] == budgets.tolist()
        absolute = table("arrival_s,deadline_ms", arrivals / 1e3, arrivals + budgets)
        with pytest.raises(BbuError, match="--map deadline=deadline_ms-arrival_s,"):
            read(absolute)
        assert read(absolute, mapping=["deadline=deadline_ms-arrival_s"]) == relative


def test_a_deadline_that_is_named_is_read_as_it_stands_with_a_note(read):
    notes, text = [], "a,b\n10,10.03\n11,11.02"
    tasks = read(text, mapping=["arrival=a:s", "deadline=b:s"], note=notes.append)
    assert [task.deadline_ms for task in tasks] == [10_030, 11_020]
    assert '"b" follows "a"' in "".join(notes)


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("created,due\n2024-01-01 23:59:59.99,2024-01-02 00:00:00.02", "deadline=due-created"),
        ("timestamp,deadline_s\n1700000000.00,1700000000.03", "deadline=deadline_s-timestamp"),
    ],
)
def test_deadlines_as_timestamps(read, text, flag):
    with pytest.raises(BbuError, match=f"--map {flag},"):
        read(text)
    assert read(text, mapping=[flag])[0].deadline_ms == pytest.approx(30, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "values", "is_read"),
    [
        ("latency_ms", [20, 50, 100], True),
        ("delay_ms", [33, 16, 33, 16], True),
        ("max_latency_ms", [3.1, 8.4, 6.2], True),
        ("Latency requirement (ms)", [3.1, 8.4, 6.2], True),
        ("e2e_delay_ms", [31, 18, 26], False),
        ("latency_ms", [10 + i % 23 for i in range(200)], False),
    ],
)
def test_a_latency_is_a_deadline_if_its_name_or_its_values_show_it(read, name, values, is_read):
    text = table(f"time_s,{name}", range(len(values)), values)
    if not is_read:
        with pytest.raises(BbuError, match="what each task took"):
            read(text)
    tasks = read(text, mapping=[] if is_read else [f"deadline={name}"])
    assert [task.deadline_ms for task in tasks] == values


@pytest.mark.parametrize(
    ("text", "times_ms"),
    [
        ("timestamp,time_ms\n10:00:00,5\n10:00:04,6\n10:00:09,7", [0, 4000, 9000]),
        ("timestamp,time_ms\n1700000000,5\n1700000004,6", [0, 4000]),
        ("timestamp,time_ms\n10:00:00,250\n10:00:00,750\n10:00:01,1100", [0, 500, 850]),
        ("timestamp,time_ms\n10:00:00,0\n10:00:00,7", [0, 7]),
        ("created,arrival_ms\n10:00:00,5\n10:00:04,6", [0, 1]),
    ],
)
def test_numbers_beside_timestamps_are_the_clock_only_if_they_can_be(read, text, times_ms):
    assert [task.created_ms for task in read(text)] == times_ms


def test_a_coarse_clock_spreads_the_tasks_of_each_step_evenly(read):
    text = table("timestamp", ["10:00"] * 20 + ["10:01"] * 10 + ["10:03"])
    with pytest.raises(BbuError, match="--spread-ms 60000"):
        read(text)
    expected = [*range(0, 60_000, 3000), *range(60_000, 120_000, 6000), 180_000]
    assert [task.created_ms for task in read(text, spread_ms=60_000)] == expected


@pytest.mark.parametrize(
    "text",
    [
        table("arrival_ms", [0, 1000, 2000] * 20),
        table("arrival_s", [0, 1, 2] * 3),
        table("arrival_s,deadline_s", [0, 1, 2] * 20, [5] * 60),
    ],
)
def test_bursts_that_are_periodic_small_or_not_urgent_get_a_note(read, text):
    notes = []
    assert {task.created_ms for task in read(text, note=notes.append)} == {0, 1000, 2000}
    assert "--spread-ms 1000" in "".join(notes)


@pytest.mark.parametrize("users", ["abcdabcd", None])
def test_each_task_comes_from_a_ue_of_the_site_that_it_names(read, users):
    sites = [1, 2, 3, 4, 4, 3, 2, 1]
    columns = (range(8), sites, users) if users else (range(8), sites)
    tasks = read(table("time_ms,site" + ",user" * bool(users), *columns), scenario=None)
    assert len({task.rrh for task in tasks}) == 4
    assert {(t.ue, t.rrh) for t in tasks} <= {(t.ue, t.rrh) for t in demo_trace().tasks}


ROWS = [
    {"arrival_ms": 5, "task": {"size_kbit": 1.5}, "allowed_nodes": ["bbu", "regional-1"]},
    {"task": {"size_kbit": 2}, "arrival_ms": 7.25, "note": None},
]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(json.dumps, ROWS)),
        "\r\n\r\n".join(map(json.dumps, ROWS)),
        json.dumps(ROWS, indent=1),
    ],
)
def test_json_objects_are_rows(read, text):
    assert read(text) == read("arrival_ms,size_kbit,allowed_nodes\n5,1.5,bbu|regional-1\n7.25,2,")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"time_ms": 1}\n{"time_ms": 2}\n{"time_ms": 3,}', "Line 3: Not valid JSON at column"),
        ('{"time_ms": 1}\n{"time_ms": 2}\n[3]', "Line 3: Expected a JSON object"),
        ('{"time_ms": 1}\n\n{"time_ms": NaN}', "Line 3: Expected a number"),
        ('[{"time_ms": 1}, {"time_ms": true}]', "Object 2: Expected a number"),
        ('[{"task": {}}]', "Expected rows"),
    ],
)
def test_a_bad_json_row_is_named(read, text, words):
    with pytest.raises(BbuError, match=words):
        read(text)


def test_skipped_rows_leave_the_clock_and_the_mean_size_to_the_others(read):
    times = "10:00:00", "soon", "10:00:01", "10:00:02", "10:00:03"
    text = table("timestamp,tokens,deadline_ms", times, [9, 9, 1, 3, ""], [0, 5, 5, 5, 5])
    tasks = read(text, bits_from="tokens", skip_bad_rows=True)
    assert [(task.created_ms, task.bits) for task in tasks] == [(0, 5e4), (1000, 1.5e5)]
    with pytest.raises(BbuError, match="Line 2"):
        read("time_ms,bits\n0,0", skip_bad_rows=True)


def test_a_timestamp_less_a_number_is_refused(read):
    with pytest.raises(BbuError, match="two numbers or two timestamps"):
        read("arrival_s,due\n0,10:00:00\n1,10:00:02", mapping=["deadline=due-arrival_s"])


def test_deadlines_as_times_of_day_may_span_the_day(read):
    text = "created,due\n06:00:00,06:00:01\n20:00:00,20:00:02"
    assert [t.deadline_ms for t in read(text, mapping=["deadline=due-created"])] == [1000, 2000]


def test_a_json_row_is_no_footer(read):
    assert len(read('{"time_ms": 1, "op": "product"}\n{"time_ms": 2, "op": "sum"}')) == 2


def test_sizes_may_follow_a_column_that_is_in_use(read):
    tasks = read("time_ms,tokens\n0,1\n1,3", bits_from="tokens", cycles_from="tokens")
    assert [(task.bits, task.cycles) for task in tasks] == [(5e4, 5e5), (1.5e5, 1.5e6)]
    tasks = read("time_ms,size_kbit\n0,1\n1,3", cycles_from="size_kbit")
    assert [(task.bits, task.cycles) for task in tasks] == [(1e3, 5e5), (3e3, 1.5e6)]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("ts\n1700000000007\n1700000001007", []),
        ("arrival_ts\n1700000000000000000\n1700000001000000000", []),
        ("ts_us\n5\n1000005", []),
        ("time\n[16/Nov/2023:18:15:46 +0000]\n[16/Nov/2023:19:15:47 +0100]", []),
        ("inter_arrival_ms\n30\n1000", ["arrival=inter_arrival_ms"]),
    ],
)
def test_other_forms_of_times(read, text, flags):
    assert [task.created_ms for task in read(text, mapping=flags)] == [0, 1000]


ROWS_12 = range(12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ts\n0\n0\n7\n7", "(?s)no unit.*--spread-ms"),
        (
            table("arrival_ms,deadline_ms", ROWS_12, [i + (20, 500)[i % 2] for i in ROWS_12]),
            "follows",
        ),
        (
            "arrival_s,absolute_deadline_s\n2,15\n4,20",
            "=absolute_deadline_s-arrival_s, or --map deadline=none\n",
        ),
        (table("time_s,latency_ms", ROWS_12, [12, 13, 14] * 4), "what each task took"),
        (table("time_ms", [369, 125, 74, 210] * 3), "does not rise"),
        (table("time_s,requests", ROWS_12, [276, 656] * 6), "count the tasks of each interval"),
        (table("arrival_ms", [*range(600_000, 600_012), -1]), "Line 14: .*far before.*skip-bad"),
        ("time_s,power_dbm\n0,-71\n1,-85", "(?s)seems to be received.*power=none"),
    ],
)
def test_values_that_belie_their_names_stop_it(read, text, words):
    with pytest.raises(BbuError, match=words):
        read(text)


def test_a_difference_with_no_unit_is_asked_for_as_a_difference(read):
    with pytest.raises(BbuError, match="--map deadline=b-a:UNIT"):
        read("a,b\n1,2", mapping=["arrival=a:s", "deadline=b-a"])
