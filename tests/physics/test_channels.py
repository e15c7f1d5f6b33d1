"""Fading against its closed forms, and the reports against the true channels."""

import numpy as np
import pytest
from scipy import special

from bbu_controller.physics import Conditions, FadingChannels
from bbu_controller.physics.mobility import Mobility
from bbu_controller.schemas import Channel, Radio, Rrh, Scenario
from tests.physics.grants import network

UES = [f"ue-{k}" for k in range(300)]
EVERYONE = list(range(len(UES)))


def fading(speed_kmh=3, csi_error=0, csi_age_ms=0, subbands=4):
    """Unit mean gains, at two RRHs of 16 antennas."""
    rrhs = [Rrh(id=name, antennas=16, fronthaul_bps=1) for name in "ab"]
    return FadingChannels(
        network(Radio(subbands=subbands)).model_copy(update={"rrhs": rrhs}),
        UES,
        lambda ues, _: np.ones((len(ues), 2)),
        Conditions(speed_kmh, csi_error, csi_age_ms),
        np.random.default_rng(0),
    )


def test_fading_is_rayleigh_with_unit_power():
    power = np.abs(fading().channels(EVERYONE, 123)) ** 2
    assert power.mean() == pytest.approx(1, abs=0.03)
    assert (power < 0.1).mean() == pytest.approx(1 - np.exp(-0.1), abs=0.01)


@pytest.mark.parametrize("start_ms", [50, 1e10])
@pytest.mark.parametrize("lag_ms", [1, 10, 25, 40, 60])
def test_over_time_it_has_the_correlation_of_clarkes_model(start_ms, lag_ms):
    walking, doppler_hz = fading(), 3 / 3.6 * 3.5e9 / 299_792_458
    first, second = (walking.channels(EVERYONE, ms) for ms in (start_ms, start_ms + lag_ms))
    expected = special.j0(2 * np.pi * doppler_hz * lag_ms / 1e3)
    assert np.mean(first * second.conj()) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("apart", [1, 2, 10])
def test_over_the_band_it_has_the_correlation_of_an_exponential_delay_profile(apart):
    channels = fading(subbands=20).channels(EVERYONE, 0)
    correlation = np.mean(channels[:, :, apart:] * channels[:, :, :-apart].conj())
    assert correlation == pytest.approx(1 / (1 + 2j * np.pi * 100e-9 * apart * 1e6), abs=0.03)


def test_a_report_is_an_old_channel_with_an_error_of_the_stated_power():
    noisy = fading(csi_error=0.04, csi_age_ms=7)
    error = noisy.estimates(EVERYONE, 100) - noisy.channels(EVERYONE, 93)
    assert np.mean(np.abs(error) ** 2) == pytest.approx(0.04, rel=0.05)


def test_fewer_vectors_are_measured_at_the_middles_of_their_parts():
    still = fading(speed_kmh=0, csi_age_ms=5, subbands=9)
    assert np.array_equal(still.estimates([3], 10, 3), still.channels([3], 5000)[:, :, [1, 4, 7]])


def test_a_users_reports_do_not_depend_on_who_else_reports():
    alone, in_company = fading(csi_error=0.1), fading(csi_error=0.1)
    for time_ms in (10, 20):
        own = alone.estimates([7], time_ms)[0]
        assert own == pytest.approx(in_company.estimates([2, 7, 8], time_ms)[1], rel=1e-4)


def test_channels_around_given_csi_keep_its_gains_its_antennas_and_its_gaps():
    rrhs = [
        Rrh(id="big", antennas=64, fronthaul_bps=1),
        Rrh(id="small", antennas=2, fronthaul_bps=1),
    ]
    mixed = network(Radio(subbands=8)).model_copy(update={"rrhs": rrhs})
    csi = [
        Channel(rrh="big", ue="a", gain_db=-100),
        Channel.from_vector("small", "b", [1e-4, 1e-4j]),
    ]
    model = FadingChannels.around(mixed, csi, Conditions(3, 0.01, 2), np.random.default_rng(0))
    power = np.mean([np.abs(model.channels([0, 1], ms)) ** 2 for ms in range(0, 9000, 30)], (0, 3))
    assert power[0, 0].mean() == pytest.approx(1e-10, rel=0.1, abs=0)
    assert power[1, 1, :2].mean() == pytest.approx(1e-8, rel=0.4, abs=0)
    assert np.count_nonzero(power) == 64 + 2
    report = Scenario(network=mixed, csi=model.report(["a", "unknown"], 0), tasks=[]).csi
    assert [(c.rrh, c.vectors, len(c.vector())) for c in report] == [
        ("big", 8, 512),
        ("small", 8, 16),
    ]


def test_users_keep_their_speed_and_stay_in_the_district():
    driving = Mobility(np.zeros((1, 2)), 300, len(UES), 36, np.random.default_rng(0))
    step_m = driving.positions_m(EVERYONE, 100) - driving.positions_m(EVERYONE, 0)
    assert np.median(np.linalg.norm(step_m, axis=1)) == pytest.approx(1)
    assert np.abs(driving.positions_m(EVERYONE, 3.6e6)).max() <= 300


def test_path_loss_is_128_db_at_a_kilometre_and_11_db_more_at_two():
    near = Mobility(np.array([[1e3, 0], [2e3, 0]]), 1e-3, 1, 0, np.random.default_rng(0))
    assert -10 * np.log10(near.mean_gains([0], 0)[0]) == pytest.approx([128.1, 139.42], abs=0.01)
