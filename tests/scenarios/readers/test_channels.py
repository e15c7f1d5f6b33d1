import io
import sys
from functools import partial

import h5py
import numpy as np
import pytest
import scipy.io

from bbu_controller.errors import BbuError, MissingExtraError

rng = np.random.default_rng(0)
H = rng.normal(size=(3, 12, 32)).view(complex) * 10 ** rng.uniform(-6, -4, (3, 12, 1))
H[1, 4] = 0


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


def save_matlab_73(file, array):
    record = np.empty(array.T.shape, [("real", "f8"), ("imag", "f8")])
    record["real"], record["imag"] = array.T.real, array.T.imag
    with h5py.File(file, "w", userblock_size=512) as hdf5:
        hdf5["H"] = record
        hdf5["H"].attrs["MATLAB_class"] = b"double"


@pytest.mark.parametrize(
    "flags",
    [
        {"channels": saved(np.save, H)},
        {"channels": saved(np.save, H[:, None, :, :, None])},
        {"channels": saved(np.savez_compressed, H=H, gain=abs(H), meta=np.array([{}]))},
        {"channels": saved(np.savez, a=2 * H, b=H), "variable": "b"},
        {"channels": saved(scipy.io.savemat, {"H": H, "f": 3.5e9, "name": "x"})},
        {"channels": saved(save_matlab_73, H)},
        {"channels": saved(np.save, H.transpose(2, 0, 1)), "axes": "Antennas,RRH,UE"},
        {"channels": saved(np.save, H / np.sqrt(2e-11)), "scale": "noise"},
        {"channels": saved(np.save, H * 1e4), "scale": "-80dB"},
    ],
)
def test_every_format_gives_the_same_vectors(build, flags):
    scenario = build(**flags)
    assert (len(scenario.csi), len(scenario.tasks)) == (35, 12)
    for channel in scenario.csi:
        expected = H[int(channel.rrh[4:]) - 1, int(channel.ue[3:]) - 1]
        np.testing.assert_allclose(channel.vector(), expected, rtol=1e-6)


