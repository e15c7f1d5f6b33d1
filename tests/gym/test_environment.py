"""The environment keeps Gymnasium's contract, and plays exactly what `simulate` does."""

import runpy
import sys
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import bbu_controller.gym
from bbu_controller.errors import InvalidInputError, MissingExtraError, NotFoundError
from bbu_controller.gym import OffloadingEnv
from bbu_controller.schemas import Options
from bbu_controller.simulation import Truth, demo_trace, equip, simulate
from bbu_controller.simulation.baselines import placement
from bbu_controller.simulation.district import NR_RADIO
from tests.simulation.examples import BBU, task, trace

ENV_ID = "bbu_controller.gym:BbuOffloading-v0"
EXACT_CYCLES = Truth(cycles_spread=0)


def play(env, place, seed=0):
    """Return the rewards and the infos of an episode."""
    env.reset(seed=seed)
    rewards, infos, terminated = [], [], False
    while not terminated:
        observation, reward, terminated, truncated, info = env.step(env.action_of(place))
        assert observation in env.observation_space
        assert not truncated
        rewards.append(reward)
        infos.append(info)
    return rewards, infos


def choosy(task, candidates):
    return None if task.kind == "analytics" else candidates[-1]


def test_gymnasiums_checker_has_no_complaint():
    check_env(gymnasium.make(ENV_ID, rounds=3).unwrapped)


@pytest.mark.parametrize(
    ("baseline", "place", "policy"),
    [
        ("slowed", placement.least_loaded, "slowed"),
        ("slowed-2", placement.least_loaded, "slowed-2"),
        ("slowed", placement.least_energy, "slowed-energy"),
        ("least-loaded", choosy, choosy),
    ],
)
def test_an_episode_is_the_simulation_of_its_policy(baseline, place, policy):
    options, truth = Options(control_delay_ms=2), Truth(speed_kmh=30, cycles_spread=0.5)
    env = OffloadingEnv(
        load=5, rounds=6, truth=truth, energy_weight=3, baseline=baseline, options=options
    )
    rewards, infos = play(env, place, seed=4)

    workload = equip(demo_trace(5, 4, 6), **NR_RADIO)
    expected = simulate(workload, policy, options, truth=truth.model_copy(update={"seed": 4}))
    assert infos[-1]["result"] == replace(expected, policy="agent")
    assert simulate(env.trace, policy, options, truth=env.truth) == expected
    assert {"served", "late", "no_room"} <= {each.outcome for each in expected.task_results}
    assert len(rewards) == expected.tasks
    assert sum(rewards) == pytest.approx(expected.served - expected.tasks - 3 * expected.energy_j)
    assert sum(rewards) == pytest.approx(env.return_of(expected))
    assert rewards == [-info["lost"] - 3 * info["energy_j"] for info in infos]


@pytest.mark.parametrize(("action", "node", "joules"), [(0, "bbu", 1e-3), (1, "cloud", 4e-4)])
def test_an_action_runs_the_task_on_its_node(action, node, joules):
    env = OffloadingEnv(trace(task(1)), truth=EXACT_CYCLES, baseline="least-loaded")
    assert env.reset(seed=0)[1]["task"] == "t1"
    _, reward, terminated, _, info = env.step(action)
    (ran,) = info["result"].task_results
    assert (terminated, ran.outcome, ran.node, env.nodes[action]) == (True, "served", node, node)
    assert reward == pytest.approx(-10 * (joules + ran.tx_energy_j))


@pytest.mark.parametrize(("action", "was_masked"), [(0, True), (2, False)])
def test_the_last_action_and_a_masked_one_reject_the_task(action, was_masked):
    env = OffloadingEnv(trace(task(1, allowed_nodes=["cloud"])))
    mask = env.reset(seed=0)[1]["action_mask"]
    assert mask.tolist() == env.action_masks().tolist() == [False, True, True]
    assert {int(env.action_space.sample(mask)) for _ in range(100)} == {1, 2}
    _, reward, _, _, info = env.step(action)
    assert (reward, info["was_masked"]) == (-1, was_masked)
    assert info["result"].task_results[0].outcome == "declined"


@pytest.mark.parametrize(
    ("fields", "outcome"),
    [
        ({"cycles": 1e12}, "no_room"),
        ({"deadline_ms": 5}, "expired"),
        ({"rrh": "rrh-2"}, "no_csi"),
    ],
)
def test_a_task_that_fits_nowhere_is_a_step_all_the_same(fields, outcome):
    env = OffloadingEnv(trace(task(1, **fields)))
    observation, info = env.reset(seed=0)
    assert observation in env.observation_space
    assert info["action_mask"].tolist() == [0, 0, 1]
    assert env.step(2)[4]["result"].task_results[0].outcome == outcome


