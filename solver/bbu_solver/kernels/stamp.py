"""The digest that tells whether a cached kernel still matches its source.

Numba notices a change to a kernel's own file, but not to the functions that it calls or to the
constants that it reads. The stamp covers those, and nothing else of the package, so that a change
compiles only the kernels that it affects.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding

_PACKAGE = __name__.partition(".")[0]


def source_stamp(function: Callable[..., Any]) -> str:
    """Return a digest of the machine, and of all code and constants that the function reaches."""
    facts, seen, waiting = {_environment()}, {function}, [function]
    while waiting:
        current = waiting.pop()
        facts.add(_digest_of_file(current.__code__.co_filename))
        for name, value in _globals_of(current):
            if inspect.isfunction(callee := getattr(value, "py_func", value)):
                if callee.__module__.startswith(_PACKAGE) and callee not in seen:
                    seen.add(callee)
                    waiting.append(callee)
            elif isinstance(value, int | float | tuple | np.generic | np.dtype):
                facts.add(f"{current.__module__}.{name} = {value!r}")
            elif hasattr(value, "_fields"):
                facts.add(f"{name}{value._fields}")
    return hashlib.sha256(repr(sorted(facts)).encode()).hexdigest()[:12]


def _globals_of(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """Yield the globals that a function names, and what it names in the package's modules."""
    names = function.__code__.co_names
    for name in function.__globals__.keys() & names:
        value = function.__globals__[name]
        if not inspect.ismodule(value):
            yield name, value
        elif value.__name__.startswith(_PACKAGE):
            yield from ((member, vars(value)[member]) for member in vars(value).keys() & names)


@cache
def _digest_of_file(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@cache
def _environment() -> str:
    """Describe the compiler's flags, and what else Numba keeps apart in its cache."""
    host = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    target = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    flags = _digest_of_file(str(Path(__file__).with_name("compiler.py")))
    return repr((numba.__version__, sys.version_info[:2], host, target, flags))
