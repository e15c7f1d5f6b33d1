import pytest

from bbu_controller.deciding import decide
from bbu_controller.experiments import measures
from bbu_controller.experiments.paper import FIGURES
from bbu_controller.experiments.paper.figure import Depth
from bbu_controller.experiments.trial import Trial
from bbu_controller.scenarios import generate
from tests.experiments.commands import PNG, bbu, table


def means(path, source="measured", **where):
    rows = (row for row in table(path) if row.items() >= {"source": source, **where}.items())
    return [float(row["mean"]) for row in rows]


def test_fig_6_and_table_4_share_their_trials_and_agree(tmp_path):
    bbu("reproduce", "fig6", "table4", "--seeds", 1, "--jobs", 1, "--out", tmp_path)
    assert len((tmp_path / "journal.jsonl").read_text().splitlines()) == 2 * 4
    assert (tmp_path / "fig6.png").read_bytes().startswith(PNG)

    ratios = tmp_path / "table4.csv"
    placed = means(tmp_path / "fig6.csv", panel="jto-ccp, T = 50 ms", cpu_ghz="1")
    assert means(ratios, panel="jto-ccp", series="T = 50 ms", cpu_ghz="1") == [sum(placed) / 10]
    assert means(ratios, series="T = 10 ms", cpu_ghz="1") == [0, 0]  # Execution alone takes 10 ms.
    assert means(ratios, "published", series="T = 50 ms") == [0.5, 0.9, 1]


@pytest.mark.parametrize("name", ["3a", "3b", "4a", "4b", "5a", "5b", "7", "power"])
def test_each_figure_draws_from_small_drops(name, tmp_path):
    figure, depth = FIGURES[name], Depth(seeds=1, quick=True)
    results = {
        t.key: Trial(t.measure, t.preset, t.seed, {**t.parameters, "tasks": 2}).run()
        for t in figure.trials(depth)
    }
    csv, png = figure.write(tmp_path, depth, results)
    assert len(means(csv)) >= len(results)
    assert len(means(csv, "published")) == len(figure.published)
    assert png.read_bytes().startswith(PNG)


def test_a_full_run_reuses_every_quick_trial():
    for figure in FIGURES.values():
        quick, full = ({t.key for t in figure.trials(Depth(1, q))} for q in (True, False))
        assert quick <= full


def test_power_is_compared_on_the_same_tasks():
    scenario = generate("tiny", seed=1)
    rows = measures.equal_terms(scenario)
    objective = {row["method"]: row["objective"] for row in rows}
    assert 0 < rows[0]["tasks"] < decide(scenario).summary.accepted
    assert len(objective) == 4
    assert min(objective, key=objective.get) == "jto"


def test_an_unknown_figure_lists_the_known_ones(tmp_path):
    assert "3a, 3b" in bbu("reproduce", "8", "--out", tmp_path, status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", ["3a", "3b", "7"])
def test_jto_ccp_reaches_the_published_counts_less_one(name):
    figure = FIGURES[name]
    for sample in figure.samples(Depth(seeds=1, quick=False)):
        if sample.trial.parameters.get("method") == "jto-ccp":
            rows = sample.trial.run()
            ((point, _),) = sample.read(rows)
            assert rows[0]["accepted"] >= round(figure.published[point] * rows[0]["requested"]) - 1
