"""`python -m benchmarks.subbands` shows what sub-bands and the choice of RRH gain and cost."""

import argparse
import time

import bbu_solver
from bbu_controller.scenarios import generate
from bbu_controller.schemas.to_solver import to_problem

PRESETS = "paper", "mixed", "thin-fronthaul", "few-antennas"
NR = {"receiver": "mmse", "efficiency": 0.78, "mcs_table": "nr-64qam"}
STEPS = {
    "The whole band": (1, False),
    "`choose_rrh`": (1, True),
    "16 sub-bands": (16, False),
    "16 sub-bands, `choose_rrh`": (16, True),
    "273 sub-bands": (273, False),
}


def cell(preset, seeds, subbands, choose_rrh):
    """Return the tasks served in all drops, and the mean CPU time of a solve."""
    problems = [to_problem(generate(preset, seed, **NR, subbands=subbands)) for seed in seeds]
    options, started = bbu_solver.Options(choose_rrh=choose_rrh), time.process_time()
    served = sum(len(bbu_solver.solve(problem, options).allocation) for problem in problems)
    return f"{served}; {1e3 * (time.process_time() - started) / len(seeds):.0f} ms"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="drops of each preset")
    seeds = range(parser.parse_args().seeds)
    bbu_solver.warm_up()
    requested = [str(len(seeds) * len(generate(preset, 0).tasks)) for preset in PRESETS]
    print(f"| Radio | {' | '.join(f'`{preset}`' for preset in PRESETS)} |")
    print(f"|---|{'---:|' * len(PRESETS)}")
    print(f"| Tasks requested | {' | '.join(requested)} |")
    for name, step in STEPS.items():
        print(f"| {name} | {' | '.join(cell(preset, seeds, *step) for preset in PRESETS)} |")


if __name__ == "__main__":
    main()
