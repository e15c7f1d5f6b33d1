"""Uploads in flight on sub-bands, and their handover."""

import json

import numpy as np
import pytest

from bbu_controller.deciding import check, decide
from bbu_controller.errors import InvalidInputError
from bbu_controller.schemas import Decision, Scenario, validate
from tests.pool.examples import channel, network, over_the_band, task
from tests.pool.local import Local

RADIO = {"receiver": "mmse", "mcs_table": "nr-64qam", "subbands": 4}
LOW, HIGH = [1e-4, 1e-4, 0, 0], [0, 0, 1e-4, 1e-4]
SCHEDULES = pytest.mark.parametrize("schedule", [False, True])


def in_halves(database, **options):
    """Return a pool in which task-1 uploads in the lower half of the band, and task-2 above it."""
    pool = Local(database).put(network=network(radio=RADIO), options=options)
    pool.csi([over_the_band(1, LOW), over_the_band(2, HIGH)])
    pool.tasks([task(1), task(2)])
    low, high = pool.offload()["accepted"]
    assert low["first_subband"] + low["subbands"] <= 2 <= high["first_subband"]
    return pool


@SCHEDULES
def test_only_a_fade_on_its_own_subbands_puts_an_upload_at_risk(database, schedule):
    pool = in_halves(database, schedule=schedule)
    assert pool.csi([over_the_band(1, [1e-4, 1e-4, 1e-5, 1e-3])], now_ms=1).at_risk == []
    assert pool.csi([over_the_band(1, HIGH)], now_ms=1).at_risk == ["task-1"]
    decision = pool.offload(now_ms=2)
    assert decision["broken"] == []
    assert [grant["first_subband"] >= 2 for grant in decision["updated"]] == [True, True]
    assert not [status for status in pool.listed() if status.at_risk]


@SCHEDULES
@pytest.mark.parametrize("radio", [RADIO, {"subbands": 7, "min_sinr_db": -3}, None])
def test_rounds_in_an_unchanged_world_break_nothing_replay_and_outlast_restarts(
    database, schedule, radio
):
    options, rng = {"schedule": schedule, "choose_rrh": True}, np.random.default_rng(0)
    config = {"network": network(fronthaul_bps=3e7, radio=radio), "options": options}
    steady, restarted = (Local(database, name).put(**config) for name in ("steady", "restarted"))
    csi = [
        (over_the_band(ue, [size] * 3, u) if radio else channel(ue, size, u)) | {"rrh": f"rrh-{u}"}
        for ue in range(12)
        for u, size in zip((1, 2), rng.uniform(2e-6, 2e-5, 2), strict=True)
    ]
    updated = elsewhere = 0
    for i in range(6):
        tasks = [task(2 * i + n, rrh="rrh-1", bits=rng.uniform(2e4, 2e5)) for n in (0, 1)]
        restarted.restart()
        decision, other = (
            pool.offload(now_ms=2 * i, csi=csi, tasks=tasks) for pool in (steady, restarted)
        )
        stored = restarted.reader.decision("restarted", decision["id"], "scenario")
        scenario = validate(json.loads(stored), Scenario)
        replayed = json.loads(decide(scenario).model_dump_json(exclude_none=True))
        for part in ("accepted", "updated", "rejected", "broken"):
            assert decision[part] == other[part] == replayed[part], (i, part)
        assert check(scenario, validate(decision, Decision)).valid
        assert decision["broken"] == []
        again = [entry for entry in csi if entry["rrh"] == "rrh-2"]
        assert steady.csi(again, rrh="rrh-2").at_risk == []
        updated += len(decision["updated"])
        elsewhere += sum(grant["rrh"] == "rrh-2" for grant in decision["updated"])
    assert updated > 10
    assert elsewhere


