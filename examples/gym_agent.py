"""A small agent learns to place tasks, and is scored beside the baselines and the engine.

The agent gives each node a cost, linear in the node's features, and takes the cheapest that fits.
The cross-entropy method finds the weights: it tries a population of them on one workload, and
draws the next population around the best. It compares whole returns, so it needs no critic.

    pip install -e '.[gym]'
    python examples/gym_agent.py [--help]
"""

import argparse
import time

import gymnasium
import numpy as np

from bbu_controller.gym import NODE_FEATURES, TASK_FEATURES
from bbu_controller.schemas import Options
from bbu_controller.simulation import simulate

ENV_ID = "bbu_controller.gym:BbuOffloading-v0"
POPULATION, ELITE = 12, 4
"""Each generation tries this many sets of weights, and keeps so many of the best."""
TRAINING_ROUNDS = 40
"""Short episodes let more weights be tried in the same time."""
EXTRA_SPREAD = 0.1
"""This is added to the spread of the best weights, so that the search does not end too soon."""
SLOWED = ("slowed-energy", "slowed", "slowed-2")
POLICIES = ("schedule", *SLOWED, "least-loaded", "edf", "nearest", "random")
RELIABILITY = 0.995
"""The engine's target, as in `bbu simulate --truth`."""


def play(env, weights, seed):
    """Return the result of an episode in which each task takes the node of the least cost."""
    observation, info = env.reset(seed=seed)
    terminated = False
    while not terminated:
        nodes = observation[len(TASK_FEATURES) :].reshape(-1, len(NODE_FEATURES))
        fits = info["action_mask"][:-1]
        action = np.where(fits, nodes @ weights, np.inf).argmin() if fits.any() else len(fits)
        observation, _, terminated, _, info = env.step(action)
    return info["result"]


def train(env, generations, rng):
    """Return the weights that the cross-entropy method finds, starting from no preference."""
    mean, spread = np.zeros(len(NODE_FEATURES)), np.ones(len(NODE_FEATURES))
    for _ in range(generations):
        # The whole population meets one workload, so that luck does not decide the ranking.
        seed = int(rng.integers(2**32, 2**63))
        population = rng.normal(mean, spread, (POPULATION, len(mean)))
        returns = [env.unwrapped.return_of(play(env, w, seed)) for w in population]
        elite = population[np.argsort(returns)[-ELITE:]]
        mean, spread = elite.mean(axis=0), elite.std(axis=0) + EXTRA_SPREAD
    return mean


def evaluate(env, weights, seed):
    """Return the result of every policy on the workload of one seed."""
    results = {"agent": play(env, weights, seed)}
    trace, truth = env.unwrapped.trace, env.unwrapped.truth
    for name in POLICIES:
        results[name] = simulate(trace, name, Options(reliability=RELIABILITY), truth=truth)
    return results


def print_table(by_seed, return_of):
    """Print each policy's means over the seeds, with the standard deviations of its returns."""
    returns = {name: np.array([return_of(each[name]) for each in by_seed]) for name in by_seed[0]}
    print("| Policy | Return | Difference from the agent | Tasks lost | Kept | J/Gcycle |")
    print("|---|---:|---:|---:|---:|---:|")
    for name in sorted(returns, key=lambda name: -returns[name].mean()):
        results, lead = [each[name] for each in by_seed], returns[name] - returns["agent"]
        print(
            f"| {name} | {returns[name].mean():.1f} ± {returns[name].std(ddof=1):.1f} "
            f"| {lead.mean():+.1f} ± {lead.std(ddof=1):.1f} "
            f"| {np.mean([r.tasks - r.served for r in results]):.1f} "
            f"| {np.mean([r.kept_ratio for r in results]):.2%} "
            f"| {np.mean([r.joules_per_gigacycle for r in results]):.3f} |"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--generations", type=int, default=8, help="the length of the training")
    parser.add_argument("--training-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=10, help="the episodes to score, at least 2")
    parser.add_argument("--rounds", type=int, default=300, help="the length of each of those")
    args = parser.parse_args()
    if args.seeds < 2:
        parser.error("a standard deviation needs at least 2 seeds")

    started, rng = time.process_time(), np.random.default_rng(args.training_seed)
    weights = train(gymnasium.make(ENV_ID, rounds=TRAINING_ROUNDS), args.generations, rng)
    print(f"Trained in {time.process_time() - started:.0f} s of CPU time. The weights are:")
    print(", ".join(f"{n} {w:+.2f}" for n, w in zip(NODE_FEATURES, weights, strict=True)), "\n")

    env = gymnasium.make(ENV_ID, rounds=args.rounds)
    by_seed = [evaluate(env, weights, seed) for seed in range(args.seeds)]
    print_table(by_seed, env.unwrapped.return_of)


if __name__ == "__main__":
    main()
