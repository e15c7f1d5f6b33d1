"""The forecast of a pool's next rounds from its recent past."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from itertools import compress, pairwise
from statistics import median_high
from typing import NamedTuple

from bbu_controller.pool.arrivals import NEEDS_NODE, RECEIVED_MS, Arrivals
from bbu_controller.schemas import Foresight
from bbu_controller.schemas.base import assemble
from bbu_controller.schemas.limits import MIN_AMOUNT
from bbu_controller.schemas.over_time import Restriction, UeWanted

KEPT_GAPS = 5
"""The next round is forecast from the median of this many gaps, which ignores two outliers."""

WAITING_SHARE = 0.5
"""A task may have to wait for its UE for this share of its deadline. It needs the rest itself."""

_EARLY_SHARE = 0.02
"""A UE should be free this share of a gap before a round. Just after it, a whole gap is lost."""


class Sender(NamedTuple):
    """A task of the round, which keeps its UE from starting another."""

    task: str
    ue: str
    admitted_ago_ms: float
    has_backlog: bool
    """Another task of the same UE is pending."""
    may_run_on_ue: bool = False


def foresee(
    arrivals: Arrivals,
    gaps_ms: Sequence[float],
    interval_ms: float | None,
    now_ms: float,
    nodes: Container[str] = (),
    senders: Sequence[Sender] = (),
) -> Foresight | None:
    """Return the foresight, or None while no further round is expected to defer a task to."""
    if interval_ms is None and not gaps_ms:
        return None
    gap_ms, figures = interval_ms or median_high(gaps_ms), arrivals.figures
    needs_node = figures[:, NEEDS_NODE] > 0
    load = figures[needs_node, RECEIVED_MS:].T
    load[0] = now_ms - load[0]  # The times of arrival become ages.
    allowed = arrivals.allowed_nodes
    is_restricted = allowed.count(None) < len(allowed)
    restricted = _restricted(compress(allowed, needs_node.tolist()), nodes) if is_restricted else []
    return Foresight.from_array(
        gap_ms,
        load,
        restricted=restricted or None,
        ue_wanted=_ue_wanted(arrivals, senders, gap_ms) or None,
    )


def _restricted(
    allowed: Iterable[tuple[str, ...] | None], nodes: Container[str]
) -> list[Restriction]:
    positions = defaultdict(list)
    for position, names in enumerate(allowed):
        if names is not None:
            positions[names].append(position)
    return [
        assemble(Restriction, arrivals=own, allowed_nodes=[n for n in names if n in nodes])
        for names, own in positions.items()
    ]


def _ue_wanted(arrivals: Arrivals, senders: Sequence[Sender], gap_ms: float) -> list[UeWanted]:
    """Return how soon each sender should free its UE for that UE's next task.

    The cheapest upload or local run is the slowest, and would make the next task wait. That task
    can start only in a round, so the time is a whole number of gaps between rounds.
    """
    if gap_ms < MIN_AMOUNT / _EARLY_SHARE:
        return []
    own = arrivals.times_ms([sender.ue for sender in senders])
    wanted = []
    for sender in senders:
        within_ms = _max_wait_ms(sender, own[sender.ue])
        if within_ms < math.inf:
            gaps = max(1.0, (within_ms - sender.admitted_ago_ms) // gap_ms) - _EARLY_SHARE
            wanted.append(assemble(UeWanted, task=sender.task, within_ms=gaps * gap_ms))
    return wanted


def _max_wait_ms(sender: Sender, times_ms: Sequence[tuple[float, float]]) -> float:
    """Return how long the UE's next task could wait, which is for ever if none is expected soon.

    Another task is expected if the UE has sent one before the deadline of the one before it. An
    upload can still be shortened when that task arrives. A local run cannot, so there it is enough
    that two arrivals were closer together than the UE's longest deadline.
    """
    if sender.has_backlog:
        return 0.0
    deadlines_ms = [deadline_ms for _, deadline_ms in times_ms]
    longest_ms = max(deadlines_ms, default=0.0) if sender.may_run_on_ue else 0.0
    for (received_ms, deadline_ms), (next_ms, _) in pairwise(times_ms):
        if next_ms - received_ms < max(deadline_ms, longest_ms):
            return WAITING_SHARE * min(deadlines_ms)
    return math.inf
