"""Traces played through the physics, under a pool's policies and under the baselines."""

import json

import pytest

from bbu_controller.errors import TooLargeError, UnsupportedError
from bbu_controller.physics import Conditions
from bbu_controller.schemas import Options, validate
from bbu_controller.simulation import Trace, Truth, demo_trace, equip, simulate
from bbu_controller.simulation.district import NR_RADIO
from bbu_controller.simulation.true_network import TrueNetwork
from tests.experiments.commands import PNG, bbu, table
from tests.simulation.examples import BBU, document, task, trace

DEVICE = {"cpu_hz": 2.5e8, "energy_coefficient": 1e-27}


def exact(**fields):
    """Channels stand still and are known, and tasks need the cycles that they declare."""
    return Truth(**{"speed_kmh": 0, "csi_error": 0, "cycles_spread": 0} | fields)


def outcomes(result):
    return [each.outcome for each in result.task_results]


@pytest.mark.parametrize("policy", ["schedule", "static", "dto"])
def test_a_plan_holds_until_a_task_needs_more_cycles_than_there_are(policy):
    one = trace(task(1), nodes=[BBU])
    kept = simulate(one, policy, Options(sinr_margin_db=0.1), truth=exact())
    assert (outcomes(kept), kept.promised, kept.kept_ratio) == (["served"], 1, 1)
    missed = simulate(one, policy, truth=exact(cycles_mean=20))
    assert (missed.served, missed.promised, missed.kept_ratio) == (0, 1, 0)
    assert missed.compute_energy_j > 0


def test_energy_and_work_count_the_true_cycles():
    """The node runs 2·10⁷ cycles at 1 GHz. The second task has no channel."""
    result = simulate(trace(task(1), task(4), nodes=[BBU]), "edf", truth=exact(cycles_mean=2))
    assert outcomes(result) == ["served", "no_csi"]
    assert (result.promised, result.kept_ratio, result.work_ratio) == (1, 1, pytest.approx(0.5))
    assert result.compute_energy_j == pytest.approx(1e-28 * 1e9**2 * 2e7)
    assert result.joules_per_gigacycle == pytest.approx(1e9 * result.energy_j / 2e7)


def test_a_task_that_overruns_on_its_device_is_late():
    """They need 80 and 160 ms of the 100 that are left."""
    tasks = task(1, local=DEVICE), task(2, local=DEVICE, cycles=2e7)
    result = simulate(trace(*tasks), "local", truth=exact(cycles_mean=2))
    assert (outcomes(result), result.local, result.kept_ratio) == (["served", "late"], 1, 0.5)


def test_a_pool_learns_from_the_progress_that_it_is_sent():
    """Each task needs three times its cycles. The first is late for it, and the last is not."""
    tasks = [task(1, id=f"t{n}", created_ms=5 + 110 * n) for n in range(30)]
    options, truth = Options(reliability=0.9), exact(cycles_mean=3)
    result = simulate(trace(*tasks, nodes=[BBU]), "schedule", options, truth=truth)
    first, *_, last = result.task_results
    assert (first.outcome != "served", last.outcome) == (True, "served")


def test_only_the_schedule_policy_takes_the_target():
    one = trace(task(1))
    targeted = simulate(one, "static", Options(reliability=0.99), truth=exact())
    assert targeted == simulate(one, "static", truth=exact())


@pytest.mark.parametrize("policy", ["schedule", "slowed"])
def test_unix_time_and_an_idle_day_are_played_exactly(policy):
    def played(start_ms):
        tasks = task(1, created_ms=start_ms + 5), task(2, created_ms=start_ms + 864e5 + 5)
        return simulate(trace(*tasks), policy, Options(sinr_margin_db=0.1), truth=exact())

    early, late = played(0), played(1.7e12)
    assert (late.served, late.energy_j) == (2, early.energy_j)
    assert late.task_results[0].task.created_ms == 1.7e12 + 5


