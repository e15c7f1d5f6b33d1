"""Sub-bands, vectors and the choice of RRH on the routes."""

from itertools import islice

import numpy as np
import pytest

from bbu_controller.schemas.channel import encode_iq
from tests.api.client import Remote, problem
from tests.pool.examples import channel, network, over_the_band, task

RADIO = {"mcs_table": "nr-64qam", "efficiency": 0.78, "subbands": 6}


def scenario(radio=RADIO, **options):
    """Return two tasks of rrh-1, which hears ue-1 in the top third of the band, and ue-2 never."""
    csi = [over_the_band(1, [0, 0, 1e-4]) | {"rrh": "rrh-1"}, channel(2) | {"rrh": "rrh-2"}]
    tasks = [task(number, rrh="rrh-1") for number in (1, 2)]
    return {"network": network(radio=radio), "csi": csi, "tasks": tasks, "options": options}


def post(server, route, body):
    return server.http.post(f"/v1/{route}", json=body)


def pointers(response, code):
    return [error["pointer"] for error in problem(response, 422, code)["errors"]]


@pytest.mark.parametrize(("choose_rrh", "rrhs"), [(False, ["rrh-1"]), (True, ["rrh-1", "rrh-2"])])
def test_solve_verify_and_bound_agree(server, choose_rrh, rrhs):
    given = scenario(choose_rrh=choose_rrh)
    decision = post(server, "solve", given).json()
    assert [grant["rrh"] for grant in decision["accepted"]] == rrhs
    assert [decision["accepted"][0][name] for name in ("first_subband", "subbands")] == [4, 2]
    assert all("RRH rrh-2 could serve it" in r["detail"] for r in decision["rejected"])
    assert post(server, "verify", {"scenario": given, "decision": decision}).json()["valid"]
    assert post(server, "bound", given).json()["accepted_upper_bound"] == len(rrhs)


def test_packed_vectors_and_any_mix_of_forms_give_one_decision(server):
    listed, packed = scenario(choose_rrh=True), scenario(choose_rrh=True)
    for plain, entry in zip(listed["csi"], packed["csi"], strict=True):
        h = (np.array(entry.pop("re")) + 1j * np.array(entry.pop("im"))).astype(np.complex64)
        plain["re"], plain["im"] = h.real.tolist(), h.imag.tolist()
        rows = h.reshape(entry.get("vectors", 1), -1)
        entry |= {"vectors": 6, "iq_base64": encode_iq(np.repeat(rows, 6 // len(rows), axis=0))}
    first, second = (post(server, "solve", given).json()["accepted"] for given in (listed, packed))
    for name in ("rrh", "first_subband", "subbands", "mcs"):
        assert [grant[name] for grant in first] == [grant[name] for grant in second]
    assert [g["power_w"] for g in first] == pytest.approx([g["power_w"] for g in second], rel=1e-4)


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"first_subband": 5}, "subbands"),
        ({"subbands": 0}, "subbands"),
        ({"first_subband": -(10**9), "subbands": 10**9}, "subbands"),
        ({"first_subband": 3}, "mcs"),
        ({"rrh": "rrh-2"}, "mcs"),
        ({"rrh": "rrh-9"}, "rrh"),
    ],
)
def test_verify_reads_a_grants_subbands_and_rrh(server, change, kind):
    given = scenario(choose_rrh=True)
    decision = post(server, "solve", given).json()
    decision["accepted"][0] |= change
    verdict = post(server, "verify", {"scenario": given, "decision": decision}).json()
    assert (kind, "task-1") in [(v["kind"], v["id"]) for v in verdict["violations"]]


@pytest.mark.parametrize("method", ["jto-ccp", "asm", "dto"])
@pytest.mark.parametrize(
    ("radio", "options", "pointer"),
    [
        ({"subbands": 6}, {}, "/network/radio/subbands"),
        (None, {"choose_rrh": True}, "/options/choose_rrh"),
    ],
)
def test_the_papers_methods_refuse_both_choices(server, method, radio, options, pointer):
    given = scenario(radio, method=method, **options) | {"csi": []}
    assert pointers(post(server, "solve", given), "unsupported") == [pointer]
    config = {name: given[name] for name in ("network", "options")}
    assert pointers(Remote(server).send("PUT", body=config), "unsupported") == [pointer]


