import pytest
from matplotlib.figure import Figure

from tests.experiments.commands import bbu


@pytest.mark.parametrize(("objective", "unit"), [("power", "W"), ("energy", "J")])
def test_a_sweep_plots_whole_tasks_against_an_objective_with_its_unit(
    tmp_path, monkeypatch, objective, unit
):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure.axes[0]))
    flags = f"--vary tasks=2,3 --set objective={objective} --seeds 2 --jobs 1"
    bbu("sweep", "tiny", *flags.split(), "--out", tmp_path)
    assert f"objective ({unit})" in [axes.get_ylabel() for axes in drawn]
    assert all(tick.is_integer() for axes in drawn for tick in axes.get_xticks())
