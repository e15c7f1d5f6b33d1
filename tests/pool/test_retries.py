"""Every request may be sent again, whatever has happened to the clock."""

import pytest

from bbu_controller.pool.deduplication import KEPT_DIGESTS
from bbu_controller.pool.errors import ClockError
from tests.pool.examples import channel, task
from tests.pool.local import Local

REPORTS = {
    "capacity": lambda pool: pool.capacity("edge", 0, now_ms=1),
    "csi": lambda pool: pool.csi([channel(1, amplitude=1e-7)], now_ms=1),
}


@pytest.fixture
def pool(database):
    pool = Local(database).put()
    pool.submit(1, allowed_nodes=["edge"])
    pool.offload()
    return pool


@pytest.mark.parametrize("later", [0, 1, KEPT_DIGESTS + 1])
@pytest.mark.parametrize("report", REPORTS.values(), ids=REPORTS)
def test_a_repeated_report_names_the_same_tasks_at_risk(pool, report, later):
    assert report(pool).at_risk == ["task-1"]
    for n in range(later):
        pool.tasks([], now_ms=2 + n / 100)
    pool.restart()
    assert report(pool).at_risk == ["task-1"]
    assert pool.capacity("bbu", 2e9).at_risk == pool.csi([channel(2)], rrh="rrh-2").at_risk == []


def test_a_repeat_does_not_undo_a_later_report(pool):
    for report in REPORTS.values():
        report(pool)
    pool.tasks([], now_ms=1)
    pool.capacity("edge", 4e9, now_ms=2)
    pool.csi([channel(1)])
    pool.restart()
    for report in REPORTS.values():
        assert report(pool).now_ms == 2
    assert pool.tasks([], now_ms=1).now_ms == 2
    assert [grant["task"] for grant in pool.offload()["updated"]] == ["task-1"]


@pytest.mark.parametrize("report", [*REPORTS.values(), lambda pool: pool.tasks([], now_ms=1)])
def test_a_late_report_that_is_no_repeat_is_refused(pool, report):
    pool.tasks([], now_ms=2)
    with pytest.raises(ClockError):
        report(pool)


def test_a_round_with_reports_is_answered_again_after_the_clock_has_moved(pool):
    body = {
        "now_ms": 1,
        "csi": [channel(2) | {"rrh": "rrh-1"}],
        "tasks": [task(2, rrh="rrh-1")],
        "capacity": [{"node": "edge", "cpu_hz": 0}],
    }
    first = pool.offload(key="once", **body)
    pool.capacity("edge", 1e9, now_ms=50)
    assert pool.offload(key="once", **body) == first
    assert pool.reader.pool("pool")[1].network.nodes[1].cpu_hz == 1e9
