import base64
import gc
import gzip
import json
import math
import struct

import pytest

from bbu_controller.errors import InvalidInputError, TooLargeError
from bbu_controller.schemas import Decision, Scenario, Verdict, VerifyRequest, parse
from tests.schemas.documents import REMOVE, channel, example, task


def iq(*parts):
    return channel(1, iq_base64=base64.b64encode(struct.pack(f"<{len(parts)}f", *parts)).decode())


def faults(document, model=Scenario):
    with pytest.raises(InvalidInputError) as caught:
        parse(json.dumps(document).encode(), model)
    return {fault.pointer: fault.detail for fault in caught.value.faults}


LINK = {"a": "edge", "b": "bbu", "capacity_bps": 1, "delay_ms": 1}
RRH = {"antennas": 1024, "fronthaul_bps": 1}


@pytest.mark.parametrize(
    ("pointer", "value", "words"),
    [
        ("/tasks/0/bits", True, "a number, not true"),
        ("/tasks/0/bits", "5", 'a number, not "5"'),
        ("/tasks/0/bits", math.nan, "finite number, not NaN"),
        ("/tasks/0/bits", -math.inf, "finite"),
        ("/tasks/0/bits", 1e300, "at most 1e+15"),
        ("/tasks/0/bits", 10**400, "Expected a"),
        ("/tasks/0/bits", REMOVE, "missing"),
        ("/tasks/0/deadline_ms", 0, "above 0"),
        ("/tasks/0/deadline", 4, 'Did you mean "deadline_ms"?'),
        ("/tasks/0/id", "a\x1b[2J", "control characters"),
        ("/tasks/0/id", "\ud800", "Unicode"),
        ("/tasks/0/rrh", "rrh-2", 'Did you mean "rrh-1"?'),
        ("/options/metod", "jto", 'Did you mean "method"?'),
        ("/options/method", "best", '"jto", "jto-ccp"'),
        ("/network/bbu_node", "core", "id of a node"),
        ("/network/rrhs/0/antennas", 2.5, "whole number"),
        ("/network/rrhs/0/antennas", True, "whole number"),
        ("/network/links/0/b", "bbu", "two different ends"),
        ("/network/links/0/b", "edgy", 'Did you mean "edge"?'),
        ("/csi/0/rrh", "x", "id of an RRH"),
        ("/csi/0/re", [1], "2 numbers"),
        ("/csi/0/im", REMOVE, "2 numbers"),
        ("/csi/0/re/1", math.inf, "finite"),
        ("/csi/0", channel(1), "exactly one of"),
        ("/csi/0", channel(1, gain_db=-90, re=[0, 0], im=[0, 0]), "exactly one of"),
    ],
)
def test_a_faulty_field_is_named(pointer, value, words):
    found = faults(example({pointer: value}))
    assert list(found) == [pointer]
    assert words in found[pointer]


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [
        ({"/tasks/-": task(2, id="task-1")}, "/tasks/1/id", "unique"),
        ({"/tasks/-": task(2, ue="ue-1")}, "/tasks/1/ue", "one task per UE"),
        ({"/tasks/0/allowed_nodes": ["bbu", "x"]}, "/tasks/0/allowed_nodes/1", "a node"),
        ({"/network/links/-": LINK}, "/network/links/1", "one link per pair"),
        ({"/network/nodes/1/id": "bbu"}, "/network/nodes/1/id", "unique"),
        ({"/network/rrhs": [RRH | {"id": str(u)} for u in range(9)]}, "/network/rrhs", "8,192"),
        ({"/csi/-": channel(1, gain_db=-90)}, "/csi/1", "same pair"),
        ({"/csi/0": iq(1, 2)}, "/csi/0/iq_base64", "16 bytes"),
        ({"/csi/0": iq(0, 0, math.nan, 0)}, "/csi/0/iq_base64", "finite"),
        ({"/csi/0": channel(1, iq_base64="not base64!")}, "/csi/0/iq_base64", "base64"),
        ({"/csi/0": channel(1, iq_base64="é")}, "/csi/0/iq_base64", "base64"),
        (
            {"/tasks/0/running": {"path": ["edge"], "rate_bps": 1}},
            "/tasks/0/running/path",
            "from the BBU",
        ),
    ],
)
def test_rules_across_fields(changes, pointer, words):
    assert words in faults(example(changes))[pointer]


def test_all_faults_are_reported_and_pointers_are_escaped():
    document = example({"/tasks/0/bits": None, "/network/bandwidth_hz": 0}) | {"a/b~\n": 1}
    assert set(faults(document)) == {"/tasks/0/bits", "/network/bandwidth_hz", "/a~1b~0\\n"}


def test_pointers_reach_into_a_verify_request():
    grant = {"task": "task-9", "power_w": 1, "path": ["bbu"], "cpu_hz": 1}
    request = {"scenario": example(), "decision": {"accepted": [grant]}}
    assert list(faults(request, VerifyRequest)) == ["/decision/accepted/0/task"]
    request["scenario"] = example({"/csi/0/rrh": "x"})
    assert list(faults(request, VerifyRequest)) == ["/scenario/csi/0/rrh"]


def test_too_many_tasks_name_the_limit():
    with pytest.raises(TooLargeError, match="2,000"):
        parse(json.dumps(example({"/tasks": [task(k) for k in range(2001)]})).encode(), Scenario)
    assert gc.isenabled()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_gives_the_same_scenario(encoding, pack):
    document = example({"/tasks/0/id": "tâche-€"})
    text = json.dumps(document, ensure_ascii=False, indent=1).replace("\n", "\r\n")
    assert parse(pack(text.encode(encoding)), Scenario) == Scenario(**document)


def test_what_other_tools_write_is_accepted():
    wrapped = base64.encodebytes(struct.pack("<4f", 1, 2, 3, 4)).decode()
    changes = {"/network/rrhs/0/antennas": 2.0, "/csi/0": channel(1, iq_base64=wrapped, re=None)}
    scenario = parse(json.dumps(example(changes)).encode(), Scenario)
    assert scenario.csi[0].vector().tolist() == [1 + 2j, 3 + 4j]


@pytest.mark.parametrize("model", [VerifyRequest, Decision, Verdict])
def test_schemas_have_no_nulls_or_tuples(model):
    schema = json.dumps(model.model_json_schema())
    assert '"null"' not in schema
    assert ": null" not in schema
    assert "prefixItems" not in schema


def test_unset_fields_are_omitted():
    assert "null" not in Scenario(**example()).model_dump_json()
