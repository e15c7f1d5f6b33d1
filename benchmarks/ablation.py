"""`python -m benchmarks.ablation` shows what each parameter and each stage of the search is worth.

It runs the engine with one stage left out, or with one parameter at an end of its range, on fresh
drops and on the demo's traces. Each row is a change from the engine as it is.
"""

import argparse
import importlib
import pkgutil
import re
import time
from collections import Counter
from functools import partial
from statistics import geometric_mean
from typing import Annotated, get_args, get_origin
from unittest.mock import patch

import bbu_solver
from bbu_controller.scenarios import generate
from bbu_controller.schemas.to_solver import to_problem
from bbu_controller.simulation import demo_trace, equip, simulate
from bbu_solver import engine

PRESETS = "paper", "three-classes", "mixed", "thin-links", "thin-fronthaul", "few-antennas", "tiny"
CROWDS = ("paper", {"tasks": 100}), ("mixed", {"tasks": 100}), ("grid", {"tasks": 200})
"""Large drops, which run only with constant shares."""
NR = {"receiver": "mmse", "mcs_table": "nr-64qam"}
CROWDED = {"tasks": 40, "subbands": 6, "antennas": 1}
"""These leave tasks out for want of radio, even on sub-bands."""
SMALL = {"tasks": 4, "subbands": 3, "antennas": 1}
"""These make a drop small enough to enumerate, and crowd its radio."""


def second_argument(_, unchanged, *__, **___):
    return unchanged


STAGES = {
    "search.starts.Starts.first": second_argument,
    "search.starts.Starts.restart": second_argument,
    "search.admission.Admission.force_insertions": second_argument,
    "search.admission.repair": second_argument,
    "search.stages.try_ejections": second_argument,
    "search.stages.try_exchanges": second_argument,
    "search.stages.explore": second_argument,
    "shares.SharePlanner._admit_over_detours": second_argument,
    "schedule.search.make_room": second_argument,
    "schedule.search.rearrange": second_argument,
    "schedule.search._relocate": lambda *_: 0,
    "schedule.timing.retime": second_argument,
    "radio.link_adaptation.descend": second_argument,
    "radio.adaptation.Adaptation._insert_and_adapt": second_argument,
    "radio.enumeration.search": second_argument,
    "outer_loop._with_more_room": second_argument,
    "outer_loop._polish": second_argument,
}
"""Each stage within `bbu_solver.engine`, and a stand-in that does nothing."""


def parameters():
    """Yield the name, value and `Range` of each parameter that the engine marks with one."""
    for found in pkgutil.walk_packages(engine.__path__, f"{engine.__name__}."):
        module = importlib.import_module(found.name)
        for name, kind in vars(module).get("__annotations__", {}).items():
            if get_origin(kind) is Annotated:
                within = found.name.removeprefix(f"{engine.__name__}.")
                yield f"{within}.{name}", getattr(module, name), get_args(kind)[1]


def decide(problem, options):
    report = bbu_solver.solve(problem, options).report
    return report.accepted_weight, report.objective


def play(trace):
    result = simulate(trace)
    return result.served, result.joules_per_gigacycle


def workloads(seeds):
    """Return the runs of each workload. A run gives the weight that it serves, and its cost."""
    drops = [(preset, seed) for preset in PRESETS for seed in range(seeds)]
    plain = [to_problem(generate(*drop)) for drop in drops]
    large = [to_problem(generate(p, seed, **more)) for p, more in CROWDS for seed in range(seeds)]
    radios = [to_problem(generate(*drop, **NR)) for drop in drops]
    parts = [to_problem(generate(*drop, **NR, subbands=16)) for drop in drops]
    parts += [
        to_problem(generate("few-antennas", seed, **NR | CROWDED)) for seed in range(4 * seeds)
    ]
    few = [to_problem(generate("few-antennas", seed, **NR | SMALL)) for seed in range(5 * seeds)]
    choices = bbu_solver.Options(choose_rrh=True)
    traces = [demo_trace(1.5, seed, rounds=100) for seed in range(seeds)]
    shares, schedules = bbu_solver.Options(), bbu_solver.Options(schedule=True)
    return {
        "shares": [partial(decide, problem, shares) for problem in plain + large],
        "radios": [partial(decide, problem, shares) for problem in radios],
        "subbands": [partial(decide, p, (shares, choices)[i % 2]) for i, p in enumerate(parts)],
        "small": [partial(decide, problem, choices) for problem in few],
        "schedules": [partial(decide, problem, schedules) for problem in plain],
        "rounds": [partial(play, t) for t in (*traces, *(equip(t, **NR) for t in traces[::2]))],
    }


def measure(runs):
    started = time.process_time()
    return [run() for run in runs], time.process_time() - started


def affected(name):
    """Return the workloads that a part of the engine matters to."""
    if name.startswith(("schedule.forecast.", "schedule.planner.", "algorithm.")):
        return ("rounds",)
    if name.startswith("schedule."):
        return "schedules", "rounds"
    if name.startswith("radio.enumeration."):
        return ("small",)
    if name.startswith(("outer_loop.", "radio.assignment.")):
        return ("subbands",)
    return ("radios",) if name.startswith("radio.") else ("shares",)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6, help="drops of each kind, and traces")
    parser.add_argument("--only", default="", help="a regular expression for the rows to run")
    arguments = parser.parse_args()
    bbu_solver.warm_up()
    runs = workloads(arguments.seeds)
    usual = {workload: measure(each) for workload, each in runs.items()}
    served = Counter({w: sum(weight for weight, _ in results) for w, (results, _) in usual.items()})
    print("Served as it is:", ", ".join(f"{w} {weight:g}" for w, weight in served.items()))
    print(f"{'':56}{'workload':10}{'served':>8}{'cost':>8}{'time':>7}")

    changes = [(name, "left out", stand_in) for name, stand_in in STAGES.items()]
    changes += [(name, f"= {end:g}", end) for name, _, ends in parameters() for end in ends]
    for name, how, value in changes:
        for workload in affected(name) if re.search(arguments.only, f"{name} {how}") else ():
            with patch(f"{engine.__name__}.{name}", value):
                (results, seconds), (before, usual_s) = measure(runs[workload]), usual[workload]
            more = sum(weight for weight, _ in results) - served[workload]
            # The cost of a drop compares only at equal weights. That of a trace is per cycle.
            pairs = zip(results, before, strict=True)
            cost = geometric_mean(
                a[1] / b[1] for a, b in pairs if a[0] == b[0] or workload == "rounds"
            )
            label = f"{name} {how}"
            print(
                f"{label:56}{workload:10}{more:+8g}{cost - 1:+8.1%}{seconds / usual_s:7.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
