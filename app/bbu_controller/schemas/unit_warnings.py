"""Warnings about values that are valid, but look as if they were in another unit."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from bbu_controller.schemas.network import Network
from bbu_controller.schemas.scenario import Scenario
from bbu_controller.schemas.task import Task
from bbu_controller.schemas.to_solver import NEGLIGIBLE
from bbu_controller.schemas.topology import per_network
from bbu_solver import Problem

_UNIX_MS = 1e12
"""A time after this one, in the year 2001, is taken to be on the wall clock."""
_MIN_CPU_HZ, _MIN_CAPACITY_BPS, _MAX_COEFFICIENT = 1e5, 1e4, 1e-20
"""No real processor or link is beyond these, by several orders of magnitude."""
_IDLE_FORESIGHT = "/foresight: it has no effect without the option schedule."
_IDLE_TARGET = "/options/reliability: only a pool learns the slack for it. Here, give `slack`."
_SLOW = "Hz is very slow. Is it in GHz or MHz?"
_HOT = "means over 10 MW at 1 GHz; 1e-28 is typical. Is it per GHz cubed?"
_THIN = "bit/s is very little. Is it in Mbit/s or Gbit/s?"
_OLD = "is decades before now_ms, a Unix time. Is it in seconds, or on another clock?"
_TASK_DOUBTS = {
    "power": ("max_power_w", "W is a lot for a UE. Is it in dBm or mW? 23 dBm is 0.2 W."),
    "deadline": ("deadline_ms", "ms is very short. Is it in seconds?"),
    "cycles": ("cycles", "cycles is less than one per bit. Is it in megacycles, or per bit?"),
    "bits": ("bits", "is less than one bit. Is it in Mbit?"),
    "slow": ("local/cpu_hz", _SLOW),
    "hot": ("local/energy_coefficient", _HOT),
    "old": ("created_ms", _OLD),
    "future": ("created_ms", "lies after now_ms, so the deadline counts from now_ms."),
    "no clock": ("created_ms", "has no effect, because the scenario has no now_ms."),
}
"""The field and the sentence of each doubt about a task, in the order of their warnings."""


def warnings_for(scenario: Scenario, problem: Problem) -> list[str]:
    """Return one sentence per kind of doubt, which starts with a pointer to its first instance."""
    return [
        *[f"{guess} If that is wrong, send UTF-8." for guess in scenario.guesses],
        *_network_warnings(scenario.network),
        *_task_warnings(scenario),
        *_channel_warnings(scenario, problem),
        *([_IDLE_FORESIGHT] if scenario.foresight and not scenario.options.schedule else []),
        *([_IDLE_TARGET] if scenario.options.reliability and scenario.slack is None else []),
    ]


@per_network
def _network_warnings(network: Network) -> list[str]:
    bandwidth_hz, noise, warnings = network.bandwidth_hz, network.noise_psd_dbm_per_hz, []
    if bandwidth_hz < 1e3:
        warnings.append(f"/network/bandwidth_hz: {bandwidth_hz:g} Hz is very narrow. Is it in MHz?")
    if noise > -125:
        warnings.append(
            f"/network/noise_psd_dbm_per_hz: {noise:g} dBm/Hz is far above thermal noise (-174). "
            "Is it the power over the whole band, or in watts?"
        )
    if noise < -185:
        warnings.append(
            f"/network/noise_psd_dbm_per_hz: {noise:g} dBm/Hz is far below thermal noise (-174). "
            "Is it in dBW?"
        )
    for parts, field, low, high, doubt in (
        ("nodes", "cpu_hz", NEGLIGIBLE, _MIN_CPU_HZ, _SLOW),
        ("nodes", "max_task_hz", 0, _MIN_CPU_HZ, _SLOW),
        ("rrhs", "fronthaul_bps", NEGLIGIBLE, _MIN_CAPACITY_BPS, _THIN),
        ("links", "capacity_bps", NEGLIGIBLE, _MIN_CAPACITY_BPS, _THIN),
        ("nodes", "energy_coefficient", _MAX_COEFFICIENT, math.inf, _HOT),
    ):
        values = [getattr(part, field) or 0 for part in getattr(network, parts)]
        if found := _between(values, low, high):
            warnings.append(_first(f"/network/{parts}", field, doubt, found))
    return warnings


def _task_warnings(scenario: Scenario) -> list[str]:
    found: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for i, task in enumerate(scenario.tasks):
        if not task.running:
            for doubt, value in _doubts(task, scenario.now_ms):
                found[doubt].append((i, value))
    return [_first("/tasks", *_TASK_DOUBTS[d], found[d]) for d in _TASK_DOUBTS if d in found]


def _doubts(task: Task, now_ms: float | None) -> Iterator[tuple[str, float]]:
    if task.max_power_w >= 10:
        yield "power", task.max_power_w
    if task.deadline_ms < 1:
        yield "deadline", task.deadline_ms
    if task.cycles < 1e3 and task.cycles < task.bits:
        yield "cycles", task.cycles
    if task.bits < 1:
        yield "bits", task.bits
    if task.local and 0 < task.local.cpu_hz < _MIN_CPU_HZ:
        yield "slow", task.local.cpu_hz
    if task.local and task.local.energy_coefficient > _MAX_COEFFICIENT:
        yield "hot", task.local.energy_coefficient
    if (created_ms := task.created_ms) is None:
        return
    if now_ms is None:
        yield "no clock", created_ms
    elif created_ms > now_ms:
        yield "future", created_ms
    elif now_ms > _UNIX_MS and created_ms < now_ms / 100:
        yield "old", created_ms


def _channel_warnings(scenario: Scenario, problem: Problem) -> Iterator[str]:
    rrhs, own = scenario.network.rrhs, problem.gain.diagonal().tolist()
    gains = [g / rrhs[u].antennas for g, u in zip(own, problem.tasks.rrh.tolist(), strict=True)]
    if loud := _between(gains, 1e-2, math.inf):
        k, gain = loud[0]
        yield (
            f"/csi: the channel of {scenario.tasks[k].ue}{_others(len(loud))} has a gain of "
            f"{10 * math.log10(gain):+.0f} dB per antenna, where -60 to -140 is usual. Is it in dB "
            "where amplitudes belong, a loss where a gain belongs, or without its path loss?"
        )
    if problem.receiver and problem.receiver.mean_gain is not None:
        yield "/csi: with gain_db in place of channel vectors, deadlines hold on average only."


def _between(values: Iterable[float], low: float, high: float) -> list[tuple[int, float]]:
    return [(i, value) for i, value in enumerate(values) if low < value < high]


def _first(parts: str, field: str, doubt: str, found: list[tuple[int, float]]) -> str:
    index, value = found[0]
    return f"{parts}/{index}/{field}{_others(len(found))}: {value:g} {doubt}"


def _others(count: int) -> str:
    return f" (and {count - 1} more)" if count > 1 else ""
