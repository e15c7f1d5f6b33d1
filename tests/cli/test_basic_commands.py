"""`bbu scenario`, `bbu solve` and `bbu verify`."""

import inspect
import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from bbu_controller.cli import app
from bbu_controller.cli.decision_tables import si
from bbu_controller.cli.solve import solve
from bbu_controller.scenarios import PRESETS, generate
from bbu_controller.schemas import Options, Scenario, parse
from tests.schemas.documents import example, task


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bbu(line, stdin=None):
    text = json.dumps(stdin) if isinstance(stdin, dict) else stdin
    return CliRunner().invoke(app, line, input=text, catch_exceptions=False)


def test_help_imports_nothing_heavy():
    code = "import sys, bbu_controller.cli; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "typer" in modules.split()
    assert not {"numpy", "pydantic", "fastapi", "sqlalchemy", "httpx"} & set(modules.split())


def test_every_option_is_a_flag_and_every_preset_is_in_the_help():
    for_pools_only = {"reliability"}
    assert set(Options.model_fields) - for_pools_only <= set(inspect.signature(solve).parameters)
    text = bbu("scenario --help").stdout
    assert all(preset in text for preset in PRESETS)


def test_solve_verify_and_bound_take_schedules(tmp_path):
    bbu("scenario tiny --seed 2 -o plain.json")
    table = bbu("solve plain.json --schedule").stdout
    assert all(part in table for part in ("Schedules", "█", "peak load", "J: transmit"))
    decision = bbu("solve plain.json --schedule --json").stdout
    verdict = json.loads(bbu("verify plain.json - --schedule --json", decision).stdout)
    summary = json.loads(decision)["summary"]
    assert verdict["valid"]
    assert verdict["summary"]["objective"] == pytest.approx(summary["objective"])
    bound = json.loads(bbu("bound plain.json --schedule --json").stdout)
    assert bound["accepted_upper_bound"] == summary["accepted_upper_bound"]

    bbu("scenario tiny --set schedule=true -o scheduled.json")
    assert "Schedules" in bbu("solve scheduled.json").stdout
    assert "Schedules" not in bbu("solve scheduled.json --no-schedule").stdout


def test_scenario_writes_what_generate_returns():
    result = bbu("scenario mixed --seed 3 --tasks 4 --set antennas=2 --set deadline_ms=10,50")
    expected = generate("mixed", 3, tasks=4, antennas=2, deadline_ms=[10, 50])
    assert parse(result.stdout_bytes, Scenario) == expected


def test_scenario_writes_the_solver_options_that_are_set():
    written = json.loads(bbu("scenario tiny --set sinr-margin-db=2 --set effort=thorough").stdout)
    assert written["options"] == {"sinr_margin_db": 2, "effort": "thorough"}
    assert "options" not in json.loads(bbu("scenario tiny").stdout)


def test_scenario_names_the_settings_that_a_file_overrules(tmp_path):
    (tmp_path / "sites.csv").write_text("x_m,y_m\n0,0\n")
    (tmp_path / "tasks.csv").write_text("deadline_ms\n20\n")
    settings = "--set rrhs=9 --set antennas=2 --set deadline_ms=5 --set bits=1e3"
    notes = bbu(f"scenario --sites sites.csv --tasks tasks.csv {settings}").stderr.splitlines()
    assert [line for line in notes if "--set" in line] == [
        "note: Ignored --set rrhs: the file of --sites decides.",
        "note: Ignored --set deadline_ms: the file of --tasks decides.",
    ]


def test_a_count_of_tasks_is_any_whole_number():
    assert len(json.loads(bbu("scenario tiny --tasks 1e1").stdout)["tasks"]) == 10


def test_a_guessed_code_page_is_mentioned_once():
    text = json.dumps(example({"/tasks/0/id": "tâche"}), ensure_ascii=False)
    assert bbu("solve -", text.encode("cp1252")).stderr.count("read as cp1252") == 1


def test_from_scenario_to_verdict():
    assert bbu("scenario tiny -o s.json.gz").exit_code == 0
    decision = json.loads(bbu("solve s.json.gz --json").stdout)
    assert bbu("verify s.json.gz -", decision).exit_code == 0

    decision["accepted"][0]["cpu_hz"] /= 2
    result = bbu("verify s.json.gz -", decision)
    assert result.exit_code == 1
    assert "(deadline)" in result.stdout
    assert not json.loads(bbu("verify s.json.gz - --json", decision).stdout)["valid"]


def test_flags_override_only_the_options_that_they_name():
    document = example({"/options": {"control_delay_ms": 5, "task_value_w": 1e-12}})
    (grant,) = json.loads(bbu("solve - --json --task-value-w 1", document).stdout)["accepted"]
    assert grant["latency_ms"]["total"] == pytest.approx(35, abs=0.01)


def test_the_table_shows_ids_as_text():
    marked_up, long = "[red]:smile:[/x]\x9b2J", "t" * 120
    changes = {"/tasks/0/id": marked_up, "/tasks/0/max_power_w": 23, "/tasks/-": task(2, id=long)}
    result = bbu("solve -", example(changes))
    assert "[red]:smile:[/x]\\x9b2J" in result.stdout
    assert f"{long} (no_csi)" in result.stdout
    assert "Accepted 1 of 2 tasks" in result.stdout
    assert "warning: /tasks/0/max_power_w" in result.stderr


@pytest.mark.parametrize(
    ("line", "stdin", "words"),
    [
        ("solve missing.json", None, "missing.json: No such file"),
        ("solve .", None, "Is a directory"),
        ("solve -", "{", "standard input: Not valid JSON at line 1"),
        ("solve -", example({"/tasks/0/bits": True}), "/tasks/0/bits: Expected a number"),
        ("solve - --sinr-margin-db nan", example(), "--sinr-margin-db: Expected a finite"),
        ("solve - --method best", example(), '--method: Expected "jto"'),
        ("scenario --tasks -3", None, "tasks: Expected a number of at least 0"),
        ("scenario --tasks 3 --set tasks=4", None, "not both"),
        ("scenario --set sinr_margin_db=-1", None, "sinr_margin_db: Expected"),
        ("scenario --seed -1", None, "seed"),
        ("scenario --set antennas", None, "NAME=VALUE"),
        ("scenario --axes a,b,c", None, "need --channels"),
        ("scenario -o no/folder.json", None, "no/folder.json: No such file"),
    ],
)
def test_bad_input_exits_with_2_and_prints_no_result(line, stdin, words):
    result = bbu(line, stdin)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0 W"), (0.04132, "41.3 mW"), (0.9999, "1 W"), (2.5e9, "2.5 GW"), (1e-20, "1e-20 W")],
)
def test_si_prefixes(value, text):
    assert si(value, "W") == text


def test_solve_shows_schemes_and_local_tasks():
    scenario = example({"/network/radio/mcs_table": "nr-64qam"})
    scenario["tasks"].append(task(2, local={"cpu_hz": 1e8, "energy_coefficient": 1e-27}))
    table = bbu("solve -", scenario).stdout
    assert all(part in table for part in ("MCS", "Local", "2 of 2 tasks (1 offloaded, 1 local)"))
