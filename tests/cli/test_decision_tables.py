"""The columns that `bbu solve` adds for sub-bands and for the choice of RRH."""

import json

from tests.experiments.commands import bbu


def test_the_table_has_each_grants_subbands_and_serving_rrh(tmp_path):
    path = tmp_path / "scenario.json"
    bbu("scenario", "nr", "--tasks=12", "--set=subbands=8", "--set=antennas=2", "-o", path)
    scenario = json.loads(path.read_text())
    scenario["tasks"] = [task | {"rrh": "rrh-1"} for task in scenario["tasks"]]
    path.write_text(json.dumps(scenario))

    grants = json.loads(bbu("solve", path, "--choose-rrh", "--json").stdout)["accepted"]
    assert len({grant["rrh"] for grant in grants}) > 1
    assert {grant["subbands"] == 1 for grant in grants} == {True, False}
    rows = [line.split()[:4] for line in bbu("solve", path, "--choose-rrh").stdout.splitlines()]
    assert ["task", "RRH", "node", "bands"] in rows
    for grant in grants:
        first, last = grant["first_subband"], grant["first_subband"] + grant["subbands"] - 1
        band = str(first) if first == last else f"{first}-{last}"
        assert [grant["task"], grant["rrh"], grant["node"], band] in rows


def test_the_table_has_neither_column_by_default(tmp_path):
    bbu("scenario", "nr", "--tasks=2", "-o", tmp_path / "scenario.json")
    header = bbu("solve", tmp_path / "scenario.json").stdout.splitlines()[2]
    assert header.split()[:3] == ["task", "node", "power"]
