"""`bbu simulate`"""

import json

import pytest

from tests.experiments.commands import PNG, bbu, table
from tests.simulation.examples import BBU, document, task


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tasks = task(1, id="=1+1"), task(2, id="Zoë, 2", deadline_ms=4)
    (tmp_path / "trace.json").write_text(json.dumps(document(*tasks)))


def test_the_default_policies_all_play_the_same_tasks():
    results = json.loads(bbu("simulate", "--rounds", 3, "--json").stdout)["results"]
    assert [r["policy"] for r in results] == ["schedule", "static", "edf", "nearest", "random"]
    assert len({r["tasks"] for r in results}) == 1


def test_tables_csv_and_plots(tmp_path):
    printed = bbu("simulate", "trace.json", "--policy=nearest", "--load=1,5", "--out=a/b").stdout
    rows = [line.split() for line in printed.splitlines()]
    assert ["1", "nearest", "2", "1", "50.0%", "50.0%", "0.001015", "0.1015"] in rows
    assert ["1", "105", "ms", "nearest", "1", "100.0%", "30.00", "30.00", "30.00"] in rows

    folder = tmp_path / "a/b"
    assert float(table(folder / "summary.csv")[0]["energy_j"]) == pytest.approx(1.015e-3)
    assert [row["p50_ms"][:2] for row in table(folder / "classes.csv")[:2]] == ["", "30"]
    tasks = [(row["task"], row["outcome"]) for row in table(folder / "tasks.csv")]
    assert tasks[:2] == [("'=1+1", "served"), ("Zoë, 2", "expired")]
    for name in ("served-vs-energy", "served-vs-load", "latency"):
        assert (folder / f"{name}.png").read_bytes().startswith(PNG)


def test_each_policy_gives_its_reasons_for_losses(tmp_path):
    tasks = task(1), task(2, deadline_ms=4), task(3, cycles=1e12), task(4, ue="ue-3", cycles=1e12)
    (tmp_path / "trace.json").write_text(json.dumps(document(*tasks)))
    flags = "simulate", "trace.json", "--policy=static,edf"
    lines = [" ".join(line.split()) for line in bbu(*flags).stdout.splitlines()]
    assert {"static 2 compute, 1 expired", "edf 2 no_room, 1 expired"} <= set(lines)
    assert "expired Its deadline passed before a round could start it" in lines
    static, _ = json.loads(bbu(*flags, "--json").stdout)["results"]
    assert static["losses"] == {"compute": 2, "expired": 1}


SHORT_DEADLINES = """\
arrival_ms,size_kbit,load_mcycles,deadline_ms
0,10,0.5,5
21,10,0.5,5
43,10,0.5,5
62,10,0.5,5
"""


def test_deadlines_within_one_round_get_a_proposal_that_works_and_no_blank_plot(tmp_path):
    (tmp_path / "short.csv").write_text(SHORT_DEADLINES)
    flags = "simulate", "short.csv", "--policy=schedule,edf", "--out=o"
    shorter = bbu(*flags, "--round-ms=0.5")
    assert shorter.stdout.count("100.0%") == 6
    assert "Lost tasks" not in shorter.stdout
    assert "--round-ms" not in shorter.stderr

    result = bbu(*flags)
    assert result.stdout.count("4 expired") == 2
    assert "Try --round-ms 0.5." in result.stderr
    assert "nothing to plot" in result.stderr
    assert not list((tmp_path / "o").glob("*.png"))


@pytest.mark.parametrize(
    ("fields", "flags", "is_proposed"),
    [
        ({"deadline_ms": 14}, [], True),  # It needs 11.5 ms, and the round leaves it 9.
        ({"deadline_ms": 14}, ["--truth", "--set=reliability=none"], True),
        ({"deadline_ms": 4}, [], False),  # No interval would do.
        ({"deadline_ms": 30}, ["--set=control_delay_ms=40"], False),
        ({"deadline_ms": 20}, [], False),  # It fits alone, but not beside its twin.
    ],
)
def test_shorter_rounds_are_proposed_only_if_the_wait_is_the_cause(
    tmp_path, fields, flags, is_proposed
):
    twins = document(task(1, **fields), task(2, **fields), nodes=[BBU])
    (tmp_path / "trace.json").write_text(json.dumps(twins))
    result = bbu("simulate", "trace.json", "--policy=static", *flags)
    assert "Lost tasks" in result.stdout
    assert ("--round-ms" in result.stderr) == is_proposed


