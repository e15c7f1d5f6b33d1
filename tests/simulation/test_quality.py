"""Schedules on the demo's traces, against release 0.2, against `edf` and against constant shares.

Every limit is one-sided, so that an improvement passes and a loss fails.
"""

import math
from typing import NamedTuple

import pytest

from bbu_controller.simulation import demo_trace, simulate
from bbu_controller.simulation.equipment import equip

MORE_LOST, MORE_ENERGY = 0.0025, 1.03
"""The room beside release 0.2 is this share of the tasks, and this factor on energy."""


class Totals(NamedTuple):
    lost: int
    joules_per_gigacycle: float


TRACES = {
    "usual": lambda: demo_trace(load=1, seed=0, rounds=150),
    "crowded": lambda: demo_trace(load=1.5, seed=1, rounds=600),
    "nr": lambda: equip(demo_trace(seed=2, rounds=150), receiver="mmse", mcs_table="nr-64qam"),
}
RELEASE = {
    "usual": {
        "schedule": Totals(0, 0.06817),
        "static": Totals(23, 0.04754),
        "edf": Totals(1, 0.5085),
    },
    "crowded": {
        "schedule": Totals(63, 0.11238),
        "static": Totals(579, 0.04682),
        "edf": Totals(148, 0.5113),
    },
    "nr": {
        "schedule": Totals(0, 0.08285),
        "static": Totals(36, 0.05277),
        "edf": Totals(8, 0.5152),
    },
}


class Played(NamedTuple):
    now: dict[str, Totals]
    release: dict[str, Totals]
    spare_tasks: int


@pytest.fixture(scope="module", params=TRACES)
def played(request):
    trace, release = TRACES[request.param](), RELEASE[request.param]
    results = {policy: simulate(trace, policy) for policy in release}
    now = {p: Totals(r.tasks - r.served, r.joules_per_gigacycle) for p, r in results.items()}
    return Played(now, release, math.floor(MORE_LOST * len(trace.tasks)))


def test_schedules_lose_no_more_tasks_than_in_the_release(played):
    assert played.now["schedule"].lost <= played.release["schedule"].lost + played.spare_tasks


def test_schedules_spend_no_more_energy_than_in_the_release(played):
    limit = MORE_ENERGY * played.release["schedule"].joules_per_gigacycle
    assert played.now["schedule"].joules_per_gigacycle <= limit


def test_schedules_lose_no_more_tasks_than_edf_on_a_fraction_of_its_energy(played):
    def energy_share(totals):
        return totals["schedule"].joules_per_gigacycle / totals["edf"].joules_per_gigacycle

    assert played.now["schedule"].lost <= played.now["edf"].lost
    assert energy_share(played.now) <= MORE_ENERGY * energy_share(played.release)


def test_schedules_lose_at_most_an_eighth_as_many_tasks_as_constant_shares(played):
    assert 8 * played.now["schedule"].lost <= played.now["static"].lost
