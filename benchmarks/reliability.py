"""`python -m benchmarks.reliability` shows what each stage of the slack buys, and what it costs.

It plays the demo's workload with a 5G radio through the physics of `bbu simulate --truth`. A
round's time is the CPU time from taking in its reports to the pool's new state, without HTTP or
storage.
"""

import argparse
import time
from contextlib import ExitStack
from statistics import mean, median
from unittest.mock import patch

import bbu_solver
from bbu_controller.pool import reports, rounds
from bbu_controller.schemas import Options
from bbu_controller.simulation import Truth, demo_trace, equip, simulate
from bbu_controller.simulation.district import NR_RADIO

VARIANTS = {
    "no target": (None, {}),
    "0.995": (0.995, {}),
    "0.9": (0.9, {}),
    "0.995, never less slack": (0.995, {"pool.less_slack.LEVELS": ()}),
    "0.995, always steps": (0.995, {"schemas.spare_capacity.FULL_LOAD": 2}),
}
"""Each variant's target, and the constants that switch one of its stages off."""


def play(trace, truth, target, constants):
    """Return the result, and the milliseconds of each round."""
    take_in, conclude, round_ms = reports.report_with_round, rounds.conclude, []

    def starting(*arguments):
        round_ms.append(-1e3 * time.thread_time())
        return take_in(*arguments)

    def ending(plan):
        change = conclude(plan)
        round_ms[-1] += 1e3 * time.thread_time()
        return change

    stand_ins = {"pool.reports.report_with_round": starting, "pool.rounds.conclude": ending}
    with ExitStack() as stack:
        for name, value in (constants | stand_ins).items():
            stack.enter_context(patch(f"bbu_controller.{name}", value))
        options = Options(control_delay_ms=2, reliability=target)
        return simulate(trace, "schedule", options, truth=truth), round_ms


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--load", type=float, default=1.25)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cycles-spread", type=float, default=0.15)
    given = parser.parse_args()
    trace = equip(demo_trace(given.load, given.seed), **NR_RADIO)
    truth = Truth(cycles_spread=given.cycles_spread, seed=given.seed)
    bbu_solver.warm_up()
    print(f"{len(trace.tasks)} tasks; a round's median and mean time are over those with no target")
    print(f"{'':26}{'lost':>6}{'kept':>8}{'J/Gcycle':>10}{'median':>8}{'mean':>6}")
    usual_ms = None
    for name, (target, constants) in VARIANTS.items():
        result, round_ms = play(trace, truth, target, constants)
        usual_ms = usual_ms or round_ms
        typical, average = (each(round_ms) / each(usual_ms) for each in (median, mean))
        print(
            f"{name:26}{result.tasks - result.served:6}{result.kept_ratio:8.1%}"
            f"{result.joules_per_gigacycle:10.3f}{typical:8.2f}{average:6.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
