"""The memory that request bodies take, from their first byte until they are answered."""

from collections import Counter
from dataclasses import dataclass, field

from bbu_controller.errors import TooLargeError
from bbu_controller.pool.errors import BusyError

# Rounded up from what parsed models take in CPython. A test holds them above the truth.
_PER_BYTE = 3
"""A byte is held as it arrived, in a string, and decoded from base64."""
_PER_VALUE = 48
"""A value takes a float, its place in a list, and its copy in an array."""
_PER_OBJECT = 1_200
"""An object takes a model, with its dictionary and its set of fields."""

_SMALL_BYTES = 50_000
"""A body this small, a report of some 20 tasks, is never refused. The queues bound their number."""


def footprint(json_bytes: bytes) -> int:
    """Return the memory that this piece of JSON takes once it is parsed, by its punctuation."""
    values, objects = json_bytes.count(b","), json_bytes.count(b"{")
    return _PER_BYTE * len(json_bytes) + _PER_VALUE * values + _PER_OBJECT * objects


@dataclass
class Budget:
    """The memory that all bodies may take, and do. It belongs to the event loop."""

    limit: int
    used: int = 0
    used_by: Counter[str] = field(default_factory=Counter)


@dataclass
class Claim:
    """One body's part of the budget."""

    budget: Budget
    pool_id: str
    size: int = 0

    def resize(self, size: int) -> None:
        if size > max(self.size, _SMALL_BYTES):
            self._check_room(size)
        budget, more = self.budget, size - self.size
        self.size = size
        budget.used += more
        budget.used_by[self.pool_id] += more
        if not budget.used_by[self.pool_id]:
            del budget.used_by[self.pool_id]

    def _check_room(self, size: int) -> None:
        """Raise unless the body fits. A pool with several must leave as much free as it takes."""
        budget, more = self.budget, size - self.size
        if size > budget.limit:
            raise TooLargeError(f"Once parsed, the body would exceed {self._limit()}.")
        free, own = budget.limit - budget.used - more, budget.used_by[self.pool_id] + more
        if free < (own if own > size else 0):
            raise BusyError(
                f"The requests under way leave this body no room within {self._limit()}. "
                "Retry shortly."
            )

    def _limit(self) -> str:
        return f"the limit (BBU_MAX_BODY_MEMORY_BYTES) of {self.budget.limit:,} bytes of memory"
