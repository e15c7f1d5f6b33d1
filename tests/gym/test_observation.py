"""The observation, against figures worked out by hand.

Each task is expected to need 1.2 · 10⁷ cycles. It has 100 ms left, of which its upload gets 20.
"""

import math
import re

import pytest

from bbu_controller.gym import NODE_FEATURES, TASK_FEATURES, OffloadingEnv
from bbu_controller.simulation import Truth
from tests.simulation.examples import BBU, task, trace
from tests.tools import ROOT


def named(observation):
    """Return the features of the task, and then of each node."""
    head, rows = observation[: len(TASK_FEATURES)], observation[len(TASK_FEATURES) :]
    nodes = rows.reshape(-1, len(NODE_FEATURES))
    return [
        dict(zip(TASK_FEATURES, head, strict=True)),
        *(dict(zip(NODE_FEATURES, node, strict=True)) for node in nodes),
    ]


def test_the_second_task_sees_the_first_on_its_node():
    env = OffloadingEnv(trace(task(1), task(2)))
    env.reset(seed=0)
    waiting, bbu, cloud = named(env.step(0)[0])

    assert waiting == pytest.approx(
        {
            "time_left": 0.5,
            "cycles": math.log10(12) / 4,
            "bits": math.log10(1.5) / 4,
            "upload": 0.2,
            "progress": 0.5,
        }
    )
    added = 2 * 0.3**2 - 0.15**2
    assert bbu == pytest.approx(
        {
            "round_trip": 0,
            "backlog": 12 / 112,
            "speed": 12 / 80,
            "energy_per_cycle": 1,
            "fits": 1,
            "latency": 0.32,  # The first task's deadline has an allowance for rounding.
            "speed_with_task": 24 / 80,
            "added_energy": added / (1 + added),
        },
        rel=1e-5,
    )
    added = 0.4 * (6 / 70) ** 2
    assert cloud == pytest.approx(
        {
            "round_trip": 0.1,
            "backlog": 0,
            "speed": 0,
            "energy_per_cycle": 0.4,
            "fits": 1,
            "latency": 0.36,
            "speed_with_task": 6 / 70,
            "added_energy": added / (1 + added),
        }
    )


def test_a_node_that_does_not_fit_looks_as_costly_as_can_be():
    env = OffloadingEnv(trace(task(1, cycles=1e12), nodes=[BBU | {"energy_coefficient": 0}]))
    _, bbu = named(env.reset(seed=0)[0])
    costs = {"latency": 1, "speed_with_task": 1, "added_energy": 1}
    assert bbu == dict.fromkeys(NODE_FEATURES, 0) | costs


def test_the_true_cycles_are_hidden():
    envs = [OffloadingEnv(rounds=3, truth=Truth(cycles_mean=mean)) for mean in (1, 3)]
    honest, overrunning = (env.reset(seed=0)[0].tolist() for env in envs)
    assert honest == overrunning


def test_the_page_lists_the_features_in_their_order():
    section = (ROOT / "docs/gymnasium.md").read_text().split("## Observation")[1].split("\n## ")[0]
    assert re.findall(r"^\| `(\w+)`", section, re.MULTILINE) == [*TASK_FEATURES, *NODE_FEATURES]
