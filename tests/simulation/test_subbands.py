"""Traces with sub-bands, channels that differ over the band, and the choice of RRH."""

import pytest

from bbu_controller.errors import InvalidInputError, UnsupportedError
from bbu_controller.schemas import Options, validate
from bbu_controller.simulation import Trace, equip, simulate
from tests.simulation.examples import BBU, CLOUD, document, task, trace

AMPLITUDE = 1e-9**0.5


def selective():
    """Of four sub-bands, rrh-1 hears only the first. In the middle of the band rrh-2 hears more."""
    given = document(task(1))
    given["network"]["radio"] = {"subbands": 4}
    given["csi"] = [
        {"rrh": "rrh-1", "ue": "ue-1", "vectors": 4, "re": [AMPLITUDE, 0, 0, 0], "im": [0] * 4},
        {"rrh": "rrh-2", "ue": "ue-1", "re": [AMPLITUDE / 1e3], "im": [0]},
    ]
    return validate(given, Trace)


@pytest.mark.parametrize("policy", ["schedule", "static"])
def test_a_task_goes_to_the_rrh_that_hears_it_best_over_the_band(policy):
    assert simulate(selective(), policy).served == 1


@pytest.mark.parametrize(("policy", "served"), [("schedule", 1), ("static", 1), ("edf", 0)])
def test_only_the_engine_chooses_another_rrh(policy, served):
    unheard = trace(task(1, rrh="rrh-2"))
    assert simulate(unheard, policy).served == 0
    assert simulate(unheard, policy, Options(choose_rrh=True)).served == served


def test_a_baseline_sends_on_the_whole_band():
    flat = trace(task(1), task(2))
    divided = simulate(equip(flat, subbands=17), "edf")
    assert (divided.served, divided.energy_j) == (2, pytest.approx(simulate(flat, "edf").energy_j))


def test_a_baseline_refuses_channels_that_differ_over_the_band():
    with pytest.raises(UnsupportedError, match="one vector per channel"):
        simulate(selective(), "edf")


def test_vectors_need_their_subbands():
    with pytest.raises(InvalidInputError, match="Expected subbands above 1"):
        equip(selective(), subbands="none")


def test_a_choice_of_rrh_overloads_no_full_link_of_a_network_with_no_radio():
    """Such a UE sends as fast as its SINR allows, so even a margin for rounding is too much."""
    no_cpu = BBU | {"cpu_hz": 0}
    crowded = trace(task(1), task(2), task(3), nodes=(no_cpu, CLOUD), link_bps=6.2e5)
    assert simulate(crowded, "static", Options(choose_rrh=True)).served == 3
