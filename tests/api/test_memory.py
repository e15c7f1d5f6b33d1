"""A body is counted as no less memory than it really takes."""

import json
import tracemalloc

import pytest

from bbu_controller import cases
from bbu_controller.api.memory import footprint
from bbu_controller.schemas import Scenario, parse
from bbu_controller.schemas.pool import RoundRequest
from tests.pool.examples import PROCESSOR, network, task


def channels(count, antennas, **vector):
    rrhs = [{"id": "rrh-1", "antennas": antennas, "fronthaul_bps": 1e9}]
    csi = [{"ue": str(n), "rrh": "rrh-1"} | vector for n in range(count)]
    return {"network": network(rrhs=rrhs), "tasks": [task(1, rrh="rrh-1")], "csi": csi}


BODIES = {
    "short numbers": lambda: (Scenario, channels(20, 1024, re=[1] * 1024, im=[1] * 1024)),
    "short channels": lambda: (Scenario, channels(1000, 1, re=[1], im=[1])),
    "base64": lambda: (Scenario, channels(100, 768, iq_base64="A" * 8192)),
    "tasks": lambda: (RoundRequest, {"tasks": [task(n, rrh="r") for n in range(500)]}),
    "local tasks": lambda: (
        RoundRequest,
        {"tasks": [task(n, rrh="r", local=PROCESSOR) for n in range(500)]},
    ),
    "munich": lambda: (Scenario, cases.load("munich-30").model_dump()),
}


@pytest.mark.parametrize("name", BODIES)
def test_a_footprint_is_at_least_the_truth_and_within_five_times_it(name):
    model, document = BODIES[name]()
    data = json.dumps(document, separators=(",", ":")).encode()
    tracemalloc.start()
    try:
        parsed = parse(data, model)
        taken = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert parsed.tasks
    assert taken <= footprint(data) <= 5 * taken
