"""The emulators against real services."""

import time

import pytest

from bbu_controller.emulators import nfv as nodes
from bbu_controller.emulators import ran
from bbu_controller.emulators.client import PoolClient, UnreachableError
from bbu_controller.emulators.demo_network import NETWORK
from bbu_controller.errors import ConflictError, InvalidInputError
from bbu_controller.physics import Conditions
from bbu_controller.schemas import Options, Radio
from tests.api.client import Remote
from tests.commands import Command
from tests.live import BBU, free_port, wait_until

WALKING = Conditions(speed_kmh=3, csi_error=0.01, csi_age_ms=2)
NR = Radio(receiver="mmse", mcs_table="nr-64qam", efficiency=0.78, subbands=4)
RELIABLE = Options(schedule=True, reliability=0.995)


def play(pool, rounds, seed=0, **options):
    with PoolClient(pool.server.url, pool.name) as client:
        *_, tally = ran.emulate(client, WALKING, Options(**options), seed, rounds)
    return tally


def workload(pool):
    return [status["task"] for status in pool.every("/tasks")]


def emulator(folder, kind, server, *flags, **settings):
    arguments = "emulate", kind, "--url", server.url, "--json", *flags
    return Command(folder / kind, BBU, *arguments, **settings)


def test_imperfect_channels_miss_deadlines_unless_there_is_a_margin(server):
    bare, guarded = play(Remote(server), 15), play(Remote(server), 15, sinr_margin_db=3)
    assert bare.late > bare.promised / 3
    assert guarded.met == guarded.promised > 30
    assert guarded.energy_j > bare.energy_j


def test_with_schedules_every_task_is_counted_once_as_the_pool_counts_it(server):
    """So wide a margin crowds the radio, and tasks must wait."""
    pool = Remote(server)
    tally = play(pool, 30, schedule=True, sinr_margin_db=12)
    decisions = pool.every("/decisions")
    assert any(decision["rescheduled"] for decision in decisions)
    assert tally.deferred == len({d["task"] for each in decisions for d in each["deferred"]}) > 0
    assert tally.requested == len(workload(pool))
    assert tally.met == tally.promised - tally.broken > 30


@pytest.mark.parametrize("schedule", [False, True])
def test_with_exact_channels_every_nr_grant_gets_through(server, schedule):
    pool, radio = Remote(server), Radio(receiver="mmse", mcs_table="nr-64qam")
    with PoolClient(server.url, pool.name) as client:
        *_, tally = ran.emulate(
            client, Conditions(0, 0, 0), Options(schedule=schedule), 0, 12, radio
        )
    assert tally.met == tally.promised > 20
    assert all("mcs" in grant for each in pool.every("/decisions") for grant in each["accepted"])


def test_with_exact_channels_grants_of_subbands_at_any_rrh_get_through(server):
    """A wrong sub-band or RRH in the emulator would meet another channel, and miss a deadline."""
    pool, options = Remote(server), Options(schedule=True, choose_rrh=True)
    with PoolClient(server.url, pool.name) as client:
        *_, tally = ran.emulate(client, Conditions(0, 0, 0), options, 0, 25, NR)
    assert tally.met == tally.promised > 50
    reporters = {task["id"]: task["rrh"] for task in workload(pool)}
    grants = [grant for each in pool.every("/decisions") for grant in each["accepted"]]
    assert any(grant["subbands"] < NR.subbands for grant in grants)
    assert any(grant["rrh"] != reporters[grant["task"]] for grant in grants)


def test_misdeclared_cycles_miss_deadlines_unless_the_pool_hears_of_progress(server):
    blind, told = Remote(server), Remote(server)
    with PoolClient(server.url, blind.name) as client:
        options = Options(schedule=True, sinr_margin_db=3)
        *_, tally = ran.emulate(client, WALKING, options, 0, 25, NR, misdeclared=True)
    assert tally.late > tally.promised / 3
    with PoolClient(server.url, told.name) as client:
        *_, tally = ran.emulate(client, WALKING, RELIABLE, 0, 25, NR, misdeclared=True)
    assert tally.met > 0.95 * tally.promised > 45
    learned = told.get()["reliability"]
    assert (learned["kept"], learned["missed"]) == (tally.met, tally.late + tally.broken)
    assert {kind["kind"] for kind in learned["kinds"]} == {"control", "vision", "analytics"}


