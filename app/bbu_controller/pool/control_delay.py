"""The control delay of rounds on the wall clock, which runs on while they are solved.

A round is late if it ends after its `effective_ms`: its grants were due before anyone had them.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean

from bbu_controller.errors import quoted
from bbu_controller.schemas import Decision, Task
from bbu_controller.schemas.parsing import reject
from bbu_controller.schemas.pool import MAX_CONTROL_DELAY_MS, PoolConfig

KEPT_DURATIONS = 50
"""The delay follows this many rounds, half a second at 10 ms each, and so not each single one."""

COVERED_SHARE = 0.9
"""The delay covers this share of rounds.

Covering all would shorten every deadline after a stall. So even of a few, the slowest is left out.
"""

MARGIN = 1.25
"""A round is given this many times as long as the rounds that it is expected to resemble."""

SOLVE_SHARE = 0.15
"""An unusually long solve may take this share of the mean time that its new tasks have left.

The round is then planned again, so the tasks lose about three times as much.
"""

MIN_SOLVE_MS = 5.0
"""A solve is allowed at least this long, however little time its tasks have."""

NEEDLESS_FACTOR = 2.0
"""An allowance was needless if it is this many times what two solves turn out to take."""

_GRAIN_MS = 1 / 8
"""A Unix time plus a multiple of this is exact, so that no deadline is lost to rounding."""


@dataclass
class RoundTimes:
    """The durations of a pool's latest rounds in this process, from their `now_ms` until stored."""

    _latest_ms: deque[float] = field(default_factory=lambda: deque(maxlen=KEPT_DURATIONS))

    def add(self, duration_ms: float) -> None:
        self._latest_ms.append(duration_ms)

    @property
    def allowance_ms(self) -> float:
        """The time to set aside for the next round. The first gets none, and is planned twice."""
        ordered = sorted(self._latest_ms)
        rank = max(0, min(int(COVERED_SHARE * len(ordered)), len(ordered) - 2))
        return MARGIN * ordered[rank] if ordered else 0.0


def require_plausible(delay_ms: float, tasks: Iterable[Task]) -> None:
    """Refuse a very long delay that outlasts an open task, since later rounds must wait for it."""
    if delay_ms <= MAX_CONTROL_DELAY_MS:
        return
    if task := next((task for task in tasks if task.deadline_ms <= delay_ms), None):
        detail = (
            f"Expected at most {MAX_CONTROL_DELAY_MS:,.0f}, or less than the deadline of every "
            f"open task, but {quoted(task.id)} has {task.deadline_ms:.6g} ms. No later decision "
            f"could take effect for {delay_ms:,.0f} ms."
        )
        reject([(("options", "control_delay_ms"), detail)])


def warning_of_wait(config: PoolConfig, wait_ms: float) -> str | None:
    """Return a warning if an earlier decision holds rounds back beyond the pool's own delay."""
    own_ms = max(config.options.control_delay_ms, config.max_control_delay_ms or 0)
    if wait_ms <= own_ms + _GRAIN_MS:
        return None
    return (
        f"An earlier decision with a longer control_delay_ms takes effect in {wait_ms:.6g} ms. "
        "No later one may overtake it, so that time comes off the deadline of every new task."
    )


def delay_ms(min_ms: float, allowance_ms: float, max_ms: float | None) -> float:
    """Return a round's control delay, from its option and the pool's `max_control_delay_ms`."""
    wanted_ms = _GRAIN_MS * math.ceil((min_ms + allowance_ms) / _GRAIN_MS)
    return max(min_ms, min(wanted_ms, max_ms or 0.0))


def time_limit_ms(
    asked_ms: float | None, allowance_ms: float, left_ms: Sequence[float]
) -> float | None:
    """Return the time limit of a solve, so that a burst does not use up its own deadlines."""
    if not left_ms:
        return asked_ms
    max_ms = max(SOLVE_SHARE * fmean(left_ms), allowance_ms, MIN_SOLVE_MS)
    return min(max_ms, asked_ms or math.inf)


def late_ms(decision: Decision, clock_ms: float) -> float:
    """Return for how long a decision's grants have been due, or 0 if none is due yet."""
    has_grants = decision.accepted or decision.updated or decision.local or decision.rescheduled
    return max(0.0, clock_ms - (decision.effective_ms or 0.0)) if has_grants else 0.0


def served(decision: Decision) -> int:
    """Return the number of new tasks that a decision serves, less the earlier ones it breaks."""
    return len(decision.accepted) + len(decision.local or ()) - len(decision.broken)


def warning_of_loss(lost: int, first_ms: float, second_ms: float) -> str:
    return (
        f"/options/control_delay_ms: this round was late for a delay of {first_ms:.4g} ms, and was "
        f"planned again with {second_ms:.4g} ms, which cost {lost} of its tasks. "
        "A lower time_limit_ms would shorten both solves."
    )


def warning(by_ms: float, allowed_ms: float, max_ms: float | None) -> str:
    hint = (
        "Raise it, set time_limit_ms below it, or give the pool a max_control_delay_ms."
        if max_ms is None
        else "Raise it or the pool's max_control_delay_ms, or set a time_limit_ms."
    )
    return (
        f"/options/control_delay_ms: this round is late. It took {allowed_ms + by_ms:.4g} ms "
        f"where {allowed_ms:.4g} ms were allowed, so its tasks may miss their deadlines. {hint}"
    )