def test_a_missed_deadline_is_charged_to_the_step_in_which_it_is_missed():
    tasks = task(1, cycles=5e7), task(2, created_ms=15), task(3, created_ms=500)
    env = OffloadingEnv(trace(*tasks), truth=Truth(cycles_mean=2, cycles_spread=0), energy_weight=0)
    env.reset(seed=0)
    steps = [env.step(action) for action in (0, 1, 1)]
    assert steps[-1][4]["result"].task_results[0].outcome == "late"
    assert [(step[1], step[4]["time_ms"]) for step in steps[:2]] == [(0, 20), (-1, 500)]


def test_a_seed_fixes_the_episodes_that_follow_and_no_two_are_alike():
    env = OffloadingEnv(rounds=3)

    def workloads(*seeds):
        return [env.reset(seed=seed) and (env.trace.tasks, env.truth.seed) for seed in seeds]

    first, drawn, other = workloads(1, None, 2)
    env.step(0)
    assert workloads(1, None) == [first, drawn]
    assert first[0] != drawn[0] != other[0] != first[0]
    assert drawn[1] >= 2**32


def test_a_trace_of_ones_own_is_sped_up_and_cut():
    def workload(seed):
        return trace(*(task(n, cycles=1e6 + seed, created_ms=40 * n - 32) for n in (1, 2, 3)))

    env = OffloadingEnv(workload, load=2, rounds=3)
    env.reset(seed=7)
    assert [(t.created_ms, t.cycles) for t in env.trace.tasks] == [(4, 1e6 + 7), (24, 1e6 + 7)]


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_play_on_past_the_end_of_an_episode(mode):
    # A fork of a process with threads may deadlock, and this one has run other tests.
    arguments = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(
        ENV_ID, 2, mode, vector_kwargs=arguments, trace=trace(task(1), task(2))
    )
    try:
        envs.reset(seed=5)
        steps = [envs.step(np.array([0, 0])) for _ in range(4)]
    finally:
        envs.close()
    assert [step[2].tolist() for step in steps] == [[x, x] for x in (False, True, False, False)]
    alone = OffloadingEnv(trace(task(1), task(2)))
    expected = [play(alone, placement.nearest, seed)[1][-1]["result"] for seed in (5, 6)]
    assert steps[1][4]["result"].tolist() == expected
    assert expected[0] != expected[1]


def test_a_step_needs_a_waiting_task_and_an_action_in_range():
    env = OffloadingEnv(trace(task(1)))
    env.reset(seed=0)
    for action in (-1, 3, 0.5):
        with pytest.raises(InvalidInputError, match="an action from 0 to 2"):
            env.step(action)
    env.step(0)
    with pytest.raises(gymnasium.error.ResetNeeded, match="has ended"):
        env.step(0)
    env.close()
    with pytest.raises(gymnasium.error.ResetNeeded, match="No episode"):
        env.step(0)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"energy_weight": -1}, InvalidInputError, "energy_weight"),
        ({"load": 0}, InvalidInputError, "load above 0"),
        ({"baseline": "schedule"}, InvalidInputError, "slowed, slowed-2"),
        ({"baseline": "slowd"}, NotFoundError, "slowed"),
        ({"trace": "log.csv"}, InvalidInputError, "read_trace"),
        ({"truth": True}, InvalidInputError, "a Truth"),
        ({"options": {"choose_rrh": True}}, InvalidInputError, "an Options"),
        ({"trace": trace(task(1), nodes=[BBU | {"cpu_hz": 0}])}, InvalidInputError, "with CPU"),
    ],
)
def test_a_bad_argument_is_refused_at_once(arguments, error, message):
    with pytest.raises(error, match=message):
        OffloadingEnv(**arguments)


def test_the_nodes_may_not_change_between_episodes():
    env = OffloadingEnv(lambda seed: trace(task(1), nodes=[BBU]) if seed else trace(task(1)))
    with pytest.raises(InvalidInputError, match="seed 1 to have the nodes bbu, cloud"):
        env.reset(seed=1)


def test_without_gymnasium_the_import_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(MissingExtraError, match=r"\[gym\]"):
        runpy.run_path(bbu_controller.gym.__file__)


def test_a_drawn_seed_always_has_a_task_and_nothing_is_rendered():
    env = OffloadingEnv(rounds=1, render_mode=None)
    env.reset(seed=0)
    assert all("task" in env.reset()[1] for _ in range(40))
    with pytest.raises(InvalidInputError, match="render_mode"):
        OffloadingEnv(render_mode="human")
