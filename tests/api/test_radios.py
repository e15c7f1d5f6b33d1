"""Radios and local tasks on the routes."""

import itertools

import pytest

from bbu_controller.schemas.nr import NR_TABLES
from tests.api.client import Remote, problem
from tests.pool.examples import MCS, PROCESSOR
from tests.schemas.documents import example, task

TABLE = {"mcs_table": "nr-64qam"}


def both_kinds(radio):
    """Return one task that is offloaded, and one with no channel that runs on its UE."""
    return example({"/network/radio": radio, "/tasks/-": task(2, local=PROCESSOR)})


def post(server, route, body):
    return server.http.post(f"/v1/{route}", json=body)


def verify(server, radio, grant, run=None):
    grant = {"task": "task-1", "power_w": 0.01, "path": ["bbu"], "cpu_hz": 1e8} | grant
    decision = {"accepted": [grant], "local": [{"task": "task-2", "cpu_hz": 1e8} | (run or {})]}
    return post(server, "verify", {"scenario": both_kinds(radio), "decision": decision})


def test_local_tasks_count_as_served_and_grants_name_the_standards_index(server):
    scenario = both_kinds({"receiver": "mmse"} | TABLE)
    decision = post(server, "solve", scenario).json()
    (grant,), (run,) = decision["accepted"], decision["local"]
    (entry,) = (entry for entry in NR_TABLES["nr-64qam"] if entry.index == grant["mcs"])
    assert grant["sinr_db"] == pytest.approx(entry.sinr_db, abs=0.01)
    assert run == {"task": "task-2", "cpu_hz": pytest.approx(2.5e7)}
    verdict = post(server, "verify", {"scenario": scenario, "decision": decision}).json()
    assert verdict["valid"]
    counts = {"accepted": 1, "local": 1, "accepted_weight": 2, "acceptance_ratio": 1}
    assert counts.items() <= verdict["summary"].items() <= decision["summary"].items()
    assert decision["summary"]["accepted_upper_bound"] == 2
    assert post(server, "bound", scenario).json()["accepted_upper_bound"] == 2


def test_a_request_without_the_fields_never_hears_of_them(server):
    pool = Remote(server).create()
    pool.submit(1)
    pool.post("/offload")
    texts = [
        pool.send("GET", p).text for p in ("", "/tasks", "/decisions", "/decisions/1/scenario")
    ]
    for text in (*texts, post(server, "solve", example()).text):
        assert not [word for word in ('"radio"', '"mcs"', '"local"') if word in text]


@pytest.mark.parametrize(
    ("radio", "pointers"),
    [
        ({"mcs_table": "nr-64"}, ["mcs_table"]),
        (TABLE | {"mcs": MCS}, ["mcs_table"]),
        (TABLE | {"gap_db": 1, "max_sinr_db": 0}, ["gap_db", "max_sinr_db"]),
        ({"mcs": MCS, "gap_db": 0, "min_sinr_db": 0}, ["min_sinr_db"]),
        ({"min_sinr_db": 3, "max_sinr_db": 2}, ["max_sinr_db"]),
        ({"mcs": [MCS[1], MCS[0]]}, ["mcs/1/bits_per_hz", "mcs/1/sinr_db"]),
        ({"mcs": [MCS[0], MCS[0]]}, ["mcs/1/bits_per_hz"]),
        ({"mcs": []}, ["mcs"]),
        ({"receiver": "zf", "efficiency": 80}, ["receiver", "efficiency"]),
    ],
)
def test_a_faulty_radio_is_pointed_at(server, radio, pointers):
    errors = problem(post(server, "solve", both_kinds(radio)), 422, "invalid_input")["errors"]
    assert [error["pointer"] for error in errors] == [f"/network/radio/{p}" for p in pointers]


@pytest.mark.parametrize(
    ("pointer", "value"), [("/network/radio/receiver", "mmse"), ("/tasks/0/local", PROCESSOR)]
)
def test_the_papers_methods_point_at_what_they_refuse(server, pointer, value):
    response = post(server, "solve", example({"/options/method": "dto", pointer: value}))
    assert problem(response, 422, "unsupported")["errors"][0]["pointer"] == pointer


@pytest.mark.parametrize(
    ("radio", "grant", "run", "expected"),
    [
        (None, {"rate_bps": 1e12, "mcs": 99}, {}, None),
        ({}, {"rate_bps": 1e12}, {}, ("rate", "task-1")),
        ({}, {"rate_bps": 1e6}, {}, ("deadline", "task-1")),
        (TABLE, {}, {}, None),
        (TABLE, {"mcs": 3, "rate_bps": 9e6}, {}, None),
        (TABLE, {"mcs": 28, "rate_bps": 9e6}, {}, ("mcs", "task-1")),
        (TABLE, {"mcs": 0, "rate_bps": 9e6}, {}, ("mcs", "task-1")),
        (TABLE, {"mcs": 10**30, "rate_bps": 9e6}, {}, ("mcs", "task-1")),
        ({}, {}, {"cpu_hz": 1e9}, ("local", "task-2")),
        ({}, {}, {"cpu_hz": 1e6}, ("local", "task-2")),
    ],
)
def test_verify_checks_rates_schemes_and_processors(server, radio, grant, run, expected):
    found = [(v["kind"], v["id"]) for v in verify(server, radio, grant, run).json()["violations"]]
    assert expected in found if expected else not found


@pytest.mark.parametrize("name", ["task-1", "task-3"])
def test_verify_points_at_a_local_task_that_is_repeated_or_unknown(server, name):
    (error,) = problem(verify(server, {}, {}, {"task": name}), 422, "invalid_input")["errors"]
    assert error["pointer"] == "/decision/local/0/task"


def test_extreme_figures_get_a_verdict(server):
    for radio, figure in itertools.product(({"receiver": "mmse"}, TABLE), (-1e12, 0, 5e-324, 1e12)):
        for grant, run in (({"rate_bps": figure}, {"cpu_hz": figure}), ({"power_w": figure}, {})):
            assert verify(server, radio, grant, run).json()["valid"] is False


def test_extreme_radios_and_processors_get_a_decision(server):
    laws = [
        {"gap_db": 100, "efficiency": 1e-6},
        *({"min_sinr_db": db, "max_sinr_db": db} for db in (-100, 100)),
        *({"mcs": [{"sinr_db": db, "bits_per_hz": b}]} for db in (-100, 100) for b in (1e-6, 100)),
    ]
    for law, receiver, cpu_hz in itertools.product(laws, ("mrc", "mmse"), (0, 5e-324, 1e18)):
        scenario = both_kinds(law | {"receiver": receiver})
        scenario["tasks"][1]["local"] = {"cpu_hz": cpu_hz, "energy_coefficient": 1}
        for route in ("solve", "bound"):
            assert post(server, route, scenario).status_code == 200, (route, scenario)


def test_a_local_task_reaches_its_rrh_and_the_metrics(server):
    pool = Remote(server).create()
    for number in (1, 2):
        own = task(number, rrh=f"rrh-{number}", local=PROCESSOR)
        pool.post(f"/rrhs/rrh-{number}/tasks", tasks=[own])
    pool.post("/offload")
    with pool.events(after=0, rrh="rrh-2") as events:
        assert [run["task"] for run in next(events)[2]["local"]] == ["task-2"]
    assert f'outcome="local",pool="{pool.name}"}} 2.0' in server.http.get("/metrics").text
