"""A pool's time, which never goes back."""

from collections.abc import Iterable

from bbu_controller.errors import Fault
from bbu_controller.pool.errors import ClockError
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.state import Pool, Run
from bbu_controller.pool.wall_clock import WallClock
from bbu_controller.schemas.parsing import reject

WALL = WallClock()
"""All pools of a process share this, as they share the system clock."""


def read(clock: str, last_ms: float) -> float:
    """Return the time on a clock that last showed `last_ms`."""
    return WALL.read(last_ms) if clock == "wall" else last_ms


def advance(pool: Pool, asked_ms: float | None) -> float:
    """Return the time at which a request with this `now_ms` happens."""
    if asked_ms is None:
        return read(pool.config.clock, pool.now_ms)
    if pool.config.clock == "wall":
        reject([(("now_ms",), "Expected none: only a pool with a simulated clock takes now_ms.")])
    if asked_ms < pool.now_ms:
        raise ClockError(
            f"The pool's clock is at {pool.now_ms:.15g} ms, and cannot go back to {asked_ms:.15g}.",
            [Fault("/now_ms", f"Expected at least {pool.now_ms!r}, or none.")],
        )
    return asked_ms


def settled_until(runs: Iterable[Run], now_ms: float) -> float:
    """Return the first instant at which a grant can be altered.

    It lies ahead while a decision is on its way: see `control_delay_ms`.
    """
    return max([now_ms, *(takes_effect_ms(run.progress) for run in runs)])


def takes_effect_ms(progress: Progress) -> float:
    """Return the time at which a task's latest grant or schedule takes effect."""
    return max(progress.since_ms, progress.schedule.origin_ms)