@SCHEDULES
@pytest.mark.parametrize("subbands", [2, 3, 16])
def test_uploads_move_when_the_band_is_divided_anew(database, schedule, subbands):
    pool = in_halves(database, schedule=schedule)
    pool.put(network=network(radio=RADIO | {"subbands": subbands}), options={"schedule": schedule})
    assert [status for status in pool.listed() if status.at_risk]
    pool.restart()
    low, high = pool.offload(now_ms=1)["updated"]
    assert low["first_subband"] + low["subbands"] <= subbands // 2 <= high["first_subband"]


@SCHEDULES
@pytest.mark.parametrize("radio", [RADIO | {"subbands": 1}, None])
def test_without_subbands_an_upload_goes_on_once_it_has_a_single_vector(database, schedule, radio):
    pool = in_halves(database, schedule=schedule)
    pool.put(network=network(radio=radio), options={"schedule": schedule})
    with pytest.raises(InvalidInputError) as refusal:
        pool.csi([over_the_band(2, HIGH)])
    assert [fault.pointer for fault in refusal.value.faults] == ["/csi/0/vectors"]
    pool.csi([channel(1)])
    pool.restart()
    decision = pool.offload(now_ms=1)
    (grant,) = decision["updated"]
    assert (grant["task"], decision["broken"]) == ("task-1", ["task-2"])
    assert grant.get("subbands", 1) == 1


@SCHEDULES
@pytest.mark.parametrize("choose_rrh", [False, True])
def test_a_ue_that_moves_is_handed_over_or_told_of_the_option(database, schedule, choose_rrh):
    options = {"schedule": schedule, "choose_rrh": choose_rrh}
    pool = Local(database).put(network=network(radio=RADIO), options=options)
    pool.submit(1)
    pool.offload()
    pool.csi([channel(1)], rrh="rrh-2", now_ms=1)
    assert pool.csi([channel(1, 1e-8)], now_ms=1).at_risk == ["task-1"]
    pool.offload(now_ms=2)
    pool.restart()
    status = pool.status("task-1")
    if not choose_rrh:
        assert "RRH rrh-2 hears its UE 80 dB better" in status.rejection.detail
        return
    assert (status.task.rrh, status.grant.rrh, status.at_risk) == ("rrh-1", "rrh-2", None)
    assert pool.csi([channel(1, 0)], now_ms=3).at_risk == []
    assert pool.csi([channel(1, 0.5e-4)], rrh="rrh-2", now_ms=3).at_risk == ["task-1"]
    pool.offload(now_ms=4)
    pool.offload(now_ms=50)
    assert pool.status("task-1").state == "done"


@SCHEDULES
def test_an_upload_is_handed_over_from_an_rrh_whose_fronthaul_fails(database, schedule):
    config = {"network": network(), "options": {"schedule": schedule, "choose_rrh": True}}
    pool = Local(database).put(**config)
    pool.csi([channel(1, 0.3e-4)], rrh="rrh-2")
    pool.submit(1)
    assert pool.offload()["accepted"][0]["rrh"] == "rrh-1"
    config["network"]["rrhs"][0]["fronthaul_bps"] = 0
    decision = pool.put(**config).offload(now_ms=1)
    assert [grant["rrh"] for grant in decision["updated"]] == ["rrh-2"]


@SCHEDULES
@pytest.mark.parametrize("loss", ["cpu", "rrh"])
def test_no_handover_is_advised_where_it_would_not_have_saved_the_upload(database, schedule, loss):
    for choose_rrh in (True, False):
        options = {"schedule": schedule, "choose_rrh": choose_rrh}
        pool = Local(database, str(choose_rrh)).put(options=options)
        pool.submit(1)
        (grant,) = pool.offload()["accepted"]
        pool.csi([channel(1, 1e-3)], rrh="rrh-2", now_ms=1)
        if loss == "cpu":
            pool.capacity(grant["node"], 0)
        else:
            pool.put(network=network(rrhs=network()["rrhs"][1:]), options=options)
        assert pool.offload(now_ms=2)["broken"] == ["task-1"]
        assert "choose_rrh" not in pool.status("task-1").rejection.detail
