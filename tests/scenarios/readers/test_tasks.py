import pytest

from bbu_controller.errors import BbuError

CLEAN = "id,cycles,size_kbit,deadline_ms\ncaméra,1500000,120.5,70\ndrone,2000000,1250,25.5\n"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
        "Tasks, by deadline\n\n" + CLEAN.replace("\n", "\n,,,\n") + "Total,3500000,1370.5,95.5",
        CLEAN.replace("1500000", '"1,500,000"').replace(",", ", ", 3),
        "# " + CLEAN.replace(",", "  "),
        "Deadline (s),Task ID,Load [Mcycles],SIZE (kB)\n"
        "0.07,caméra,1.5,15.0625\n.0255,drone,2,156.25",
    ],
)
def test_a_table_however_it_was_saved(build, saved):
    tasks = [(t.id, t.cycles, t.bits, t.deadline_ms) for t in build(tasks=saved).tasks]
    assert tasks == [("caméra", 1.5e6, 120_500, 70), ("drone", 2e6, 1_250_000, 25.5)]


def test_the_preset_fills_in_and_says_so(build, notes):
    first, second = build(
        tasks="ue,rrh,power_dBm,allowed_nodes,colour\ncar,2,20,bbu|regional-1,red\nbus,,30,,"
    ).tasks
    assert (first.ue, first.rrh, first.allowed_nodes) == ("car", "rrh-2", ["bbu", "regional-1"])
    assert (first.max_power_w, second.max_power_w, second.bits) == (0.1, 1, 1e5)
    assert '"colour" unused' in notes[0]
    assert "cycles, bits, deadline_ms" in notes[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("1250", "n/a"), 'Line 3: Expected a number under "size_kbit", not "n/a"'),
        (CLEAN.replace("1250", ""), "Line 3: .* is empty"),
        (CLEAN.replace("25.5", "-1"), "Line 3: .*above 0"),
        (CLEAN.replace("25.5", "25,5"), "Line 3: Expected 4 cells"),
        (CLEAN.replace("drone", "caméra"), "Line 3: .*is on line 2 too"),
        (CLEAN.replace("caméra", '"caméra'), "Line 2: A quote opens"),
        (CLEAN.replace("deadline_ms", "deadline"), '"deadline" may .*deadline=deadline:UNIT'),
        (CLEAN.replace("deadline_ms", "dedline_ms"), '"dedline_ms": 70; 25.5.*deadline=NAME'),
        (CLEAN.replace("kbit", "kb"), '"size_kb" .*kbyte'),
        ("id;bits\na;100.000", "Line 2: .*one way only"),
        ("deadline_s,deadline_ms\n1,1", "both give"),
        ("bits,rrh\n1,rrh-9", "Line 2: No RRH"),
        ("bits,allowed_nodes\n1,bbu|moon", "Line 2: No node"),
        ("1,2,3\n4,5,6", '"2": 2; 5.*--map size=NAME:UNIT'),
        (b"PK\x03\x04", "workbook"),
        ("", "empty"),
    ],
)
def test_a_fault_names_the_file_the_row_and_the_cause(build, text, words):
    with pytest.raises(BbuError, match=rf"(?s)tasks\.in: .*{words}"):
        build(tasks=text)


@pytest.mark.parametrize(
    "footer",
    [
        "Average,1750000,685.25,47.75",
        "Mean,1,2,3\nStd. dev.,1,2,3\nMedian,1,2,3\nMin,1,1,1",
        "min,1500000,120.5,25.5\nMAX:,2e6,1250,70",
        "Total,1,2,3\n\nSource: Smith, 2020",
        "* measured at noon\nAll sizes are before compression",
    ],
)
def test_a_footer_holds_no_tasks(build, notes, footer):
    assert build(tasks=CLEAN + footer) == build(tasks=CLEAN)
    assert "from line 4 on" in notes[0]


@pytest.mark.parametrize(
    "table",
    [
        "user,bits\nAnn,1\nMin,5\nMax,2\nTotal,8",
        "kind,bits\naverage,1\nlarge,5\naverage,2",
        "bits,operation\n1,sum\n5,sum\n2,sum",
    ],
)
def test_a_row_that_only_sounds_like_a_footer_stays(build, table):
    assert [task.bits for task in build(tasks=table).tasks] == [1, 5, 2]


@pytest.mark.parametrize("name", ["workload", "cpu_cycles"])
def test_cells_may_state_cycles_per_bit(build, name):
    table = f"size_kbit,{name}\n80,1000 cycles/bit\n80,800 cycles/byte"
    assert [task.cycles for task in build(tasks=table).tasks] == [8e7, 8e6]
    with pytest.raises(BbuError, match=r"Line 4: .*a unit like the others"):
        build(tasks=f"{table}\n80,5 Mcycles")


@pytest.mark.parametrize(
    ("names", "cells", "flag", "field", "value"),
    [
        ("cpu_cycle_density", "500", "load=cpu_cycle_density:cycles/bit", "cycles", 4e7),
        ("Intensity (cycles)", "500 cycles/bit", "load=Intensity (cycles)", "cycles", 4e7),
        ("Complexity (cycles)", "5e7", "load=Complexity (cycles):cycles", "cycles", 5e7),
        ("cycles_bit", "500", "load=cycles_bit:cycles/bit", "cycles", 4e7),
        ("cycles_per_mb", "5e8", "load=cycles_per_mb:cycles/Mbit", "cycles", 4e7),
        ("Deadline (min)", "2", "deadline=Deadline (min):min", "deadline_ms", 120_000),
        ("arrival_s,abs_ddl_ms", "1.5,1520", "deadline=abs_ddl_ms-arrival_s", "deadline_ms", 20),
        ("Release,Due", "1000,1090", "deadline=Due-Release:ms", "deadline_ms", 90),
        ("cycles,tau", "5e6,0.02", "deadline=tau:s", "deadline_ms", 20),
    ],
)
def test_an_unclear_figure_stops_until_a_flag_names_it(settle, names, cells, flag, field, value):
    (task,) = settle({"map": [flag]}, tasks=f"size_kbit,{names}\n80,{cells}").tasks
    assert getattr(task, field) == pytest.approx(value)


def test_a_doubtful_name_is_harmless_beside_a_plain_one(build):
    table = "deadline_ms,max_execution_time_ms,execution_deadline_ms,cycles,cycle_density"
    (task,) = build(tasks=f"{table}\n20,5,6,1e7,500").tasks
    assert (task.deadline_ms, task.cycles) == (20, 1e7)


def test_numbers_under_symbols_stop_it_until_each_main_figure_is_settled(build):
    table = "id,D,W,deadline_ms,priority\na,8e5,5e7,20,1"
    with pytest.raises(BbuError, match=r'(?s)"D", "W" are.*--map size=none.*--map load=none'):
        build(tasks=table)
    with pytest.raises(BbuError, match=r'(?s)under "W" are.*--map load=NAME:UNIT'):
        build(tasks=table, map=["size=D:bit"])
    assert build(tasks=table, map=["size=D:bit", "load=none"]).tasks[0].cycles == 1e6
    assert build(tasks=table, map=["size=D:bit", "load=W:cycles"]).tasks[0].cycles == 5e7
    assert build(tasks="bits,cycles,deadline_ms,Q\n1,2,3,4").tasks
    assert build(tasks="Aufgabe,bits\n1,5\n2,5\n3,5").tasks
