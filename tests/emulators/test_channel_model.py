import numpy as np
import pytest
from scipy import special

from bbu_controller.emulators import traffic
from bbu_controller.emulators.channel_model import ChannelModel, Conditions
from bbu_controller.emulators.demo_network import CLASSES, HALF_WIDTH_M, UES

EVERYONE = list(range(len(UES)))


def channel_model(speed_kmh=3, csi_error=0, csi_age_ms=0, seed=0):
    return ChannelModel(Conditions(speed_kmh, csi_error, csi_age_ms), np.random.SeedSequence(seed))


def fading(channel_model, time_ms, channels=None):
    channels = channel_model.channels(EVERYONE, time_ms) if channels is None else channels
    return channels / np.sqrt(channel_model.mean_gains(time_ms))[..., None]


def test_fading_is_rayleigh_with_unit_power():
    power = np.abs(fading(channel_model(), 123)) ** 2
    assert power.mean() == pytest.approx(1, abs=0.03)
    assert (power < 0.1).mean() == pytest.approx(1 - np.exp(-0.1), abs=0.01)


@pytest.mark.parametrize("lag_ms", [1, 10, 25, 40, 60])
def test_fading_has_the_correlation_of_clarkes_model(lag_ms):
    walking, doppler_hz = channel_model(), 3 / 3.6 * 3.5e9 / 299_792_458
    correlation = np.mean(fading(walking, 50) * fading(walking, 50 + lag_ms).conj())
    assert correlation == pytest.approx(special.j0(2 * np.pi * doppler_hz * lag_ms / 1e3), abs=0.03)


def test_users_keep_their_speed_and_stay_in_the_district():
    driving = channel_model(speed_kmh=36)
    step_m = np.linalg.norm(driving.positions_m(100) - driving.positions_m(0), axis=1)
    assert np.median(step_m) == pytest.approx(1)
    assert np.abs(driving.positions_m(3.6e6)).max() <= HALF_WIDTH_M


def test_a_report_is_an_old_channel_with_an_error_of_the_stated_power():
    noisy = channel_model(csi_error=0.04, csi_age_ms=7)
    error = fading(noisy, 93, noisy.estimates(EVERYONE, 100)) - fading(noisy, 93)
    assert np.mean(np.abs(error) ** 2) == pytest.approx(0.04, rel=0.05)


def test_at_rest_and_without_error_reports_are_exact():
    still = channel_model(speed_kmh=0, csi_age_ms=5)
    assert np.array_equal(still.estimates([3, 9], 10), still.channels([3, 9], 5000))


def test_a_users_reports_do_not_depend_on_who_else_reports():
    alone, in_company = channel_model(csi_error=0.1), channel_model(csi_error=0.1)
    for time_ms in (10, 20):
        own = alone.estimates([7], time_ms)[0]
        assert own == pytest.approx(in_company.estimates([2, 7, 8], time_ms)[1], rel=1e-4)


def test_each_class_arrives_at_its_rate():
    district, rng = channel_model(), np.random.default_rng(0)
    tasks = [task for number in range(1, 1501) for task in traffic.arrivals(district, number, rng)]
    assert len({task.id for task in tasks}) == len(tasks)
    for kind in CLASSES:
        count, mean = sum(t.deadline_ms == kind.deadline_ms for t in tasks), 15 * kind.per_second
        assert abs(count - mean) < 4 * mean**0.5
