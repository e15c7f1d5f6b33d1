"""`python -m benchmarks.radio` shows what each step towards a real radio costs or gains.

More tasks take more energy, so totals do not compare. Energy is therefore measured in a second
solve, of only those tasks that every step serves.
"""

import argparse
from dataclasses import dataclass

from bbu_controller import cases
from bbu_controller.deciding import decide
from bbu_controller.scenarios import generate
from bbu_controller.schemas import Decision, Scenario, validate

PRESETS = ("paper", "mixed", "few-antennas")
CASE = "munich-100"
PROCESSOR = {"cpu_hz": 5e7, "energy_coefficient": 1e-27}


@dataclass(frozen=True)
class Step:
    name: str
    radio: dict[str, object]
    local: bool = False

    def decide(self, scenario: Scenario, tasks: set[str]) -> Decision:
        """Return the decision of least energy on these of the scenario's tasks."""
        document = scenario.model_dump(exclude_none=True)
        extra = {"local": PROCESSOR} if self.local else {}
        document["tasks"] = [task | extra for task in document["tasks"] if task["id"] in tasks]
        document["network"]["radio"] = self.radio
        document["options"] = {"objective": "energy"}
        return decide(validate(document, Scenario))


OVERHEAD: dict[str, object] = {"efficiency": 0.78}
GAP = OVERHEAD | {"gap_db": 2.5}
TABLE = OVERHEAD | {"mcs_table": "nr-64qam"}
MMSE = TABLE | {"receiver": "mmse"}
STEPS = (
    Step("Shannon, MRC", {}),
    Step("`efficiency` 0.78", OVERHEAD),
    Step("`gap_db` 2.5", GAP),
    Step("Floor −1.6 dB, cap 19.9 dB", GAP | {"min_sinr_db": -1.6, "max_sinr_db": 19.9}),
    Step("`nr-64qam` for gap, floor and cap", TABLE),
    Step("`mmse`", MMSE),
    Step("`local`", MMSE, local=True),
)


@dataclass(frozen=True)
class Outcome:
    """The figures of one scenario. Each list has an entry per step."""

    requested: int
    served: list[int]
    common: int
    common_energy_j: list[float]


def served(decision: Decision) -> set[str]:
    return {grant.task for grant in decision.accepted} | {run.task for run in decision.local or []}


def measure(scenario: Scenario) -> Outcome:
    tasks = {task.id for task in scenario.tasks}
    decisions = [step.decide(scenario, tasks) for step in STEPS]
    counts = [len(served(decision)) for decision in decisions]
    # The search is a heuristic, so a second solve may drop a task that the first one served.
    while (common := set.intersection(*map(served, decisions))) != tasks:
        tasks = common
        decisions = [step.decide(scenario, tasks) for step in STEPS]
    energies_j = [decision.summary.energy_j for decision in decisions]
    return Outcome(len(scenario.tasks), counts, len(tasks), energies_j)


def column(outcomes: list[Outcome]) -> list[str]:
    common = sum(o.common for o in outcomes)
    cells = [f"{sum(o.requested for o in outcomes)}; {common}"]
    for i in range(len(STEPS)):
        energy_uj = 1e6 * sum(o.common_energy_j[i] for o in outcomes) / common
        cells.append(f"{sum(o.served[i] for o in outcomes)}; {energy_uj:#.3g} µJ")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="drops of each preset")
    seeds = range(parser.parse_args().seeds)
    workloads = {name: [generate(name, seed) for seed in seeds] for name in PRESETS}
    workloads[CASE] = [cases.load(CASE)]

    labels = ["Tasks requested; served by every step", *(step.name for step in STEPS)]
    columns = [column([measure(drop) for drop in drops]) for drops in workloads.values()]
    print(f"| Step | {' | '.join(f'`{name}`' for name in workloads)} |")
    print(f"|---|{'---:|' * len(workloads)}")
    for cells in zip(labels, *columns, strict=True):
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
