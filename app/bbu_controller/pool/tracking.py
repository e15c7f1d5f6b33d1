"""A running task's progress after a report has replaced what the pool had assumed."""

import math

from bbu_controller.pool.progress import Progress, Tracking
from bbu_controller.pool.schedule import cycles_of
from bbu_controller.schemas.limits import MIN_AMOUNT

_BEHIND_SHARE = 1e-4
"""A reported count may fall short by this share of a task's cycles, which covers rounding."""
_MIN_SAMPLE_MS = 4.0
"""Over a shorter time, one lost block or a report that is a little old would pass for a fade."""


def so_far(progress: Progress, now_ms: float, declared_cycles: float) -> Tracking:
    """Return a task's tracking. Until its first report, it is taken to have run as planned."""
    if progress.tracking:
        return progress.tracking
    to_come = progress.schedule.between(now_ms - progress.schedule.origin_ms, math.inf)
    return Tracking(now_ms, max(declared_cycles - cycles_of(to_come), 0.0))


def share_delivered(
    progress: Progress, seen: Tracking, now_ms: float, sent: float, bits: float
) -> float | None:
    """Return what has arrived since the last report, as a share of what the rate allowed.

    It is 1 if all of the task's `bits` have, and None if the time was too short to tell.
    """
    expected = bits - _bits_left(progress, now_ms) - seen.reported_bits
    max_bps = max([progress.rate_bps, *(bps for _, bps in progress.earlier)])
    if expected <= _MIN_SAMPLE_MS * max_bps / 1e3:
        return None
    return 1.0 if sent == bits else (sent - seen.reported_bits) / expected


def with_sent(
    progress: Progress, seen: Tracking, now_ms: float, sent: float, bits: float, granted_bps: float
) -> Progress:
    """Return the progress after a report that so many of the task's `bits` have arrived."""
    seen = seen._replace(reported_bits=sent)
    if sent == bits and not progress.is_uploading(now_ms):
        return progress._replace(tracking=seen)
    if sent < bits and now_ms < progress.since_ms:  # A decision is on its way.
        lag = bits - sent - min(_bits_left(progress, now_ms), bits)
        return progress._replace(bits=max(progress.bits + lag, MIN_AMOUNT), tracking=seen)
    return progress._replace(
        since_ms=now_ms,
        earlier=(),
        bits=bits - sent,
        rate_bps=progress.rate_bps if sent < bits else granted_bps,
        left_ms=progress.left_ms - (now_ms - progress.since_ms),
        tracking=seen._replace(counted_ms=now_ms, done_cycles=0.0),
    )


def with_done(progress: Progress, seen: Tracking, now_ms: float, done: float) -> Progress:
    """Return the progress after a report that the task has run so many cycles."""
    schedule = progress.schedule
    if done and progress.window_ms[0] > now_ms - schedule.origin_ms:  # So its data has arrived.
        schedule = schedule._replace(outward_ms=0.0)
    seen = seen._replace(counted_ms=now_ms, done_cycles=done, reported_cycles=done)
    return progress._replace(schedule=schedule, tracking=seen)


def judged(progress: Progress, now_ms: float, declared_cycles: float) -> Progress:
    """Return the progress after a report, at risk if its grant no longer suffices.

    A constant share goes on until the task's cycles are done, or else until it is due.
    """
    seen, (arrives_ms, due_ms) = progress.tracking, progress.window_ms
    elapsed_ms, schedule = now_ms - progress.schedule.origin_ms, progress.schedule
    if schedule.stalls_ms is not None or seen is None:
        return progress
    if arrives_ms > elapsed_ms or seen.reported_cycles is None:
        progress = progress.realigned()
        is_behind = progress.is_late() and (arrives_ms > elapsed_ms or not progress.has_slack)
        behind = f"Its upload is {progress.behind_ms:.3g} ms behind."
        return progress._replace(risk=behind if is_behind else None)
    left = declared_cycles - progress.done_cycles(now_ms)
    if schedule.reserved:
        ((from_ms, _, cpu_hz),) = schedule.steps
        to_ms = min(elapsed_ms + 1e3 * left / cpu_hz, due_ms) if left > 0 else due_ms
        steps = ((min(from_ms, elapsed_ms), to_ms, cpu_hz),)
        return progress.following(schedule._replace(steps=steps))
    short = left - cycles_of(schedule.between(elapsed_ms, math.inf))
    if progress.has_slack or (left > 0 and short < _BEHIND_SHARE * declared_cycles):
        return progress._replace(risk=None)
    risk = f"It is {short:.3g} cycles behind its schedule."
    return progress._replace(risk=risk if left > 0 else "It has overrun its declared cycles.")


def _bits_left(progress: Progress, time_ms: float) -> float:
    """Return the unsent bits at any time. They go on below 0 once the upload should be over."""
    if time_ms > progress.since_ms:
        return progress.bits - progress.rate_bps * (time_ms - progress.since_ms) / 1e3
    bits, end_ms = progress.bits, progress.since_ms
    for start_ms, rate_bps in reversed(progress.earlier):
        bits += rate_bps * max(end_ms - max(start_ms, time_ms), 0.0) / 1e3
        end_ms = start_ms
    return bits
