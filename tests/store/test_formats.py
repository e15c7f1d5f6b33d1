"""What any release has stored still opens. Each new format adds a dump beside this file."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from bbu_controller.deciding import check
from bbu_controller.schemas import Decision, Scenario, parse
from bbu_controller.store import migrate
from bbu_controller.store.database import Database
from tests.pool.local import Local


@pytest.mark.parametrize("version", migrate.formats())
def test_a_pool_stored_in_any_format_carries_on(tmp_path, version):
    with closing(sqlite3.connect(tmp_path / "old.db")) as old:
        old.executescript(Path(__file__).with_name(f"format-{version}.sql").read_text())
    with closing(Database(str(tmp_path / "old.db"))) as database:
        migrate.upgrade(database)
        pool = Local(database)
        states = [status.state for status in pool.listed()]
        assert states == ["running", "running", "rejected", "cancelled", "pending"]
        assert "edge" in pool.status("task-2").at_risk

        decision, scenario = (
            pool.reader.decision("pool", "1", p) for p in ("decision", "scenario")
        )
        assert check(parse(scenario, Scenario), parse(decision, Decision)).valid
        assert pool.offload(key="first", now_ms=1) == json.loads(decision)

        latest = pool.offload(now_ms=5)
        assert (latest["id"], latest["broken"]) == ("2", ["task-2"])
        assert [grant["task"] for grant in latest["updated"] + latest["accepted"]] == [
            "task-1",
            "task-5",
        ]
