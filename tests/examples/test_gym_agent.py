import runpy
import sys

import numpy as np

from bbu_controller.gym import OffloadingEnv
from tests.simulation.examples import BBU, CLOUD, task, trace
from tests.tools import ROOT

EXAMPLE = str(ROOT / "examples/gym_agent.py")


def test_the_agent_learns_which_node_is_cheaper():
    example = runpy.run_path(EXAMPLE)
    for coefficient, cheaper in ((1e-30, "cloud"), (1e-27, "bbu")):
        nodes = BBU, CLOUD | {"energy_coefficient": coefficient}
        env = OffloadingEnv(trace(task(1, deadline_ms=45), nodes=nodes))
        weights = example["train"](env, 2, np.random.default_rng(0))
        result = example["play"](env, weights, seed=0)
        assert result.task_results[0].node == cheaper


def test_the_table_has_a_row_for_every_policy(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [EXAMPLE, "--generations=0", "--seeds=2", "--rounds=2"])
    example = runpy.run_path(EXAMPLE, run_name="__main__")
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if "±" in line]
    returns = {name[2:]: float(figure.split()[0]) for name, figure, *_ in rows}
    assert {"agent", *example["POLICIES"]} == returns.keys()
    assert returns["slowed"] > returns["least-loaded"]
