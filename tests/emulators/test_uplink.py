import numpy as np
import pytest

from bbu_controller.emulators.channel_model import ChannelModel, Conditions
from bbu_controller.emulators.tally import Tally
from bbu_controller.emulators.uplink import Uplink
from bbu_controller.schemas import Radio, Rejection
from tests.emulators.grants import decision, grant, steps, task

CHANNEL_MODEL = ChannelModel(Conditions(0, 0, 0), np.random.SeedSequence(0))
NOISE_W = 1e-18 * 2e7


def play(tasks, first, *later, radio=None):
    """One decision every 5 ms, and then empty ones."""
    tally = Tally()
    uplink = Uplink(CHANNEL_MODEL, tally, radio)
    uplink.waiting = {each.id: each for each in tasks}
    for number, each in enumerate([first, *later, *[decision()] * 20]):
        uplink.apply(each, 5 * number)
        uplink.transmit(5 * number, 5 * number + 5)
    assert tally.judged == tally.promised == len(tasks) - tally.rejected - tally.local
    assert uplink.is_idle
    return tally


def power_for(rate_bps):
    """What ue-1 needs alone, at rrh-nw."""
    gain = np.sum(np.abs(CHANNEL_MODEL.channels([0], 0)[0, 0].astype(complex)) ** 2)
    return (2 ** (rate_bps / 2e7) - 1) * NOISE_W / gain


def test_latency_is_upload_and_round_trip_and_execution():
    a = task(deadline_ms=50)
    tally = play([a], decision([grant(a, path=("bbu", "router", "cloud"), power_w=0.5)]))
    assert tally.met == 1
    assert tally.latency_sum_ms == pytest.approx(10 + 2 * (1 + 14) + 10)
    assert tally.energy_j == pytest.approx(0.5 * 0.010)


@pytest.mark.parametrize(("share", "met"), [(1, 1), (0.999, 0)])
def test_a_thousandth_too_little_power_misses_a_tight_deadline(share, met):
    a = task()
    tally = play([a], decision([grant(a, power_w=share * power_for(1e6))]))
    assert (tally.met, tally.late) == (met, 1 - met)


def test_interference_from_another_upload_counts():
    a, b = task(), task("b", "ue-2", deadline_ms=90)
    tally = play([a, b], decision([grant(a, power_w=power_for(1e6)), grant(b)]))
    assert (tally.met, tally.late) == (1, 1)


def test_an_mmse_receiver_suppresses_that_interference():
    """Nulling one UE costs the other about one of 32 antennas."""
    a, b = task(), task("b", "ue-2", deadline_ms=90)
    orders = decision([grant(a, power_w=1.2 * power_for(1e6)), grant(b, power_w=100)])
    assert play([a, b], orders).met == 1
    assert play([a, b], orders, radio=Radio(receiver="mmse")).met == 2


def test_slots_below_the_sinr_of_the_mcs_cost_energy_and_are_sent_again():
    """The power for 1 bit/s/Hz by Shannon's law gives 0 dB."""
    a, enough_w = task(deadline_ms=50), power_for(2e7)
    radio = Radio(mcs=[{"sinr_db": 0, "bits_per_hz": 0.5}])
    first, second = (grant(a, power_w=share * enough_w, mcs=0) for share in (0.99, 1))
    tally = play([a], decision([first]), decision(updated=[second]), radio=radio)
    assert tally.latency_sum_ms == pytest.approx(5 + 10 + 10)
    assert tally.energy_j == pytest.approx(enough_w * (0.99 * 0.005 + 0.010))


def test_a_task_left_to_its_device_waits_no_longer():
    tally = play([task()], decision(local=["a", "of-another-run"]))
    assert (tally.requested, tally.local, tally.promised, tally.energy_j) == (1, 1, 0, 0)


def test_an_overloaded_link_slows_an_upload():
    a = task(bits=3e5, deadline_ms=90)
    tally = play([a], decision([grant(a, ("bbu", "edge-north"), rate_bps=2e8, power_w=1e6)]))
    assert tally.latency_sum_ms == pytest.approx(1e3 * 3e5 / 1.5e8 + 2 + 10)


def test_an_update_applies_to_the_bits_that_remain():
    a = task()
    faster = grant(a, rate_bps=5e6, cpu_hz=2e9)
    tally = play([a], decision([grant(a)]), decision(updated=[faster]))
    assert tally.latency_sum_ms == pytest.approx(5 + 1 + 5)


@pytest.mark.parametrize(("share", "met"), [(1, 1), (0.999, 0)])
def test_a_slow_upload_misses_the_start_of_its_schedule_and_never_finishes(share, met):
    a = task(deadline_ms=90)
    order = grant(a, power_w=share * power_for(1e6), cpu_schedule=steps((10, 20, 1)))
    tally = play([a], decision([order]))
    assert (tally.met, tally.late, tally.given_up) == (met, 1 - met, 1 - met)


def test_a_schedule_is_updated_during_the_upload_and_replaced_after_it():
    a = task()
    first = grant(a, cpu_schedule=steps((10, 20, 1)))
    faster = grant(a, rate_bps=5e6, cpu_schedule=steps((1, 11, 1)))  # 4 million cycles by 10 ms.
    last = decision(rescheduled={"a": steps((4, 7, 2))})
    tally = play([a], decision([first]), decision(updated=[faster]), last)
    assert (tally.met, tally.latency_sum_ms) == (1, pytest.approx(17))


def test_deferred_tasks_wait_and_are_counted_once():
    a, b = task(deadline_ms=30), task("b", "ue-2")
    wait = decision(deferred=["a", "b", "of-another-run"])
    refusal = Rejection(task="b", reason="contention", detail="")
    tally = play([a, b], wait, wait, decision([grant(a)], rejected=[refusal]))
    assert (tally.deferred, tally.requested, tally.met, tally.rejected) == (2, 2, 1, 1)
    assert tally.latency_sum_ms == pytest.approx(10 + 10 + 10)


def test_a_broken_promise_silences_its_ue():
    a = task()
    tally = play([a], decision([grant(a)]), decision(broken=["a"]))
    assert (tally.broken, tally.met, tally.late) == (1, 0, 0)
    assert tally.energy_j == pytest.approx(0.005)


def test_an_upload_that_cannot_finish_is_late():
    a = task()
    tally = play([a], decision([grant(a, rate_bps=1)]))
    assert (tally.late, tally.finished) == (1, 0)
