"""Hold BLAS to one thread during a solve.

Its threads slow down systems of this size, stall when cores are busy, and change the order of sums.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_threads_before: list[int] = []
_solves = 0


@cache
def _libraries() -> list[Any]:
    import scipy.sparse.linalg  # noqa: F401 (SciPy has its own BLAS, which is found once loaded)

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_threads(library: Any, threads: int) -> None:
    """Set a library's thread count, even where threadpoolctl lets only its first caller do so."""
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(threads)
    release(force=True)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit the process's BLAS to one thread, until the last concurrent solve has ended."""
    global _solves
    with _lock:
        if not _solves:
            _threads_before[:] = [library.num_threads for library in _libraries()]
            for library in _libraries():
                _set_threads(library, 1)
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if not _solves:
                for library, threads in zip(_libraries(), _threads_before, strict=True):
                    _set_threads(library, threads)
