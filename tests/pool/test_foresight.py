import json

import pytest

from bbu_controller.deciding import decide
from bbu_controller.errors import InvalidInputError
from bbu_controller.pool.arrivals import Arrivals, arrival
from bbu_controller.pool.foresight import foresee
from bbu_controller.schemas import Scenario, Task, validate
from bbu_controller.schemas.scenario import EXAMPLE
from tests.pool.examples import PROCESSOR, channel, network, task
from tests.pool.local import Local

TASK = {"id": "a", "ue": "u", "cycles": 1e6, "bits": 1e5, "deadline_ms": 40, "max_power_w": 0.5}


def test_no_room_is_kept_for_tasks_that_fit_on_their_own_ues():
    processors = [{"cpu_hz": cpu_hz, "energy_coefficient": 0} for cpu_hz in (2e7, 3e7)]
    tasks = [validate(TASK | {"local": local}, Task) for local in processors]
    arrivals = [arrival(n, task, 10 * n, task.cycles) for n, task in enumerate(tasks)]
    assert foresee(Arrivals().extended(arrivals), [10], None, now_ms=10).age_ms == [10]


def scheduled(database, **fields):
    pool = Local(database).put(network=network(**fields), options={"schedule": True})
    pool.offload()
    return pool


def scenario_of(pool, decision):
    return json.loads(pool.reader.decision(pool.name, decision["id"], "scenario"))


@pytest.mark.parametrize("are_heard", [True, False])
def test_no_room_is_kept_on_a_node_for_tasks_that_could_not_run_there(database, are_heard):
    pool = scheduled(database, edge_hz=5e8)
    pool.csi([channel(n) for n in range(25 if are_heard else 1)])
    small = {"cycles": 2e6, "bits": 1e3, "deadline_ms": 20}
    small |= {"allowed_nodes": ["edge"]} if are_heard else {}
    for n in range(1, 13):
        others = [task(1 + (8 * n + k) % 24, id=f"{n}.{k}", **small) for k in range(8)]
        pool.tasks(others, now_ms=10 * n)
        pool.offload()
    pool.restart()
    pool.tasks([task(0, cycles=2e7, bits=1e3, allowed_nodes=["bbu"])], now_ms=130)
    decision = pool.offload()
    assert "task-0" in [grant["task"] for grant in decision["accepted"]]
    replay = decide(validate(scenario_of(pool, decision), Scenario))
    assert replay.model_dump()["accepted"] == decision["accepted"]


def test_arrivals_forget_nodes_that_have_left(database):
    pool = scheduled(database)
    pool.submit(1, allowed_nodes=["edge", "bbu"])
    pool.put(network=network(nodes=network()["nodes"][:1], links=[]), options={"schedule": True})
    foresight = scenario_of(pool, pool.offload(now_ms=10))["foresight"]
    assert foresight["restricted"] == [{"arrivals": [0], "allowed_nodes": ["bbu"]}]


@pytest.mark.parametrize("fields", [{}, {"local": PROCESSOR}], ids=["uploads", "local"])
def test_a_lax_task_frees_its_ue_once_the_pool_has_seen_tasks_overlap(database, fields):
    pool = scheduled(database)
    pool.csi([] if fields else [channel(1)])
    for n in range(1, 40):
        if n % 3 == 1:
            deadline_ms = 100 if n % 12 == 1 else 20
            new = task(1, id=str(n), cycles=1e5, deadline_ms=deadline_ms, created_ms=10 * n)
            pool.tasks([new | fields], now_ms=10 * n)
        pool.offload(now_ms=10 * n)
    # A run on the UE cannot be hurried once it has begun, so the first still holds up others.
    lost = [status.id for status in pool.listed("rejected")]
    assert lost == (["4", "7"] if fields else [])


def test_a_first_lax_task_frees_the_processor_of_a_ue_that_is_known_to_be_busy(database):
    pool = scheduled(database)
    for n in range(1, 20):
        if n % 3 == 1:
            new = task(1, id=str(n), cycles=1e5, deadline_ms=200 if n == 7 else 20, local=PROCESSOR)
            pool.tasks([new], now_ms=10 * n)
        pool.offload(now_ms=10 * n)
    assert pool.listed("rejected") == []


def test_a_ue_whose_tasks_never_overlap_is_not_hurried(database):
    pool = scheduled(database)
    for n in range(1, 4):
        pool.csi([channel(1)], now_ms=40 * n)
        pool.tasks([task(1, id=str(n))])
        assert (
            scenario_of(pool, pool.offload())["foresight"]
            .keys()
            .isdisjoint({"ue_wanted", "restricted"})
        )


@pytest.mark.parametrize(
    ("field", "entry", "pointer"),
    [
        ("restricted", {"arrivals": [1], "allowed_nodes": []}, "arrivals/0"),
        ("restricted", {"arrivals": [0, 0], "allowed_nodes": []}, "arrivals/1"),
        ("restricted", {"arrivals": [0], "allowed_nodes": ["gpu"]}, "allowed_nodes/0"),
        ("ue_wanted", {"task": "other", "within_ms": 5}, "task"),
    ],
)
def test_foresight_refers_only_to_what_the_scenario_has(field, entry, pointer):
    lists = {name: [1] for name in ("age_ms", "cycles", "bits", "deadline_ms", "weight")}
    with pytest.raises(InvalidInputError) as refusal:
        validate(EXAMPLE | {"foresight": lists | {"next_round_ms": 10, field: [entry]}}, Scenario)
    assert [f.pointer for f in refusal.value.faults] == [f"/foresight/{field}/0/{pointer}"]
