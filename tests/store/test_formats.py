"""What any release has stored still opens. Each new format adds a dump beside this file."""

import json
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config

from bbu_controller.deciding import check
from bbu_controller.schemas import Decision, Scenario, parse
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.store import migrate
from bbu_controller.store.database import Database
from tests.pool.examples import network
from tests.pool.local import Local


@contextmanager
def opened(folder, version):
    with closing(sqlite3.connect(folder / "old.db")) as old:
        old.executescript(Path(__file__).with_name(f"format-{version}.sql").read_text())
    with closing(Database(str(folder / "old.db"))) as database:
        migrate.upgrade(database)
        yield database


@pytest.mark.parametrize("options", [{}, {"schedule": True}])
@pytest.mark.parametrize("version", migrate.formats())
def test_a_pool_stored_in_any_format_carries_on(tmp_path, version, options):
    with opened(tmp_path, version) as database:
        pool = Local(database)
        states = [status.state for status in pool.listed()]
        assert states == ["running", "running", "rejected", "cancelled", "pending"]
        assert "edge" in pool.status("task-2").at_risk

        decision, scenario = (
            pool.reader.decision("pool", "1", p) for p in ("decision", "scenario")
        )
        assert check(parse(scenario, Scenario), parse(decision, Decision)).valid
        assert pool.offload(key="first", now_ms=1) == json.loads(decision)

        latest = pool.offload(now_ms=5, options=options)
        assert (latest["id"], latest["broken"]) == ("2", ["task-2"])
        assert [grant["task"] for grant in latest["updated"] + latest["accepted"]] == [
            "task-1",
            "task-5",
        ]


@pytest.mark.parametrize("version", ["1", "2"])
def test_a_constant_share_of_an_earlier_format_becomes_one_reserved_step(tmp_path, version):
    with opened(tmp_path, version) as database:
        pool = Local(database)
        with pool.do.store.edit("pool") as edit:
            (entry, grant, progress), (_, _, at_risk) = edit.pool.running(edit.pool.now_ms)
        (step,) = grant.cpu_steps
        assert progress.schedule.reserved
        assert progress.schedule.steps == (pytest.approx((step.from_ms, step.to_ms, step.cpu_hz)),)
        assert progress.ends_ms == pytest.approx(entry.ends_ms)
        assert at_risk.schedule.stalls_ms == at_risk.schedule.first_cycle_ms
        assert (pool.status("task-1").decision, pool.status("task-1").cpu_schedule) == ("1", None)


def test_a_round_in_the_journal_carries_on(tmp_path):
    with opened(tmp_path, "3") as database:
        pool = Local(database, "journaled")
        earlier = parse(pool.reader.decision("journaled", "3", "scenario"), Scenario)
        assert earlier.foresight.age_ms == [10, 0]
        pool.do.catch_up("journaled")
        decision = json.loads(pool.reader.decision("journaled", "4", "decision"))
        assert [grant["task"] for grant in decision["accepted"]] == ["task-3"]
        assert [status.state for status in pool.listed()] == ["running"] * 3
        assert pool.offload(now_ms=25)["id"] == "5"


@pytest.mark.parametrize("version", ["2", "3"])
def test_schedules_deferrals_and_arrivals_carry_on(tmp_path, version):
    with opened(tmp_path, version) as database:
        pool = Local(database, "scheduled")
        assert pool.status("task-1").at_risk
        assert pool.status("task-3").deferred
        latest = pool.offload(now_ms=15)
        assert [entry["task"] for entry in latest["rescheduled"]] == ["task-1"]
        scenario = parse(pool.reader.decision("scheduled", latest["id"], "scenario"), Scenario)
        assert (scenario.foresight.next_round_ms, scenario.foresight.age_ms) == (10, [15] * 3)
        assert scenario.tasks[-1].created_ms == 10


def first_task():
    with closing(sqlite3.connect(":memory:")) as old:
        old.executescript(Path(__file__).with_name("format-1.sql").read_text())
        return old.execute("SELECT * FROM tasks WHERE number = 1").fetchone()


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_postgresql_is_migrated_with_its_pools(database_url):
    config = PoolConfig.model_validate({"network": network(), "clock": "simulated"})
    with closing(Database(database_url)) as database:
        with database.connect() as connection:
            first = Config(attributes={"connection": connection})
            first.set_main_option("script_location", "bbu_controller.store:migrations")
            command.upgrade(first, "1")
            run = connection.exec_driver_sql
            run("INSERT INTO pools VALUES (1, 'pool', 1, 'simulated', NULL, 3, 1, 1, 1)")
            run("INSERT INTO tasks VALUES (%s, %s, %s, %s, %s, %s, %s)", first_task())
            run("INSERT INTO configs VALUES (1, %s)", (config.model_dump_json().encode(),))
            connection.commit()
        migrate.upgrade(database)
        pool = Local(database)
        assert pool.status("task-1").grant.node == "bbu"
        pool.submit(9)
        assert pool.offload(now_ms=5, options={"schedule": True})["accepted"][0]["cpu_schedule"]
