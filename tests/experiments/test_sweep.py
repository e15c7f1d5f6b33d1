import signal
import subprocess
import sys
from functools import partial

import pytest
from scipy import stats

from bbu_controller.deciding import decide
from bbu_controller.experiments import journal, workers
from bbu_controller.scenarios import generate
from tests.experiments.commands import PNG, bbu, table
from tests.live import BBU, free_port, wait_until

STUDY = ["sweep", "tiny", "--set", "tasks=4", "--vary", "deadline_ms=20,40", "--seeds", "3"]
STUDY += ["--method", "jto,dto"]
BRIEF = ["sweep", "tiny", "--method", "bound", "--jobs", "1"]


def results(folder):
    return [(folder / name).read_bytes() for name in ("trials.csv", "summary.csv")]


def journal_lines(folder):
    path = folder / "journal.jsonl"
    return path.read_bytes().splitlines() if path.exists() else []


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    bbu(*STUDY, "--jobs", 1, "--out", folder)
    return folder


def test_each_row_is_the_decision_on_that_drop(reference):
    rows = table(reference / "trials.csv")
    assert len(rows) == 2 * 2 * 3
    for row in (row for row in rows if row["method"] == "jto"):
        drop = generate("tiny", int(row["seed"]), tasks=4, deadline_ms=float(row["deadline_ms"]))
        summary = decide(drop).summary
        assert int(row["accepted"]) == summary.accepted
        assert float(row["objective"]) == pytest.approx(summary.objective, rel=1e-10)


def test_the_summary_holds_students_intervals(reference):
    def at_point(name):
        rows = table(reference / name)
        return [row for row in rows if (row["deadline_ms"], row["method"]) == ("40", "dto")]

    values = [float(row["objective"]) for row in at_point("trials.csv")]
    (row,) = (row for row in at_point("summary.csv") if row["measure"] == "objective")
    interval = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert [float(row["ci_low"]), float(row["ci_high"])] == pytest.approx(interval)
    assert (reference / "objective.png").read_bytes().startswith(PNG)


def test_an_interrupted_sweep_on_two_cores_resumes_to_the_same_files(reference, tmp_path):
    command = [BBU, *STUDY, "--seeds", "999", "--jobs", "2", "--out", tmp_path]
    # A shell's background job ignores SIGINT, and its children inherit that.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        try:
            wait_until(lambda: len(journal_lines(tmp_path)) >= 5, seconds=300)
        finally:
            process.send_signal(signal.SIGINT)
        said = process.communicate()[1]
    assert process.returncode == 130
    assert "the same command resumes" in said
    assert "Traceback" not in said

    assert "already in the journal" in bbu(*STUDY, "--jobs", 1, "--out", tmp_path).stderr
    assert results(tmp_path) == results(reference)


def test_a_dask_cluster_gives_the_same_files(reference, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path / "dask",
    ) as cluster:
        on_cluster = [*STUDY, "--scheduler", cluster.scheduler_address]
        bbu(*on_cluster, "--out", tmp_path)
        assert cluster.scheduler.n_tasks == 12
        monkeypatch.setattr(workers, "RELEASE", "9.9")
        refused = bbu(*on_cluster, "--out", tmp_path / "other", status=2)
    assert results(tmp_path) == results(reference)
    assert "needs bbu-controller 9.9" in refused.stderr


def test_a_scheduler_that_is_not_there_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_S", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    said = bbu(*STUDY, "--scheduler", address, "--out", tmp_path, status=2).stderr
    assert f'No Dask scheduler answers at "{address}"' in said


def test_only_missing_trials_run_whatever_became_of_the_files(tmp_path):
    bbu(*BRIEF, "--seeds", 3, "--out", tmp_path)
    before, lines = results(tmp_path), journal_lines(tmp_path)
    (tmp_path / "trials.csv").write_text("method;seed\r\nbound;0,0", encoding="utf-16")
    (tmp_path / "journal.jsonl").write_bytes(b"\r\n".join(lines)[:-9])

    said = bbu(*BRIEF, "--seeds", 3, "--out", tmp_path).stderr
    assert "2 of 3 trials are already in the journal" in said
    assert "line 3" in said
    assert journal_lines(tmp_path)[3:] == lines[2:]
    assert results(tmp_path) == before