@pytest.mark.parametrize(
    ("radio", "change", "fields"),
    [
        (RADIO, {"vectors": 2}, ["re", "im"]),
        (RADIO, {"vectors": None}, ["re", "im"]),
        (RADIO, {"vectors": 0}, ["vectors"]),
        (RADIO, {"vectors": 3301}, ["vectors"]),
        (RADIO, {"re": None, "im": None, "iq_base64": encode_iq(np.ones(4))}, ["iq_base64"]),
        (RADIO, {"re": None, "im": None, "gain_db": -90}, ["vectors"]),
        ({"subbands": 1}, {}, ["vectors"]),
        (None, {}, ["vectors"]),
    ],
)
def test_faulty_vectors_are_pointed_at_wherever_they_arrive(server, radio, change, fields):
    given, expected = scenario(radio), [f"/csi/0/{field}" for field in fields]
    given["csi"][0] |= change
    pool, report = Remote(server).create(network=given["network"]), {"csi": given["csi"][:1]}
    for response in (
        post(server, "solve", given),
        pool.send("POST", "/rrhs/rrh-1/csi", report),
        pool.send("POST", "/offload", report),
    ):
        assert pointers(response, "invalid_input") == expected


@pytest.mark.parametrize("subbands", [0, 274, 2.5, True])
def test_a_faulty_number_of_subbands_is_pointed_at(server, subbands):
    response = post(server, "solve", scenario({"subbands": subbands}))
    assert pointers(response, "invalid_input") == ["/network/radio/subbands"]


def test_a_scenario_whose_vectors_would_fill_the_memory_is_refused(server):
    given = scenario({"subbands": 273})
    given["network"]["rrhs"][1]["antennas"] = 1024
    given["csi"] = [over_the_band(1, [1e-4] * 273) | {"rrh": "rrh-1"}]
    given["tasks"] = [task(number) for number in range(115)]
    (error,) = problem(post(server, "solve", given), 422, "invalid_input")["errors"]
    assert (error["pointer"], "at most 114 tasks" in error["detail"]) == ("/tasks", True)


def handed_over(pool):
    """Let rrh-1 report task-1, rrh-2 serve it in decision 1, and rrh-3 in decisions 2 and 3."""
    net = network(radio=RADIO)
    net["rrhs"] += [net["rrhs"][0] | {"id": f"rrh-{number}"} for number in (3, 4)]
    pool.create(network=net, options={"choose_rrh": True})
    pool.post("/rrhs/rrh-1/tasks", tasks=[task(1)])
    pool.post("/offload", csi=[channel(1) | {"rrh": "rrh-2"}])
    moved = [channel(1, 0) | {"rrh": "rrh-2"}, channel(1) | {"rrh": "rrh-3"}]
    pool.post("/offload", now_ms=1, csi=moved)
    pool.post("/offload", now_ms=2)
    return pool


def test_a_handover_reaches_the_reporter_the_old_rrh_and_the_new(server):
    pool = handed_over(Remote(server))
    pool.call("DELETE", "/tasks/task-1")
    everyone = [task(10 + n, rrh=f"rrh-{n}") for n in (1, 2, 3, 4)]
    pool.post("/offload", now_ms=3, tasks=everyone)

    def told(rrh, count):
        with pool.events(after=0, rrh=rrh) as events:
            return [
                (number, [grant["rrh"] for grant in decision["accepted"] + decision["updated"]])
                for _, number, decision in islice(events, count)
            ]

    first, second, third, last = ("1", ["rrh-2"]), ("2", ["rrh-3"]), ("3", ["rrh-3"]), ("4", [])
    assert told("rrh-1", 4) == [first, second, third, last]
    assert told("rrh-2", 3) == [first, second, last]
    assert told("rrh-3", 3) == [second, third, last]
    assert told("rrh-4", 1) == [last]
