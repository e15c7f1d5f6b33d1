"""The tasks and the capacities that the emulators draw."""

from itertools import pairwise

import numpy as np

from bbu_controller.emulators import traffic
from bbu_controller.emulators.capacities import capacities_hz
from bbu_controller.emulators.channel_model import ChannelModel
from bbu_controller.emulators.demo_network import CLASSES, NETWORK
from bbu_controller.physics import Conditions


def test_each_class_arrives_at_its_rate_and_names_its_kind():
    district = ChannelModel(Conditions(3, 0, 0), np.random.SeedSequence(0))
    rng = np.random.default_rng(0)
    tasks = [task for number in range(1, 1501) for task in traffic.arrivals(district, number, rng)]
    assert len({task.id for task in tasks}) == len(tasks)
    assert {(t.kind, t.deadline_ms) for t in tasks} == {(c.name, c.deadline_ms) for c in CLASSES}
    for kind in CLASSES:
        count, mean = sum(task.kind == kind.name for task in tasks), 15 * kind.per_second
        assert abs(count - mean) < 4 * mean**0.5


def test_rounds_at_any_times_see_each_task_once_and_as_soon_as_it_exists():
    district = ChannelModel(Conditions(3, 0, 0), np.random.SeedSequence(0))
    punctual, uneven = (traffic.Traffic(district, 1, np.random.default_rng(0)) for _ in range(2))
    tasks = [task for number in range(1, 11) for task in punctual.until(10 * number)]
    for last_ms, now_ms in pairwise([0, 13.5, 17, 54.2, 100]):
        expected = {task.id for task in tasks if last_ms < task.created_ms <= now_ms}
        assert {task.id for task in uneven.until(now_ms)} == expected


def test_nodes_shrink_fail_and_return_as_the_seed_says():
    history, again, other = (
        [capacities_hz(NETWORK.nodes, seed, period)["cloud"] for period in range(200)]
        for seed in (1, 1, 2)
    )
    assert history == again != other
    assert any(0 < cpu_hz < 4e9 for cpu_hz in history)
    assert 4e9 in history[history.index(0) :]