def test_the_ran_emulator_runs_nothing_on_nodes_that_have_failed(server):
    pool = Remote(server)
    with PoolClient(server.url, pool.name) as client:
        run = ran.emulate(client, WALKING, RELIABLE, 0, 5)
        tally = next(tally for tally in run if tally.rounds == 5)
        assert tally.promised > tally.judged
        for node in NETWORK.nodes:
            client.report_capacity(node.id, 0)
        spent_j, *later_j = (tally.compute_j for tally in run)
    assert set(later_j) == {spent_j}
    assert tally.broken > 0


def test_a_new_pool_hears_no_progress_of_the_tasks_of_the_one_that_was_lost(server):
    pool = Remote(server)
    with PoolClient(server.url, pool.name) as client:
        for tally in ran.emulate(client, WALKING, RELIABLE, 0, 10):
            if tally.rounds == 5:
                assert server.http.delete(f"/v1/pools/{pool.name}").is_success
    assert 0 < pool.get()["reliability"]["kept"] < tally.met


def test_the_nodes_leave_the_tasks_to_a_ran_emulator_that_reports_their_progress(server):
    pool = Remote(server)
    with PoolClient(server.url, pool.name) as client:
        following = nodes.emulate(client, seed=0, steady=True, rounds=5)
        next(following)
        *_, radio = ran.emulate(client, WALKING, RELIABLE, 0, 5)
        *_, tally = following
    assert radio.promised > tally.promised == 0
    assert not tally.is_judge


def test_in_any_other_pool_with_a_reliability_the_nodes_report_progress(server):
    pool = Remote(server).create(options={"schedule": True, "reliability": 0.99})
    pool.submit(1, deadline_ms=100, cycles=1e7, bits=1e3, kind="small")
    with PoolClient(server.url, pool.name) as client:
        following = nodes.emulate(client, seed=0, steady=False, rounds=None)
        next(following)
        for now_ms in (0, 30, 110):
            pool.post("/offload", now_ms=now_ms)
            tally = next(following)
        following.close()
    learned = pool.get()["reliability"]
    assert tally.met == learned["kept"] == 1
    assert [(kind["kind"], kind["tasks"]) for kind in learned["kinds"]] == [("small", 1)]


def on_the_wall_clock(pool, delay_ms, dawdle_s=0):
    """With exact channels, so that only time can make a task late."""

    class Dawdling(PoolClient):
        def offload(self, request, key):
            decision = super().offload(request, key)
            time.sleep(dawdle_s)
            return decision

    with Dawdling(pool.server.url, pool.name) as client:
        options = Options(schedule=True, control_delay_ms=delay_ms)
        *_, tally = ran.emulate(client, Conditions(0, 0, 0), options, 0, 15, wall_clock=True)
    return tally


def test_on_the_wall_clock_only_late_decisions_make_late_tasks(server):
    pool, runs = Remote(server), []
    for _ in range(20):  # A machine may stall, so the run is repeated until no round is late.
        runs.append(prompt := on_the_wall_clock(pool, delay_ms=70))
        if not prompt.timing.late_rounds:
            break
    assert prompt.timing.late_rounds == 0
    assert prompt.met == prompt.promised > 0
    assert 0 < prompt.timing.median_ms <= prompt.timing.p99_ms
    slow = on_the_wall_clock(pool, delay_ms=1, dawdle_s=0.055)
    assert slow.late > 0
    assert slow.timing.late_rounds == slow.timing.rounds
    assert sum(run.requested for run in (*runs, slow)) == len(workload(pool))


def test_the_nodes_pass_over_a_task_that_runs_on_its_device(server):
    pool = Remote(server).create()
    pool.submit(1, bits=1e12, local={"cpu_hz": 1e9, "energy_coefficient": 1e-27})
    with PoolClient(server.url, pool.name) as client:
        run = nodes.emulate(client, seed=0, steady=True, rounds=1)
        next(run)
        pool.post("/offload")
        (tally,) = run
    assert (tally.requested, tally.local, tally.promised) == (1, 1, 0)


def test_the_seed_sets_the_workload_and_the_method_does_not(server):
    first, again, other_method, other_seed = (Remote(server) for _ in range(4))
    assert play(first, 4) == play(again, 4)
    play(other_method, 4, method="dto")
    play(other_seed, 4, seed=1)
    assert workload(first) == workload(other_method) != workload(other_seed)


