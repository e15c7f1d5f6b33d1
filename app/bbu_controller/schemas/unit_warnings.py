"""Warnings about values that are valid but look like a slip of units."""

from collections.abc import Iterator

import numpy as np

from bbu_controller.schemas.scenario import Scenario
from bbu_solver import Problem
from bbu_solver.support.arrays import Floats


def warnings_for(scenario: Scenario, problem: Problem) -> list[str]:
    """One sentence per kind of slip, which starts with a pointer to its first instance."""
    return [
        *(f"{guess} If that is wrong, send UTF-8." for guess in scenario.guesses),
        *_network_slips(scenario, problem),
        *_task_slips(scenario),
        *_channel_slips(scenario, problem),
        *([_IDLE_FORESIGHT] if scenario.foresight and not scenario.options.schedule else []),
    ]


def _network_slips(scenario: Scenario, problem: Problem) -> Iterator[str]:
    bandwidth_hz, noise = scenario.network.bandwidth_hz, scenario.network.noise_psd_dbm_per_hz
    if bandwidth_hz < 1e3:
        yield f"/network/bandwidth_hz: {bandwidth_hz:g} Hz is very narrow. Is it in MHz?"
    if noise > -125:
        yield (
            f"/network/noise_psd_dbm_per_hz: {noise:g} dBm/Hz is far above thermal noise (-174). "
            "Is it the power over the whole band, or in watts?"
        )
    if noise < -185:
        yield (
            f"/network/noise_psd_dbm_per_hz: {noise:g} dBm/Hz is far below thermal noise (-174). "
            "Is it in dBW?"
        )
    network = problem.network
    for values, floor, place, doubt in (
        (network.cpu_hz, 1e5, "nodes/{}/cpu_hz", _SLOW),
        (network.max_task_hz, 1e5, "nodes/{}/max_task_hz", _SLOW),
        (network.fronthaul_bps, 1e4, "rrhs/{}/fronthaul_bps", _THIN),
        (network.link_capacity_bps, 1e4, "links/{}/capacity_bps", _THIN),
    ):
        yield from _first(f"/network/{place}", _between(values, 0, floor), doubt)
    yield from _first(
        "/network/nodes/{}/energy_coefficient",
        _between(network.energy_coefficient, 1e-20, np.inf),
        _HOT,
    )


def _task_slips(scenario: Scenario) -> Iterator[str]:
    new = [(i, task) for i, task in enumerate(scenario.tasks) if not task.running]
    yield from _first(
        "/tasks/{}/max_power_w",
        [(i, task.max_power_w) for i, task in new if task.max_power_w >= 10],
        "W is a lot for a UE. Is it in dBm or mW? 23 dBm is 0.2 W.",
    )
    yield from _first(
        "/tasks/{}/deadline_ms",
        [(i, task.deadline_ms) for i, task in new if task.deadline_ms < 1],
        "ms is very short. Is it in seconds?",
    )
    yield from _first(
        "/tasks/{}/cycles",
        [(i, task.cycles) for i, task in new if task.cycles < 1e3 and task.cycles < task.bits],
        "cycles is less than one per bit. Is it in megacycles, or per bit?",
    )
    yield from _first(
        "/tasks/{}/bits",
        [(i, task.bits) for i, task in new if task.bits < 1],
        "is less than one bit. Is it in Mbit?",
    )
    processors = [(i, task.local) for i, task in new if task.local]
    yield from _first(
        "/tasks/{}/local/cpu_hz",
        [(i, own.cpu_hz) for i, own in processors if 0 < own.cpu_hz < 1e5],
        _SLOW,
    )
    yield from _first(
        "/tasks/{}/local/energy_coefficient",
        [(i, own.energy_coefficient) for i, own in processors if own.energy_coefficient > 1e-20],
        _HOT,
    )
    created = [(i, task.created_ms) for i, task in new if task.created_ms is not None]
    if scenario.now_ms is None:
        doubt = "has no effect, because the scenario has no now_ms."
    else:
        if scenario.now_ms > _UNIX_MS:
            yield from _first(
                "/tasks/{}/created_ms",
                [(i, time_ms) for i, time_ms in created if time_ms < scenario.now_ms / 100],
                "is decades before now_ms, a Unix time. Is it in seconds, or on another clock?",
            )
        created = [(i, time_ms) for i, time_ms in created if time_ms > scenario.now_ms]
        doubt = "lies after now_ms, so the deadline counts from now_ms."
    yield from _first("/tasks/{}/created_ms", created, doubt)


def _channel_slips(scenario: Scenario, problem: Problem) -> Iterator[str]:
    tasks = problem.tasks
    antennas = np.array([rrh.antennas for rrh in scenario.network.rrhs])
    if loud := _between(problem.gain.diagonal() / antennas[tasks.rrh], 1e-2, np.inf):
        k, gain = loud[0]
        yield (
            f"/csi: the channel of {scenario.tasks[k].ue}{_others(len(loud))} has a gain of "
            f"{10 * np.log10(gain):+.0f} dB per antenna, where -60 to -140 is usual. Is it in dB "
            "where amplitudes belong, a loss where a gain belongs, or without its path loss?"
        )
    if problem.receiver and problem.receiver.mean_gain is not None:
        yield "/csi: with gain_db in place of channel vectors, deadlines hold on average only."


_UNIX_MS = 1e12
"""The year 2001. A later time is taken to be on the wall clock."""
_IDLE_FORESIGHT = "/foresight: it has no effect without the option schedule."
_SLOW = "Hz is very slow. Is it in GHz or MHz?"
_HOT = "means over 10 MW at 1 GHz; 1e-28 is typical. Is it per GHz cubed?"
_THIN = "bit/s is very little. Is it in Mbit/s or Gbit/s?"


def _between(values: Floats, low: float, high: float) -> list[tuple[int, float]]:
    return [(i, value) for i, value in enumerate(values.tolist()) if low < value < high]


def _first(pointer: str, found: list[tuple[int, float]], doubt: str) -> Iterator[str]:
    for index, value in found[:1]:
        yield f"{pointer.format(index)}{_others(len(found))}: {value:g} {doubt}"


def _others(count: int) -> str:
    return f" (and {count - 1} more)" if count > 1 else ""