def test_the_seed_sets_the_true_cycles_for_all_policies_alike():
    def cycles(policy, seed):
        result = simulate(trace(task(1), task(4)), policy, truth=Truth(seed=seed))
        return [each.true_cycles for each in result.task_results]

    assert cycles("static", 1) == cycles("slowed", 1) != cycles("slowed", 2)


def test_the_demos_ues_start_where_the_trace_has_them_and_move_to_other_rrhs():
    still = demo_trace(seed=3, rounds=50)
    true = still.channel_model(Conditions(0, 0, 0)).channels([0], 0)
    assert true[0, 0, 0] == pytest.approx(still.csi[0].vector(), rel=1e-6)

    def reporters(speed_kmh):
        return [each.rrh for each in TrueNetwork(still, Truth(speed_kmh=speed_kmh)).trace.tasks]

    assert reporters(0) == [each.rrh for each in still.tasks] != reporters(500)


def test_the_baselines_are_strong_and_slowing_saves_energy():
    """A textbook scheduler keeps nearly every promise, and slowed it needs about half as much."""
    busy, options = equip(demo_trace(rounds=40), **NR_RADIO), Options(control_delay_ms=2)
    fast, slowed = (simulate(busy, p, options, truth=Truth()) for p in ("least-loaded", "slowed"))
    assert min(fast.served_ratio, slowed.served_ratio) >= 0.99
    assert slowed.joules_per_gigacycle < 0.6 * fast.joules_per_gigacycle


def test_a_slowed_baseline_needs_the_truth():
    with pytest.raises(UnsupportedError, match="needs --truth"):
        simulate(trace(task(1)), "slowed")


def test_too_many_slots_or_fading_paths_are_refused_before_any_is_played():
    slow = document(task(1, deadline_ms=1e8)) | {"round_ms": 1e7}
    with pytest.raises(TooLargeError, match="open for 100,000 s"):
        simulate(validate(slow, Trace), truth=Truth())
    crowded = document(task(1))
    crowded["network"]["radio"] = {"subbands": 273}
    crowded["csi"] = [{"rrh": "rrh-1", "ue": f"ue-{n}", "gain_db": -90} for n in range(5000)]
    with pytest.raises(TooLargeError, match="is 4,110,000"):
        simulate(validate(crowded, Trace), truth=Truth())


def test_the_command_reports_promises_in_every_form(tmp_path):
    """At 20 times their cycles, the small task is on time and the large one is not."""
    tasks = task(1), task(2, cycles=1e5, deadline_ms=50)
    (tmp_path / "trace.json").write_text(json.dumps(document(*tasks)))
    flags = "--policy=nearest", "--set=cycles_mean=20", "--set=cycles_spread=0", "--out", tmp_path
    printed = bbu("simulate", tmp_path / "trace.json", "--truth", *flags).stdout
    _, totals, losses, _ = printed.split("\n\n")
    assert "1 late" in losses
    header, _, row = (line.split() for line in totals.splitlines())
    assert row[header.index("Kept")] == "50.0%"
    (summary,) = table(tmp_path / "summary.csv")
    assert (summary["promised"], summary["kept_ratio"]) == ("2", "0.5")
    rows = [(row["outcome"], float(row["true_cycles"])) for row in table(tmp_path / "tasks.csv")]
    assert rows == [("late", 2e8), ("served", 2e6)]
    assert (tmp_path / "promises-vs-energy.png").read_bytes().startswith(PNG)


def test_the_command_defaults_to_a_5g_radio_a_target_and_the_strongest_baselines():
    flags = "simulate", "--truth", "--rounds=1", "--set=subbands=2", "--json"
    targeted, plain = bbu(*flags), bbu(*flags, "--policy=schedule", "--set=reliability=none")
    assert "has receiver=mmse, mcs_table=nr-64qam, efficiency=0.78." in targeted.stderr
    results = json.loads(targeted.stdout)["results"]
    assert (
        ",".join(r["policy"] for r in results)
        == "schedule,least-loaded,slowed,slowed-2,slowed-energy"
    )
    assert results[0]["energy_j"] != json.loads(plain.stdout)["results"][0]["energy_j"]
