"""`bbu simulate`"""

import json

import pytest

from tests.experiments.commands import PNG, bbu, table
from tests.simulation.examples import document, task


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


def test_plots_when_nothing_is_served():
    bbu("simulate", "trace.json", "--policy=edf", "--set=control_delay_ms=200", "--out=none")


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
