"""The trials behind each figure. Whatever is not set here is as in the paper's Table III."""

import math
from collections.abc import Iterator
from functools import partial

from bbu_controller.experiments import measures
from bbu_controller.experiments.charts import Point
from bbu_controller.experiments.paper.figure import Depth, Sample
from bbu_controller.experiments.sweep import trial_of
from bbu_controller.experiments.trial import Row, Trial

JOINT_METHODS = ("jto", "jto-ccp")
ITERATIONS = 160
"""The number of iterations on the x axis of Fig. 4a."""

Observations = Iterator[tuple[Point, float]]


def acceptance_by_deadline(depth: Depth) -> Iterator[Sample]:
    for seed, ms in depth.grid(range(5, 55, 5), [10, 20, 25, 30, 50]):
        for method in (*JOINT_METHODS, "asm", "dto"):
            trial = trial_of(method, "paper", seed, {"deadline_ms": ms})
            yield _acceptance(trial, Point("", method, ms))


def acceptance_by_tasks(depth: Depth) -> Iterator[Sample]:
    for seed, tasks in depth.grid(range(10, 110, 10), [10, 30, 60]):
        for method in (*JOINT_METHODS, "asm"):
            trial = trial_of(method, "paper", seed, {"tasks": tasks})
            yield _acceptance(trial, Point("", method, tasks))


def lateness_by_iteration(depth: Depth) -> Iterator[Sample]:
    def read(panel: str, method: str, rows: list[Row]) -> Observations:
        for i in range(ITERATIONS):  # A trace that has ended stays at 0.
            yield Point(panel, method, i), float(rows[min(i, len(rows) - 1)]["lateness_ms"])

    # In the paper's setting only the BBU is in reach, so a second one shows placement at work.
    panels = [("30 tasks, T = 20 ms", "paper", {"deadline_ms": 20}), ("preset mixed", "mixed", {})]
    for seed, (panel, preset, parameters) in depth.grid(panels, panels):
        for method in ("jto-ccp", "asm"):
            trial = Trial(measures.lateness, preset, seed, {**parameters, "method": method})
            yield Sample(trial, partial(read, panel, method))


def acceptance_by_ran_share(depth: Depth) -> Iterator[Sample]:
    for seed, ran_ms in depth.grid([1, 2, 3, 4, 5, 7, 10, 15, 20, 25, 29], [2, 5, 10, 20, 29]):
        joint = {"deadline_ms": 30}
        split = joint | {"ran_share": ran_ms / 30}
        for method in JOINT_METHODS:
            yield _acceptance(trial_of(method, "paper", seed, joint), Point("", method, ran_ms))
        yield _acceptance(trial_of("dto", "paper", seed, split), Point("", "dto", ran_ms))
        radio = Trial(measures.radio_admission, "paper", seed, split)
        yield _acceptance(radio, Point("", "dto, radio half", ran_ms))


def latency_by_bits(depth: Depth) -> Iterator[Sample]:
    for seed, mbit in depth.grid([0.05, 0.1, 0.2, 0.3, 0.4, 0.5], [0.1, 0.3, 0.5]):
        yield from _latencies(seed, "bits", mbit)


def latency_by_cycles(depth: Depth) -> Iterator[Sample]:
    for seed, million in depth.grid([0.25, 0.5, 1, 2, 3, 4], [0.5, 1, 3]):
        yield from _latencies(seed, "cycles", million)


def placement_by_capacity(depth: Depth) -> Iterator[Sample]:
    def read(method: str, ghz: float, rows: list[Row]) -> Observations:
        for row in rows:
            panel = f"{method}, T = {row['deadline_ms']:g} ms"
            yield Point(panel, str(row["node"]), ghz), float(row["tasks"])

    for method, ghz, trial in _three_classes(depth):
        yield Sample(trial, partial(read, method, ghz))


def acceptance_by_class(depth: Depth) -> Iterator[Sample]:
    def read(method: str, ghz: float, rows: list[Row]) -> Observations:
        for ms in sorted({float(row["deadline_ms"]) for row in rows}):
            at_nodes = [row for row in rows if row["deadline_ms"] == ms]
            ratio = sum(float(row["tasks"]) for row in at_nodes) / float(at_nodes[0]["requested"])
            yield Point(method, f"T = {ms:g} ms", ghz), ratio

    for method, ghz, trial in _three_classes(depth):
        yield Sample(trial, partial(read, method, ghz))


def acceptance_against_lto(depth: Depth) -> Iterator[Sample]:
    for seed, ms in depth.grid(range(5, 40, 5), [5, 15, 25, 35]):
        for million in (1, 2):
            load = {"tasks": 20, "topology": "two-nodes", "cycles": million * 1e6}
            for method in (*JOINT_METHODS, "lto"):
                trial = trial_of(method, "paper", seed, load | {"deadline_ms": ms})
                yield _acceptance(trial, Point(f"L = {million}e6 cycles", method, ms))


def power_by_deadline(depth: Depth) -> Iterator[Sample]:
    def read(ms: float, rows: list[Row]) -> Observations:
        for row in rows:
            if row["tasks"]:
                each_mw = 1e3 * float(row["objective"]) / float(row["tasks"])
                yield Point("", str(row["method"]), ms), 10 * math.log10(each_mw)

    for seed, ms in depth.grid([15, 20, 25, 30, 40, 50, 75, 100], [20, 40, 100]):
        trial = Trial(measures.equal_terms, "paper", seed, {"deadline_ms": ms})
        yield Sample(trial, partial(read, ms))


def _acceptance(trial: Trial, point: Point) -> Sample:
    return Sample(trial, lambda rows: [(point, float(rows[0]["acceptance_ratio"]))])


def _latencies(seed: int, parameter: str, millions: float) -> Iterator[Sample]:
    def read(method: str, rows: list[Row]) -> Observations:
        for series, column in (("upload", "tx_ms"), ("execution", "execution_ms")):
            if column in rows[0]:
                yield Point(method, series, millions), float(rows[0][column])

    for method in JOINT_METHODS:
        trial = trial_of(method, "paper", seed, {"deadline_ms": 20, parameter: millions * 1e6})
        yield Sample(trial, partial(read, method))


def _three_classes(depth: Depth) -> Iterator[tuple[str, float, Trial]]:
    for seed, ghz in depth.grid([1, 10, 20, 50], [1, 10, 20, 50]):
        for method in JOINT_METHODS:
            parameters = {"cpu_hz": ghz * 1e9, "method": method}
            yield method, ghz, Trial(measures.placement, "three-classes", seed, parameters)
