"""A frequency axis that is kept, as a channel vector per part of the band."""

import json

import numpy as np
import pytest

from bbu_controller.errors import BbuError, TooLargeError
from bbu_controller.scenarios import building
from bbu_controller.scenarios.inputs import Files, read_inputs
from bbu_controller.schemas import limits
from tests.experiments.commands import bbu, table
from tests.shared import SHARED, needs_shared

AXES = "rrh,ue,subband,antenna"
FADING = np.random.default_rng(0).normal(size=(2, 3, 6, 8)).view(complex)
GAIN_DB = np.array([[-90.0, -101, -120], [-110, -95, -99]])
H = FADING * 10 ** (GAIN_DB / 20)[..., None, None]


@pytest.fixture
def read(tmp_path, notes):
    def read(array, axes=AXES, preset="paper", **parameters):
        np.save(tmp_path / "h.npy", array)
        files = Files(channels=tmp_path / "h.npy", axes=axes)
        return building.build(read_inputs(files, notes.append), preset, parameters, 0, notes.append)

    return read


def assert_channels(scenario, expected):
    found = [channel.vector().reshape(channel.vectors or 1, -1) for channel in scenario.csi]
    np.testing.assert_allclose(found, expected.reshape(-1, *expected.shape[2:]), rtol=1e-6)


@pytest.mark.parametrize(
    ("array", "axes", "expected"),
    [
        (H, AXES, H),
        (np.stack([2 * H.T, H.T]), "time=2,Antennas,Subbands,UE,RRH", H),
        (np.stack([H.real, H.imag]), f"part,{AXES}", H),
        (H[0], "ue,subband,antenna", H[:1]),
        (H[..., 0], "rrh,ue,subband", H[..., :1]),
        (H, "rrh,ue,subband:3+subcarrier=2,antenna", H[:, :, 1::2]),
    ],
)
def test_the_axis_gives_the_vectors_and_the_subbands(read, array, axes, expected):
    scenario = read(array, axes)
    assert_channels(scenario, expected)
    assert scenario.network.subbands == expected.shape[2]


def test_the_preset_keeps_its_radio(read):
    radio = read(H, preset="nr").network.radio
    assert (radio.receiver, radio.efficiency, radio.subbands) == ("mmse", 0.78, 6)


@pytest.mark.parametrize(("subbands", "kept"), [(1, [3]), (2, [1, 4]), (12, range(6))])
def test_another_number_of_subbands_keeps_the_vectors_at_their_middles(read, subbands, kept):
    scenario = read(H, subbands=subbands)
    assert_channels(scenario, H[:, :, kept])
    assert scenario.network.subbands == subbands


def test_an_axis_of_subcarriers_still_gives_one_vector(read, notes):
    scenario = read(H, "rrh,ue,subcarrier,antenna", subbands=6)
    assert_channels(scenario, H[:, :, :1])
    assert any("call that axis subband" in note for note in notes)


def test_the_whole_band_decides_who_is_heard_and_who_serves(read, notes):
    h = H.copy()
    h[0, 0, 0] = h[0, 2] = 0
    scenario = read(h)
    assert [task.rrh for task in scenario.tasks] == ["rrh-1", "rrh-2", "rrh-2"]
    assert len(scenario.csi) == 5
    assert any("Left out 1 of 6 channels" in note for note in notes)


def test_a_null_carrier_at_the_middle_of_a_subband_is_mentioned(read, notes):
    read(H * (np.arange(6) != 4)[:, None], subbands=2)
    assert any("No UE is heard on 1 sub-band" in note for note in notes)


def test_fading_over_the_band_beside_its_mean_gains(build, tmp_path):
    np.savez(tmp_path / "h.npz", H=FADING, gain_db=GAIN_DB.T)
    assert_channels(build(channels=tmp_path / "h.npz", variable="H*gain_db", axes=AXES), H)


def test_mean_gains_have_no_subbands(read):
    with pytest.raises(BbuError, match="Expected complex amplitudes"):
        read(abs(H[..., 0]) ** 2, "rrh,ue,subband")


def test_more_vectors_than_a_radio_has_subbands(read):
    subcarriers = H[:, :, :1] * np.exp(0.001j * np.arange(4096))[:, None]
    with pytest.raises(BbuError, match=r"at most 273 .* --set subbands=N"):
        read(subcarriers[:, :, :612])
    assert_channels(read(subcarriers, subbands=4), subcarriers[:, :, 512::1024])


def test_only_the_vectors_that_are_kept_count_towards_the_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_COEFFICIENTS", H.size // 2)
    with pytest.raises(TooLargeError, match="--set subbands=N keeps fewer"):
        read(H)
    assert read(H, subbands=3).csi[0].vectors == 3


def test_a_sweep_varies_the_subbands_and_the_choice_of_rrh(tmp_path):
    """The UE has a null at the middle of the band, and reports to the RRH that hardly hears it."""
    np.save(tmp_path / "h.npy", H[:, :1] * np.where(np.arange(6) == 3, 1e-6, 1)[:, None])
    (tmp_path / "tasks.csv").write_text("rrh\nrrh-2")
    files = f"--channels={tmp_path}/h.npy", f"--axes={AXES}", f"--tasks={tmp_path}/tasks.csv"
    varied = "--vary=subbands=1,6", "--vary=choose_rrh=false,true", "--set=max_power_w=1e-3"
    bbu("sweep", *files, *varied, "--seeds=1", "--jobs=1", "--out", tmp_path)
    assert [row["accepted"] for row in table(tmp_path / "trials.csv")] == ["0", "0", "0", "1"]


@needs_shared
def test_subbands_halve_the_rejections_in_an_urban_microcell(tmp_path):
    """Each of 24 UEs has 4 to 100 kbit due in 20 ms, on TR 38.901 UMi channels with 4 antennas."""
    path = tmp_path / "scenario.json"
    flags = ["--channels", SHARED / "data/umi/4-antennas.npz", "-o", path]
    flags += ["--set=noise_psd_dbm_per_hz=-167", "--set=deadline_ms=20", "--set=cpu_hz=1e11"]
    flags += ["--set=bits=2e4", "--set=spread=5", "--set=cycles=1e5"]

    def rejected(time, subbands):
        drop = f"--axes=time={time},rrh,antenna,ue,subband", f"--seed={time}"
        bbu("scenario", "nr", *flags, *drop, f"--set=subbands={subbands}")
        return len(json.loads(bbu("solve", path, "--json").stdout)["rejected"])

    whole_band, in_parts = (sum(rejected(t, n) for t in range(1, 42, 10)) for n in (1, 51))
    assert 2 * in_parts <= whole_band > 0