@pytest.mark.parametrize("numbers", ["0\n7", "1\n8", "ue-1\nue-8"])
def test_tasks_pick_their_users(build, numbers):
    scenario = build(channels=saved(np.save, H), tasks=f"ue\n{numbers}")
    assert [task.ue for task in scenario.tasks] == ["ue-1", "ue-8"]
    np.testing.assert_allclose(scenario.csi[1].vector(), H[0, 7], rtol=1e-6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (saved(np.save, H.transpose(0, 2, 1)), "varies more along the last axis"),
        (saved(np.save, H.transpose(1, 0, 2)), "more RRHs than UEs"),
        (saved(np.save, H * 1e5), "median gain is -3 dB"),
        (saved(np.save, H * 1e-7), "median gain is -243 dB"),
        (saved(np.save, H[0]), "--axes"),
        (saved(np.save, np.stack([H, H])), "--axes NAME,NAME,NAME,NAME "),
        (saved(np.save, abs(H)), "complex"),
        (saved(np.save, 0 * H), "zeros"),
        (saved(np.save, np.where(H == 0, np.nan, H)), r"\[1, 4, 0\]"),
        (saved(np.save, np.array([{}])), "pickled"),
        (saved(np.savez, a=H, b=H), "--variable"),
        (saved(np.save, H)[:500], "cut short"),
        (saved(np.savez, H)[:500], "cut short"),
        (b"1,2,3", "Expected a NumPy"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_array_stops(build, content, words):
    with pytest.raises(BbuError, match=words):
        build(channels=content)


def test_one_refusal_asks_for_the_axes_and_the_scale(settle):
    content = saved(np.save, H.transpose(2, 0, 1) / np.sqrt(2e-11) / 10)
    scenario = settle({"axes": "antenna,rrh,ue", "scale": "noise"}, channels=content)
    np.testing.assert_allclose(scenario.csi[0].vector(), H[0, 0] / 10, 1e-6)


def test_more_tasks_than_users(build):
    with pytest.raises(BbuError, match="there are 12"):
        build(13, channels=saved(np.save, H))


def test_a_missing_extra_is_named(build, monkeypatch):
    content = saved(save_matlab_73, H)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(MissingExtraError, match=r"pip install -e '\.\[matlab\]'"):
        build(channels=content)


def cells(arrays):
    row = np.empty((1, len(arrays)), object)
    for i, array in enumerate(arrays):
        row[0, i] = array
    return row


def save_matlab_73_cells(file, arrays):
    with h5py.File(file, "w", userblock_size=512) as hdf5:
        links = []
        for i, array in enumerate(arrays):
            stored = hdf5.create_dataset(f"#refs#/{i}", data=array.T)
            stored.attrs["MATLAB_class"] = b"double"
            links.append([stored.ref])
        hdf5.create_dataset("setup/H", data=links, dtype=h5py.ref_dtype)


OVER_SUBCARRIERS = H[..., None] * np.exp(-0.1j * np.arange(5))
AS_DEEPMIMO = cells(
    [
        {"user": cells([{"channel": h[None], "loc": [1.0, 2.0]} for h in bs])}
        for bs in OVER_SUBCARRIERS
    ]
)
AS_SIONNA = OVER_SUBCARRIERS.transpose(0, 2, 1, 3)[None, :, :, :, None, None]


@pytest.mark.parametrize(
    ("flags", "axes"),
    [
        ({"channels": saved(np.savez, Hr=H.real, Hi=H.imag, pos=np.ones((12, 3)))}, None),
        ({"channels": saved(np.savez, chanRealPart=H.real, chanImagPart=H.imag)}, None),
        ({"channels": saved(np.savez, a=H.real, b=H.imag), "variable": "a+b"}, None),
        ({"channels": saved(scipy.io.savemat, {"s": {"re": H.real, "im": H.imag}})}, None),
        ({"channels": saved(scipy.io.savemat, {"H": cells(list(H))})}, None),
        ({"channels": saved(save_matlab_73_cells, [h.T for h in H])}, None),
        (
            {"channels": saved(np.save, np.stack([H.real, H.imag])), "axes": "part,rrh,ue,antenna"},
            None,
        ),
        (
            {"channels": saved(np.save, np.stack([H / 4] * 4)), "axes": "paths,rrh,ue,antenna"},
            None,
        ),
        (
            {
                "channels": saved(np.save, H.T.reshape(-1, 12, 3).swapaxes(1, 2).reshape(-1, 12)),
                "axes": "antenna+rrh:3,ue",
            },
            None,
        ),
        ({"channels": saved(np.save, H / np.sqrt(2e-8)), "scale": "noise-mw"}, None),
        (
            {"channels": saved(scipy.io.savemat, {"dataset": AS_DEEPMIMO})},
            "rrh,ue,antenna,subcarrier",
        ),
        ({"channels": saved(np.save, AS_SIONNA)}, "rrh,antenna,ue,subcarrier"),
    ],
)
def test_other_layouts_give_the_same_vectors(build, settle, flags, axes):
    test_every_format_gives_the_same_vectors(
        partial(settle, {"axes": axes}) if axes else build, flags
    )


GAIN_DB = np.array([[-90.0, -101, -120], [-110, -95, -99]])


@pytest.mark.parametrize(
    "flags",
    [
        {"channels": saved(np.save, GAIN_DB)},
        {"channels": saved(np.save, 10 ** (GAIN_DB / 10))},
        {"channels": saved(scipy.io.savemat, {"PL": -GAIN_DB.astype("int16"), "d": -GAIN_DB / 2})},
        {"channels": saved(np.savez, pathloss=-GAIN_DB, positions=np.ones((3, 2)))},
        {
            "channels": saved(np.save, 10 ** (GAIN_DB.T / 20)),
            "gains": "amplitude",
            "axes": "ue,rrh",
        },
        {
            "channels": saved(np.savez, gainOverNoisedB=np.dstack([GAIN_DB, GAIN_DB + 76.9897])),
            "axes": "rrh,ue,draw=2",
            "scale": "noise-mw",
        },
    ],
)
def test_mean_gains(build, flags):
    assert [c.gain_db for c in build(**flags).csi] == pytest.approx(GAIN_DB.ravel())


@pytest.mark.parametrize(
    ("array", "axes", "words"),
    [
        (10 ** (GAIN_DB / 20), None, "does not show their unit"),
        (GAIN_DB.T, None, "more RRHs than UEs"),
        (OVER_SUBCARRIERS, "rrh,ue,antenna,subcarrier=6", "from 1 to 5, not 6"),
        (OVER_SUBCARRIERS, "rrh,ue,antenna,subcarrier=0", "from 1 to 5, not 0"),
        (OVER_SUBCARRIERS, "rrh,ue,antenna,colour", "name each axis"),
        (H[0], "ue,rrh:5+antenna", "does not part"),
        (H[0], "ue,rrh+antenna", "does not part"),
    ],
)
def test_wrong_axes_and_unclear_gains(build, array, axes, words):
    with pytest.raises(BbuError, match=words):
        build(channels=saved(np.save, array), axes=axes)


@pytest.mark.parametrize(("name", "sign"), [("gain_dB", 1), ("pathloss_dB", -1)])
def test_a_zero_in_db_is_unheard(build, name, sign):
    gains = sign * np.where(GAIN_DB < -115, 0, GAIN_DB)
    heard = [channel.gain_db for channel in build(channels=saved(np.savez, **{name: gains})).csi]
    assert heard == pytest.approx(GAIN_DB[GAIN_DB > -115])


@pytest.mark.parametrize("name", ["rsrp_dBm", "RSSI", "rxPower"])
def test_received_powers_are_no_gains(settle, name):
    scenario = settle({"scale": "-23dB"}, channels=saved(np.savez, **{name: GAIN_DB + 23}))
    assert [channel.gain_db for channel in scenario.csi] == pytest.approx(GAIN_DB.ravel())


def fading(*shape):
    return np.random.default_rng(1).normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def vectors(scenario):
    return np.array([channel.vector() for channel in scenario.csi])


def test_three_axes_of_one_base_station(settle):
    loss = np.logspace(-6, -4, 10)
    draws = fading(5, 10, 8) * loss[:, None]
    np.testing.assert_allclose(
        vectors(settle({"axes": "draw,ue,antenna"}, channels=saved(np.save, draws))), draws[0], 1e-6
    )
    carriers = fading(10, 16, 32) * loss[:, None, None]
    found = vectors(settle({"axes": "ue,antenna,subcarrier"}, channels=saved(np.save, carriers)))
    np.testing.assert_allclose(found, carriers[..., 0], 1e-6)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_fading_beside_its_mean_gains(build, settle, notes, turn):
    small, beta = fading(2, 3, 16), 10 ** (GAIN_DB / 10)
    content = saved(scipy.io.savemat, {"H": small, "beta": turn(beta), "d": np.ones((4, 4))})
    expected = (small * np.sqrt(beta)[..., None]).reshape(6, 16)
    np.testing.assert_allclose(
        vectors(settle({"variable": "H*beta"}, channels=content)), expected, 1e-6
    )
    assert 'and not "beta"' in notes[0]
    with pytest.raises(BbuError, match='"d" to hold real gains for 2 RRHs and 3 UEs'):
        build(channels=content, variable="H*d")
