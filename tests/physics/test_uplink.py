"""Uploads through a whole network, with one decision every 5 ms."""

import math

import pytest

from bbu_controller.physics import AS_GRANTED, Rules, Transmission, World
from bbu_controller.schemas import Radio
from tests.physics.grants import Fixed, decision, grant, network, steps, task

FLAT = Fixed([[[1, 0]], [[10, 0]]], [[[1, 1]], [[0, 1]]])
"""At 1 W, ue-1 has an SNR of 0 dB in the west and of 20 dB in the east."""
ENOUGH_W = 2 ** (1e6 / 2e7) - 1
"""This power gets 1 Mbit/s from ue-1 to the west, by Shannon's law."""
FAR = ("bbu", "edge")


def play(tasks, *decisions, channels=FLAT, rules=AS_GRANTED, **settings):
    world = World(network(**settings), channels, rules)
    world.announce(tasks)
    for number, each in enumerate(decisions):
        world.run_until(5 * number)
        world.apply(each, 5 * number)
    world.run_until(200)
    runs = world.collect()
    assert world.runs == world.waiting == {}
    assert world.transmit_j == pytest.approx(sum(run.transmit_j for run in runs))
    return runs


def outcomes(runs):
    return [run.outcome for run in runs]


def test_latency_is_upload_and_round_trip_and_execution():
    a = task(deadline_ms=50)
    (run,) = play([a], decision([grant(a, FAR, power_w=0.5)]))
    assert (run.outcome, run.latency_ms) == ("met", pytest.approx(10 + 2 * 3 + 10))
    assert run.transmit_j == pytest.approx(0.5 * 0.010)


@pytest.mark.parametrize(("share", "outcome"), [(1, "met"), (0.999, "late")])
def test_a_thousandth_too_little_power_misses_a_tight_deadline(share, outcome):
    a = task()
    assert outcomes(play([a], decision([grant(a, power_w=share * ENOUGH_W)]))) == [outcome]


@pytest.mark.parametrize(("receiver", "outcome"), [("mrc", "late"), ("mmse", "met")])
def test_interference_counts_unless_the_receiver_nulls_it(receiver, outcome):
    """Nulling ue-2 costs ue-1 half its signal."""
    a, b = task(), task("b", "ue-2", deadline_ms=90)
    orders = decision([grant(a, power_w=2 * ENOUGH_W), grant(b, power_w=100)])
    assert outcomes(play([a, b], orders, radio=Radio(receiver=receiver))) == [outcome, "met"]


@pytest.mark.parametrize(("first", "outcome"), [(0, "late"), (1, "met")])
def test_uploads_interfere_only_where_their_subbands_overlap(first, outcome):
    """On half the band, 1 Mbit/s is 0.1 bit/s/Hz, against half the noise."""
    a, b, same = task(), task("b", "ue-2", deadline_ms=90), [[[1, 0], [1, 0]]] * 2
    weak = grant(a, power_w=(2**0.1 - 1) / 2, first_subband=0, subbands=1)
    orders = decision([weak, grant(b, first_subband=first, subbands=1)])
    runs = play([a, b], orders, channels=Fixed(same, same), radio=Radio(subbands=2))
    assert outcomes(runs) == [outcome, "met"]


def test_a_handover_changes_the_channel_and_the_fronthaul():
    """Both UEs share the western fronthaul of 1 Mbit/s until one is handed over."""
    a, b = task(deadline_ms=90), task("b", "ue-2", deadline_ms=90)
    first, moved = decision([grant(a), grant(b)]), grant(a, rrh="east", power_w=ENOUGH_W / 100)
    runs = play([a, b], first, decision(updated=[moved]), fronthaul_bps=1e6)
    assert [run.arrives_ms for run in runs] == pytest.approx([5 + 7.5, 5 + 7.5])


def test_slots_below_the_sinr_of_the_mcs_cost_energy_and_are_sent_again():
    a, radio = task(deadline_ms=50), Radio(mcs=[{"sinr_db": 0, "bits_per_hz": 0.5}])
    first, second = (grant(a, power_w=power_w, mcs=0) for power_w in (0.99, 1))
    (run,) = play([a], decision([first]), decision(updated=[second]), radio=radio)
    assert run.latency_ms == pytest.approx(5 + 10 + 10)
    assert run.transmit_j == pytest.approx(0.99 * 0.005 + 0.010)


def test_after_a_fall_in_sinr_one_slot_is_lost_and_then_the_mcs_is_lowered():
    table = [{"sinr_db": 0, "bits_per_hz": 0.5}, {"sinr_db": 10, "bits_per_hz": 1}]
    a = task(bits=2e5, deadline_ms=90)
    strong, weak = (grant(a, power_w=power_w, rate_bps=2e7, mcs=1) for power_w in (100, 3))
    orders = decision([strong]), decision(updated=[weak])
    (run,) = play([a], *orders, radio=Radio(mcs=table), rules=Rules())
    assert run.arrives_ms == pytest.approx(5 + 0.5 + 10)


def test_an_overloaded_link_slows_an_upload():
    a = task(bits=3e5, deadline_ms=90)
    (run,) = play([a], decision([grant(a, FAR, rate_bps=2e7, power_w=9)]))
    assert run.arrives_ms == pytest.approx(1e3 * 3e5 / 1e7 + 3)


def test_an_update_applies_to_the_bits_that_remain():
    a = task()
    (run,) = play([a], decision([grant(a)]), decision(updated=[grant(a, rate_bps=5e6, cpu_hz=2e9)]))
    assert run.latency_ms == pytest.approx(5 + 1 + 5)


@pytest.mark.parametrize(("rules", "latency_ms"), [(AS_GRANTED, None), (Rules(), 20)])
def test_a_slow_upload_misses_the_start_of_its_steps_unless_the_node_catches_up(rules, latency_ms):
    a = task(deadline_ms=90)
    order = grant(a, power_w=0.9 * ENOUGH_W, cpu_schedule=steps((10, 20, 1)))
    (run,) = play([a], decision([order]), rules=rules)
    assert run.latency_ms == pytest.approx(latency_ms)


@pytest.mark.parametrize(
    ("rules", "arrivals_ms"), [(AS_GRANTED, [math.inf, 15]), (Rules(), [10, 20])]
)
def test_a_ue_sends_one_task_at_a_time(rules, arrivals_ms):
    a, b = task(deadline_ms=90), task("b", deadline_ms=90)
    runs = play([a, b], decision([grant(a)]), decision([grant(b)]), rules=rules)
    assert [run.arrives_ms for run in runs] == pytest.approx(arrivals_ms)


def test_a_broken_promise_silences_its_ue():
    a = task()
    (run,) = play([a], decision([grant(a)]), decision(broken=["a"]))
    assert (run.outcome, run.transmit_j) == ("broken", pytest.approx(0.005))


def test_an_upload_stops_once_its_result_could_not_be_back_in_time():
    a = task()
    (run,) = play([a], decision([grant(a, FAR, rate_bps=1)]), rules=Rules())
    assert (run.outcome, run.latency_ms) == ("late", None)
    assert run.transmit_j == pytest.approx((20 - 2 * 3) / 1e3, abs=0.00051)


def test_a_controller_may_replace_the_transmission_in_every_slot():
    """It sends at 1 bit/s/Hz in every other slot, and the node then runs at full speed."""
    world = World(network(), FLAT)
    run = world.admit(task(bits=3e4), ["bbu"])
    for slot in range(40):
        run.transmission = Transmission("west", slot % 2, math.inf)
        world.step()
    assert (run.arrives_ms, run.latency_ms) == pytest.approx((3, 3 + 5))