def test_a_second_run_leaves_no_stale_output_and_keeps_the_users_files(tmp_path):
    def files_after(*flags):
        bbu("simulate", "trace.json", "--policy=edf", "--out=o", *flags)
        return {path.name for path in (tmp_path / "o").iterdir()}

    first = files_after("--load=1,2", "--truth")
    for name in ("mine.png", "notes.csv"):
        (tmp_path / "o" / name).write_text("mine")
    second = files_after("--load=2")
    assert first - second == {"served-vs-load.png", "promises-vs-energy.png"}
    assert [(tmp_path / "o" / name).read_text() for name in second - first] == ["mine", "mine"]
    assert [row["load"] for row in table(tmp_path / "o/summary.csv")] == ["2"]


def test_the_results_never_overwrite_an_input(tmp_path):
    (tmp_path / "tasks.csv").write_text(SHORT_DEADLINES)
    assert "tasks.csv is an input" in bbu("simulate", "tasks.csv", "--out=.", status=2).stderr
    assert (tmp_path / "tasks.csv").read_text() == SHORT_DEADLINES


def test_a_policy_that_refuses_an_option_is_left_out():
    result = bbu("simulate", "trace.json", "--policy=dto,static", "--set=task_value_w=1", "--json")
    assert "dto has no result at load 1" in result.stderr
    assert [r["policy"] for r in json.loads(result.stdout)["results"]] == ["static"]


def test_a_csv_with_a_preset_and_a_method_of_the_paper(tmp_path):
    (tmp_path / "log.csv").write_text("arrival_s\n0\n60\n")
    result = bbu("simulate", "log.csv", "--preset=paper", "--policy=dto", "--json")
    assert "log.csv: Read 2 tasks over 60 s" in result.stderr
    assert json.loads(result.stdout)["results"][0]["served"] == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--policy=edf,statik", 'Did you mean "static"?'),
        ("--policy=jto", '"schedule" with CPU schedules, and "static" with'),
        ("--policy=greedy", "The policies are schedule, static, edf"),
        ("--load=heavy", "Expected numbers for --load"),
        ("--load=nan", "Expected a load above 0"),
        ("--load=1e9", "the limit is 100,000"),
        ("--set=method=asm", "Expected --policy in place of --set method"),
        ("--set=efort=fast", 'Did you mean "effort"?'),
        ("--set=reciever=mmse", 'Did you mean "receiver"?'),
        ("trace.json --set=mcs_table=lte", "nr-64qam"),
        ("trace.json --set=local_cpu_hz=-1", "local_cpu_hz"),
        ("trace.json --set=local_energy_coefficient=1e-27", "Expected local_cpu_hz"),
        ("--set=speed_kmh=50", "--set speed_kmh needs --truth"),
        ("--set=reliability=0.9", "--set reliability needs --truth"),
        ("--truth --set=cycles_spread=-1", "cycles_spread"),
        ("--jobs=2 --scheduler=unused --rounds=1", "but not both"),
        ("--bits-from=tokens", "need a table of arrivals"),
        ("trace.json --preset=paper", "A JSON trace is complete"),
        ("trace.json --load=0", "Expected a load of"),
        ("trace.json --round-ms=0", "between rounds, not 0"),
        ("trace.json --out=trace.json", "trace.json: File exists"),
        ("missing.json", "missing.json: No such file"),
    ],
)
def test_bad_flags_are_refused(flags, message):
    assert message in bbu("simulate", *flags.split(), status=2).stderr


def test_workers_give_the_results_of_one_process_in_the_same_order():
    flags = "simulate", "trace.json", "--policy=local,dto,edf", "--load=1,2", "--set=subbands=2"
    alone, side_by_side = (bbu(*flags, "--json", "--jobs", jobs) for jobs in (1, 2))
    assert side_by_side.stdout == alone.stdout
    assert "dto has no result at load 2" in side_by_side.stderr
