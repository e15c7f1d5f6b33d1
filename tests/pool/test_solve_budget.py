"""All solves of a round together stay within the time for which it may hold its pool."""

import pytest

from bbu_controller import deciding
from bbu_controller.pool import solve_budget
from tests.pool.local import Local


@pytest.fixture
def limits_ms(monkeypatch):
    """The time limits of the solves so far. Each takes all of its own, and fails on `poison`."""
    limits_ms, decide = [], deciding.decide

    def slowly(scenario):
        limits_ms.append(scenario.options.time_limit_ms)
        if any(task.id == "poison" for task in scenario.tasks):
            raise ZeroDivisionError
        unhurried = scenario.options.model_copy(update={"time_limit_ms": None})
        return decide(scenario.model_copy(update={"options": unhurried}))

    monkeypatch.setattr(deciding, "decide", slowly)
    monkeypatch.setattr(solve_budget, "monotonic", lambda: sum(limits_ms) / 1e3)
    return limits_ms


@pytest.mark.parametrize(
    ("options", "trouble"),
    [({"schedule": True, "reliability": 0.99}, {"cycles": 1e12}), ({}, {"id": "poison"})],
    ids=["less slack", "quarantine"],
)
def test_the_solves_of_a_round_share_one_budget_and_the_next_has_its_own(
    database, limits_ms, options, trouble
):
    pool = Local(database).put(options=options)
    pool.submit(1, 2, 3)
    pool.submit(4, **trouble)
    limits_ms.clear()
    assert len(pool.offload()["rejected"]) == 1
    first, *later = limits_ms
    assert first == pool.settings.max_solve_ms
    assert later
    assert min(later) > 0
    assert sum(limits_ms) < 1e3 * (pool.settings.lock_timeout_s - 10)

    pool.submit(5)
    pool.offload(now_ms=1)
    assert limits_ms[1 + len(later)] == first


def test_a_low_cap_on_each_solve_does_not_starve_the_second(database, limits_ms):
    pool = Local(database, max_solve_ms=50).put(options={"schedule": True, "reliability": 0.99})
    pool.submit(1, cycles=1e12)
    limits_ms.clear()
    pool.offload()
    assert limits_ms == [50, 50]
