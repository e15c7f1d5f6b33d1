"""Files in the forms of public logs and data sets, whose names or values mislead a reader."""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.experiments.commands import bbu

INPUTS = Path(__file__).with_name("inputs")


@pytest.fixture(autouse=True)
def _among_the_inputs(monkeypatch):
    monkeypatch.chdir(INPUTS)


def refusal(command):
    result = bbu(*shlex.split(command), status=2)
    assert result.stdout == ""
    return result.stderr


def played(command, policy="edf"):
    """Return the result of a policy, and what the command said."""
    result = bbu("simulate", *shlex.split(command), "--policy", policy, "--json")
    return json.loads(result.stdout)["results"][0], result.stderr


def written(command):
    result = bbu("scenario", *shlex.split(command))
    return json.loads(result.stdout), result.stderr


def has_row(text, *cells):
    return re.search(r"\s+".join(map(re.escape, cells)) + r"\s*$", text, re.MULTILINE)


@pytest.mark.parametrize(
    ("file", "offer", "flags"),
    [
        ("absolute-deadline.csv", "by 20 to 40 ms", "--map deadline=deadline_s-arrival_time_s"),
        (
            "absolute-deadline-bare.csv",
            "by 0.02 to 0.04",
            "--map arrival=arrival_time:UNIT --map deadline=deadline-arrival_time:UNIT",
        ),
    ],
)
def test_deadlines_that_follow_the_arrivals(file, offer, flags):
    said = refusal(f"simulate {file}")
    assert all(words in said for words in (offer, *flags.split()))
    result, said = played(f"{file} {flags.replace('UNIT', 's')}")
    assert (result["tasks"], result["served"]) == (4, 1)
    assert has_row(said, "20 to 40 ms")


@pytest.mark.parametrize("policy", ["edf", "schedule"])
@pytest.mark.parametrize(("file", "tasks"), [("users-with-sites.csv", 8), ("moving-user.csv", 4)])
def test_users_stand_at_the_sites_that_their_tasks_name(file, tasks, policy):
    result, _ = played(f"{file} --sites moving-sites.csv", policy)
    assert (result["tasks"], result["served"]) == (tasks, tasks)


def test_a_user_with_a_position_is_said_not_to_move(tmp_path):
    (users := tmp_path / "users.csv").write_text("user,x_m,y_m\ncar,20,0")
    result, said = played(f"moving-user.csv --sites moving-sites.csv --users {users}")
    assert result["served"] == 2
    assert "Users do not move" in said


def test_a_coarse_clock_stops_until_its_tasks_are_spread_or_kept():
    assert re.search("too coarse.*--spread-ms 1000", refusal("simulate whole-seconds.csv"))
    assert played("whole-seconds.csv --spread-ms 1000")[0]["served"] == 300
    assert played("whole-seconds.csv --spread-ms 0")[0]["served"] < 200


def test_a_timestamp_goes_before_a_time_taken():
    _, said = played("time-taken.csv")
    assert has_row(said, "arrival", "timestamp", "date and time", "0 to 540 s")
    assert '"time_ms" unused' in said


def test_a_measured_latency_is_no_deadline():
    assert "--map deadline=none" in refusal("simulate measured-latency.csv")
    assert played("measured-latency.csv --map deadline=none")[0]["served"] == 3


def test_one_message_has_all_that_a_log_needs():
    said = refusal("simulate request-log.csv")
    for words in ("timestamp=NAME", "--bits-from", "--cycles-from", '"num_steps": 30; 40; 30'):
        assert words in said
    assert "=prompt_length" not in said
    flags = "--map timestamp=gmt_create --bits-from prompt_length --cycles-from exec_seconds"
    assert played(f"request-log.csv {flags}")[0]["tasks"] == 3


def test_json_lines_are_a_table():
    assert '"input_length": 400; 230' in refusal("simulate trace.jsonl")
    result, said = played("trace.jsonl --map arrival=timestamp:ms --bits-from input_length")
    assert result["tasks"] == 2
    assert has_row(said, "arrival", "timestamp", "ms", "0 to 40 ms")


@pytest.mark.parametrize(
    ("command", "rows", "left"),
    [("empty-arrivals.csv --map arrival=creation_time:s", 4, 2), ("zero-size.csv", 3, 1)],
)
def test_bad_rows_are_skipped_and_counted_on_request(command, rows, left):
    assert f"2 of {rows} rows, add: --skip-bad-rows" in refusal(f"simulate {command}")
    result, said = played(f"{command} --skip-bad-rows")
    assert result["tasks"] == left
    assert f"Skipped 2 of {rows} rows" in said


def test_a_link_in_both_directions_has_the_lower_capacity():
    links = written("--topology two-directions.json")[0]["network"]["links"]
    assert {link["b"]: link["capacity_bps"] for link in links} == {"fog": 6e7, "cloud": 3e8}


@pytest.mark.parametrize(
    ("file", "name", "field", "value"),
    [
        ("device-power.csv", "device_power_w", "max_power_w", 0.5),
        ("extra-column.csv", "fps", "deadline_ms", 40),
    ],
)
def test_another_quantity_is_named_as_unused(file, name, field, value):
    scenario, said = written(f"--tasks {file}")
    assert [task[field] for task in scenario["tasks"]] == [value, value]
    assert f'"{name}" unused' in said


def test_no_unit_is_favoured():
    said = refusal("scenario --tasks size-in-mb.csv")
    assert "size=input_data_mb:UNIT (UNIT: bit, byte, kbit, kbyte, Mbit, Mbyte)" in said
    assert said.count("Mbit") == said.count("Mbyte") == 1
    scenario, said = written("--tasks size-in-mb.csv --map size=input_data_mb:Mbyte")
    assert [task["bits"] for task in scenario["tasks"]] == [3.2e6, 20.8e6]
    assert has_row(said, "size", "input_data_mb", "Mbyte", "3.2 to 20.8 Mbit")


def test_processors_of_ues_are_shown():
    _, said = written("--tasks local-cpu.csv")
    assert has_row(said, "local_cpu", "local_cpu_ghz", "GHz", "1 to 1.2 GHz")
    assert "--map local_cpu=none" in said
    assert "local" not in written("--tasks local-cpu.csv --map local_cpu=none")[0]["tasks"][0]


def test_one_message_has_the_problems_of_every_file(tmp_path):
    (links := tmp_path / "links.csv").write_text("source,target,delay\nbbu,edge,2")
    said = refusal(f"simulate zero-size.csv --topology {links} --sites time-taken.csv")
    for words in ("3 files", "delay=delay:UNIT", "latitude=NAME", "Line 3", "Line 4"):
        assert words in said
