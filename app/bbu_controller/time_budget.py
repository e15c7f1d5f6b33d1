"""A budget of CPU time for a job that runs where it holds up everything else.

A step whose cost depends on more than the size of its request declares an estimate before it
begins. If that does not fit, the job is abandoned with nothing stored, to be run again elsewhere.
Outside `limited_to`, every step fits.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

A = TypeVar("A")
T = TypeVar("T")

_ends_s: ContextVar[float | None] = ContextVar("ends_s", default=None)
"""The budget ends when the thread has used this much CPU time."""


class OverBudget(BaseException):
    """The job is abandoned. Like a cancellation, this must pass the handlers of failures."""


@contextmanager
def limited_to(budget_s: float) -> Iterator[None]:
    token = _ends_s.set(time.thread_time() + budget_s)
    try:
        yield
    finally:
        _ends_s.reset(token)


def is_limited() -> bool:
    """Return whether there is a budget, and so a reason to work out an estimate."""
    return _ends_s.get() is not None


def require(estimate_s: float) -> None:
    """Raise `OverBudget` unless this much of the budget is left."""
    if (ends_s := _ends_s.get()) is not None and time.thread_time() + estimate_s > ends_s:
        raise OverBudget


def repeatable(step: Callable[[A], T]) -> Callable[[A], T]:
    """Return the step such that each further call requires as much time as the last one took."""
    last_s = 0.0

    def measured(argument: A) -> T:
        nonlocal last_s
        require(last_s)
        began_s = time.thread_time()
        result = step(argument)
        last_s = time.thread_time() - began_s
        return result

    return measured if is_limited() else step