def test_a_second_run_goes_on_in_the_same_pool(server):
    pool = Remote(server)
    first, second = play(pool, 3), play(pool, 3)
    assert len(workload(pool)) == first.requested + second.requested


def test_a_users_own_pool_is_left_alone(server):
    pool = Remote(server).create()
    before = pool.get()
    with pytest.raises(ConflictError, match="--pool"):
        play(pool, 1)
    assert pool.get() == before


def test_nodes_shrink_and_complete_early_and_are_restored_at_the_end(server, tmp_path):
    pool = Remote(server).create()
    pool.submit(1, deadline_ms=1000, cycles=1e8, bits=1e3)

    def capacities():
        return [node["cpu_hz"] for node in pool.get()["network"]["nodes"]]

    nominal = capacities()
    with emulator(tmp_path, "nfv", server, "--pool", pool.name) as nfv:
        nfv.until(lambda: nfv.tally)
        (grant,) = pool.post("/offload")["accepted"]
        pool.post("/offload", now_ms=990)
        nfv.until(lambda: nfv.tally["rounds"] == 2)
        assert nfv.tally["met"] == 1
        assert pool.get(f"/tasks/{grant['task']}")["ends_ms"] == 990

        pool.post("/offload", now_ms=1000)
        nfv.until(lambda: nfv.tally["rounds"] == 3)
        assert sum(capacities()) < sum(nominal)
        assert nfv.stop() == 0
    assert capacities() == nominal


@pytest.mark.parametrize("schedule", [False, True])
def test_nodes_judge_tight_deadlines_on_a_wall_clock_with_a_control_delay(server, schedule):
    options = {"control_delay_ms": 3, "schedule": schedule}
    pool = Remote(server).create(clock="wall", options=options)
    with PoolClient(server.url, pool.name) as client:
        run = nodes.emulate(client, seed=0, steady=True, rounds=2)
        next(run)
        pool.submit(*range(8))
        pool.post("/offload")
        wait_until(lambda: not pool.get()["running"])
        pool.post("/offload")
        *_, tally = run
    assert tally.met == 8
    assert tally.latency_sum_ms == pytest.approx(8 * 40, rel=1e-4)


@pytest.mark.slow
def test_both_ride_out_a_crash_and_then_the_loss_of_the_database(serve, tmp_path):
    token = "a-token-for-the-emulators"
    server = serve(tokens=f"admin={token}")
    still = "--speed-kmh=0", "--csi-error=0", "--sinr-margin-db=0", "--pace=0"
    with emulator(tmp_path, "nfv", server, "--steady", token=token) as nfv:
        nfv.until(lambda: nfv.tally)
        with emulator(tmp_path, "ran", server, *still, token=token) as radio:

            def both_go_on():
                goal_ms = radio.tally.get("now_ms", 0) + 200
                radio.until(lambda: radio.tally.get("now_ms", 0) > goal_ms)
                nfv.until(lambda: nfv.tally["now_ms"] > goal_ms)

            both_go_on()
            server.kill()
            server.start()
            both_go_on()
            for tally in (radio.tally, nfv.tally):
                assert tally["met"] > 50
                assert tally["late"] == tally["broken"] == 0
                assert tally["now_ms"] == 10 * tally["rounds"], "no round was lost or repeated"

            server.kill()
            for file in server.folder.glob("bbu.db*"):
                file.unlink()
            server.start()
            both_go_on()
            assert radio.stop() == nfv.stop() == 0
    assert "Waiting for the controller" in radio.stderr
    assert "creating it again" in radio.stderr

    with (
        PoolClient(server.url, "demo") as client,
        pytest.raises(InvalidInputError, match="BBU_TOKEN"),
    ):
        client.status()


def test_a_service_that_never_answers_is_named():
    url = f"http://127.0.0.1:{free_port()}"
    with (
        PoolClient(url, "demo", retry_for_s=0) as client,
        pytest.raises(UnreachableError, match=url),
    ):
        client.status()


@pytest.mark.parametrize("url", ["", "localhost:8000", "ftp://localhost", "http://localhost:99999"])
def test_a_faulty_url_is_refused(url):
    with pytest.raises(InvalidInputError, match="Expected a URL"):
        PoolClient(url, "demo")
