import numpy as np
import pytest

from bbu_controller.schemas import Channel, Scenario, validate
from bbu_controller.schemas.to_solver import to_options, to_problem
from bbu_controller.schemas.unit_warnings import warnings_for
from tests.pool import examples
from tests.schemas.documents import REMOVE, channel, example, task


def test_units_become_si():
    problem = to_problem(Scenario(**example()))
    assert problem.network.noise_w == pytest.approx(2e-11, rel=1e-12, abs=0)
    assert problem.network.link_delay_s.tolist() == [0.01]
    assert problem.tasks.deadline_s.tolist() == [0.04]


def test_the_three_forms_of_a_channel_mix():
    a, b = np.array([1e-4 + 3e-5j, -2e-5 + 8e-5j]), np.array([2e-5j, 5e-5])
    csi = [
        channel(3, gain_db=-100),
        Channel.from_vector("rrh-1", "ue-2", b),
        channel(9, gain_db=-60),
        channel(1, re=a.real.tolist(), im=a.imag.tolist()),
    ]
    gain = to_problem(Scenario(**example({"/csi": csi, "/tasks": [*map(task, (1, 2, 3, 4))]}))).gain
    aa, bb, ab = np.vdot(a, a).real, np.vdot(b, b).real, abs(np.vdot(a, b)) ** 2
    expected = [[aa, ab / aa, 1e-10], [ab / bb, bb, 1e-10], [aa / 2, bb / 2, 2e-10]]
    np.testing.assert_allclose(gain[:3, :3], expected, rtol=1e-6)
    assert not gain[:, 3].any()


@pytest.mark.parametrize(("gain_db", "serving"), [(-85, 1), (-95, 0)])
def test_the_strongest_rrh_counts_its_antennas(gain_db, serving):
    changes = {
        "/network/rrhs/-": {"id": "big", "antennas": 16, "fronthaul_bps": 1e9},
        "/csi/-": {"rrh": "big", "ue": "ue-1", "gain_db": gain_db},
        "/tasks/0/rrh": REMOVE,
    }
    assert to_problem(Scenario(**example(changes))).tasks.rrh.tolist() == [serving]


@pytest.mark.parametrize(("created_ms", "left_s"), [(90, 0.03), (0, -0.06), (500, 0.04)])
def test_a_deadline_counts_from_creation(created_ms, left_s):
    scenario = Scenario(**example({"/now_ms": 100, "/tasks/0/created_ms": created_ms}))
    assert to_problem(scenario).tasks.deadline_s[0] == pytest.approx(left_s)


@pytest.mark.parametrize(
    ("pointer", "value", "start", "words"),
    [
        ("/tasks/0/max_power_w", 23, "/tasks/0/max_power_w", "dBm"),
        ("/tasks/0/deadline_ms", 0.04, "/tasks/0/deadline_ms", "seconds"),
        ("/tasks/0/bits", 0.1, "/tasks/0/bits", "Mbit"),
        ("/tasks/0/cycles", 10, "/tasks/0/cycles", "megacycles"),
        ("/tasks/0/created_ms", 5, "/tasks/0/created_ms", "now_ms"),
        ("/network/bandwidth_hz", 20, "/network/bandwidth_hz", "MHz"),
        ("/network/noise_psd_dbm_per_hz", -101, "/network/noise", "whole band"),
        ("/network/nodes/1/cpu_hz", 4, "/network/nodes/1/cpu_hz", "GHz"),
        ("/network/links/0/capacity_bps", 400, "/network/links/0/capacity_bps", "Mbit/s"),
        ("/csi/0/re", [-80, -85], "/csi", "in dB"),
        ("/csi/0", channel(1, gain_db=-90), "/csi", "on average"),
    ],
)
def test_a_slip_gets_one_warning(pointer, value, start, words):
    scenario = Scenario(**example({pointer: value}))
    (warning,) = warnings_for(scenario, to_problem(scenario))
    assert warning.startswith(start)
    assert words in warning


def test_the_solvers_types_are_what_their_checked_constructors_would_make():
    lists = {name: [1, 2] for name in ("age_ms", "cycles", "bits", "deadline_ms", "weight")}
    document = {
        "network": examples.network(),
        "csi": [examples.channel(n) | {"rrh": "rrh-2"} for n in (1, 2)],
        "tasks": [
            examples.task(1, local=examples.PROCESSOR, allowed_nodes=["edge"]),
            examples.task(2, running={"path": ["bbu", "edge"], "rate_bps": 1e6}),
        ],
        "options": {"schedule": True, "time_limit_ms": 5},
        "executing": [{"task": "a", "node": "edge", "cycles": 1, "to_ms": 3}],
        "foresight": lists
        | {
            "next_round_ms": 10,
            "restricted": [{"arrivals": [1], "allowed_nodes": ["bbu"]}],
            "ue_wanted": [{"task": "task-1", "within_ms": 5}],
        },
    }
    scenario = validate(document, Scenario)
    problem, options = to_problem(scenario), to_options(scenario.options)
    for built in (problem, problem.tasks, problem.executing, problem.foresight, options):
        checked = vars(type(built)(**vars(built)))
        assert checked.keys() == vars(built).keys()
        for name, value in vars(built).items():
            if isinstance(value, np.ndarray):
                np.testing.assert_array_equal(value, checked[name], strict=True)
                assert value.flags.carray
            else:
                assert value == checked[name]
