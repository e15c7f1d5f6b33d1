"""The wall clock of a process, which runs on when the system clock is set back."""

import logging
import threading
import time

log = logging.getLogger(__name__)

_SLEWED_RATE = 0.999
"""A clock that is ahead runs at this rate, so that the system clock catches up with it.

That misjudges a deadline of 40 ms by 0.04 ms, and takes up a step of 100 ms in 100 s.
"""
_NOTABLE_LEAD_MS = 100.0
"""A smaller lead is not reported, since the clocks of two replicas may well differ by that."""


class WallClock:
    """Unix time in milliseconds. While that is behind a time already shown, a timer drives it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._shown_ms, self._shown_at_s, self._lead_ms = 0.0, 0.0, 0.0

    def read(self, last_ms: float) -> float:
        """Return the time, which is at least `last_ms`. Another process may have stored that."""
        with self._lock:
            system_ms, timer_s = 1e3 * time.time(), time.monotonic()
            now_ms = max(system_ms, last_ms)
            if system_ms < self._shown_ms:
                elapsed_ms = 1e3 * (timer_s - self._shown_at_s)
                now_ms = max(now_ms, self._shown_ms + _SLEWED_RATE * elapsed_ms)
            lead_ms = now_ms - system_ms
            is_news = lead_ms > self._lead_ms + _NOTABLE_LEAD_MS
            self._shown_ms, self._shown_at_s, self._lead_ms = now_ms, timer_s, lead_ms
        if is_news:
            log.warning("system clock set back", extra={"fields": {"behind_ms": lead_ms}})
        return now_ms

    def warning(self) -> str | None:
        """Return a sentence for a pool's status if the system clock was behind when last read."""
        if self._lead_ms <= _NOTABLE_LEAD_MS:
            return None
        return (
            f"The system clock was set back, and is {self._lead_ms:,.0f} ms behind the pool's "
            "clock, which runs on. Take created_ms and effective_ms to be on the pool's clock."
        )
