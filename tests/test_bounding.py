import json

from bbu_controller import cases
from bbu_controller.bounding import bound
from bbu_controller.schemas import Scenario, validate
from tests.experiments.commands import bbu


def three_classes():
    """Best known, 15 tasks fit. Those of 10 ms, the first among them, cannot fit even alone."""
    return cases.load("three-classes-30").model_dump(exclude_unset=True)


def test_the_command_counts_tasks(tmp_path):
    path = tmp_path / "scenario.json"
    path.write_text(json.dumps(three_classes()))
    assert "more than 15 of 30 tasks" in bbu("bound", path).stdout
    assert json.loads(bbu("bound", path, "--json").stdout) == {
        "accepted_upper_bound": 15,
        "requested_weight": 30,
        "exact": True,
        "warnings": [],
    }


def test_weights_count():
    scenario = three_classes()
    for task in scenario["tasks"]:
        task["weight"] = 0.5
    found = bound(validate(scenario, Scenario))
    assert (found.accepted_upper_bound, found.requested_weight) == (7.5, 15)


def test_uploads_in_flight_do_not_count():
    scenario = three_classes()
    for task in scenario["tasks"][:-1]:
        task["running"] = {"path": ["bbu"], "rate_bps": 1e7}
    found = bound(validate(scenario, Scenario))
    assert (found.accepted_upper_bound, found.requested_weight) == (1, 1)