def test_other_settings_and_releases_are_not_mixed_in(tmp_path, monkeypatch):
    bbu(*BRIEF, "--seeds", 1, "--out", tmp_path)
    bbu(*BRIEF, "--seeds", 1, "--out", tmp_path, "--set", "control_delay_ms=99")
    assert [row["accepted"] for row in table(tmp_path / "trials.csv")] == ["0"]
    monkeypatch.setattr(journal, "RELEASE", "9.9")
    bbu(*BRIEF, "--seeds", 1, "--out", tmp_path)
    assert len(journal_lines(tmp_path)) == 3


def test_a_second_sweep_leaves_no_stale_plot_and_keeps_the_users_files(tmp_path):
    (tmp_path / "mine.png").touch()
    bbu("sweep", "tiny", "--seeds", 1, "--jobs", 1, "--out", tmp_path)
    assert (tmp_path / "energy_j.png").exists()
    written = bbu(*BRIEF, "--seeds", 1, "--out", tmp_path).stdout
    assert "energy_j.png" not in written
    assert set(map(str, tmp_path.glob("*.png"))) - set(written.split()) == {f"{tmp_path}/mine.png"}


def test_the_option_and_the_measure_called_objective_get_a_column_each(tmp_path):
    study = ["sweep", "tiny", "--vary", "objective=power,energy", "--seeds", 1, "--jobs", 1]
    bbu(*study, "--out", tmp_path)
    _, row = table(tmp_path / "trials.csv")
    assert row["objective_option"] == "energy"
    assert float(row["objective"]) == pytest.approx(float(row["energy_j"]))


def test_a_refusal_leaves_a_gap_and_says_why(tmp_path):
    study = ["sweep", "tiny", "--vary", "tasks=3,30", "--method", "lto", "--seeds", 2, "--jobs", 1]
    assert (
        "2 trial(s) have no result: LTO searches at most" in bbu(*study, "--out", tmp_path).stderr
    )
    assert [bool(row["refusal"]) for row in table(tmp_path / "trials.csv")] == [0, 0, 1, 1]
    assert {row["tasks"] for row in table(tmp_path / "summary.csv")} == {"3"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["papr"], 'Did you mean "paper"?'),
        (["--vary", "deadline=1,2"], 'Did you mean "deadline_ms"?'),
        (["--vary", "tasks=5,-1"], "tasks: Expected"),
        (["--vary", "tasks"], "Expected --vary NAME=VALUE"),
        (["--vary", "tasks=1", "--vary", "tasks=2"], "twice"),
        (["--vary", "tasks=1", "--set", "tasks=2"], "both set and varied"),
        (["--vary", "method=jto,dto"], "--method"),
        (["--set", "ran_share=nan"], "ran_share: Expected"),
        (["--method", "jto,dtoo"], 'Did you mean "dto"?'),
        (["--seeds", 10**7], "the limit is 1,000,000"),
        (["--jobs", 1, "--scheduler", "tcp://127.0.0.1:1"], "not both"),
    ],
)
def test_bad_flags_are_named_and_nothing_is_written(tmp_path, words, message):
    assert message in bbu("sweep", *words, "--out", tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "out").touch()
    assert "out: File exists" in bbu(*BRIEF, "--out", tmp_path / "out", status=2).stderr


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "plots" in bbu(*BRIEF, "--out", tmp_path, status=2).stderr


def test_schedules_can_be_varied(tmp_path):
    bbu(*BRIEF, "--method", "jto", "--vary", "schedule=false,true", "--seeds", 1, "--out", tmp_path)
    shares, scheduled = (row for row in table(tmp_path / "trials.csv") if row["method"] == "jto")
    assert (shares["schedule"], scheduled["schedule"]) == ("false", "true")
    assert scheduled["objective"] == scheduled["energy_j"] != shares["energy_j"]
