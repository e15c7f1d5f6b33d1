"""The decorators that compile kernels with Numba, and the kernels' cache on disk."""

import inspect
import logging
import os
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from bbu_solver.kernels.stamp import source_stamp
from bbu_solver.model import cost, latency, rate, receiver

Function = TypeVar("Function", bound=Callable[..., Any])
Scalar = TypeVar("Scalar", int, bool)

# Sums may be reordered, so that they vectorise. Infinity and NaN keep their meaning.
_FLAGS = {
    "error_model": "numpy",
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
    "no_cfunc_wrapper": True,
}
_INNER = _FLAGS | {"no_cpython_wrapper": True, "_nrt": False}

_CHECKS_TYPES = "BBU_SOLVER_CHECK_TYPES" in os.environ


def also_compiled(function: Function) -> Function:
    """Leave a function as plain Python, and let kernels call it too."""
    return cast(Function, register_jitable(forceinline=True, **_INNER)(function))


# The model's laws are not decorated where they stand, so that the model needs no Numba.
for _module in (cost, latency, rate):
    for _, _law in inspect.getmembers(_module, inspect.isfunction):
        also_compiled(_law)
also_compiled(receiver.interference_w)


class Kernel:
    """A compiled function that Python calls. It releases the GIL and is cached on disk.

    Finding the types of named tuples takes Numba longer than most kernels run, so a kernel does so
    on its first call only. Every later call must pass the same types, and contiguous arrays. A test
    holds callers to that: with BBU_SOLVER_CHECK_TYPES set, other types get signatures of their own.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._name = function, function.__qualname__
        self._entry_point: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._entry_point is None:
            compiled = self.dispatcher.compile(tuple(map(numba.typeof, arguments)))
            self._entry_point = self.dispatcher if _CHECKS_TYPES else compiled
        return self._entry_point(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        """The Numba dispatcher, which is created lazily, once the kernel's callees are defined."""
        # Numba names the cache files after this.
        self._function.__qualname__ = f"{self._name}_{source_stamp(self._function)}"
        dispatcher = numba.njit(nogil=True, **_FLAGS)(self._function)
        try:
            dispatcher.enable_caching()
        except RuntimeError:  # Numba has found no folder that it may write to.
            _warn_of_no_cache()
        return dispatcher

    @property
    def is_cached(self) -> bool:
        """This flag is true if the kernel is on disk, so that its first call only loads it."""
        folder, name = self.dispatcher.stats.cache_path, self._function.__qualname__
        return bool(folder) and any(Path(folder).glob(f"*.{name}-*.nbi"))


KERNELS: list[Kernel] = []


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, as a `Kernel`."""
    KERNELS.append(Kernel(function))
    return cast(Function, KERNELS[-1])


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It counts no references, so cannot allocate."""
    return cast(Function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """Compile a function like `inner` and inline it, where a call costs more than its body."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def merged(function: Function) -> Function:
    """Compile a function as a part of its only caller, which is `inner`.

    Numba optimises each function anew with all that it calls, so each level of a deep call chain
    costs as much time as everything below it.
    """
    return cast(Function, numba.njit(inline="always", **_INNER)(function))


def allocating(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates arrays."""
    return cast(Function, numba.njit(**_INNER | {"_nrt": True})(function))


def constant(value: Scalar) -> Scalar:
    """Return a value as a NumPy scalar, since Numba compiles a callee anew for each literal."""
    return cast(Scalar, np.array(value)[()])


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("bbu_solver").warning(
        "No folder for the solver's compiled kernels can be written to, so each start compiles "
        "them again, which takes about a minute. Set NUMBA_CACHE_DIR to a writable folder."
    )
