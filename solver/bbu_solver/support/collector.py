"""A pause of Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Look for no reference cycles during work that makes very many objects and keeps most."""
    if not gc.isenabled():  # Another thread has paused it, and will resume it.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
