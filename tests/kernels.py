"""Other installations get this one's compiled kernels, so that they need not compile them all."""

import shutil
from pathlib import Path

import bbu_solver


def copy_kernels(folder_for, *, all_but_one=False):
    """Copy each kernel to `folder_for(source)`, where `source` is its file within the package.

    With `all_but_one` the smallest stays behind, so the other installation must still notice that
    its cache is incomplete, compile, and store the result.
    """
    from bbu_solver.kernels.compiler import KERNELS

    bbu_solver.warm_up()
    cached = []
    for kernel in KERNELS:
        function, cache = kernel.dispatcher.py_func, Path(kernel.dispatcher.stats.cache_path)
        source = Path(function.__code__.co_filename).relative_to(Path(bbu_solver.__file__).parent)
        cached.append((source, list(cache.glob(f"*.{function.__qualname__}-*.nb[ic]"))))
    cached.sort(key=lambda entry: sum(file.stat().st_size for file in entry[1]))
    for source, files in cached[1:] if all_but_one else cached:
        (folder := folder_for(source)).mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copy(file, folder)


def beside(package):
    """Return where Numba usually looks for the kernels of the package at this path."""
    return lambda source: package / source.with_name("__pycache__")


def under(cache, package):
    """Return where Numba looks for them if NUMBA_CACHE_DIR is `cache`."""
    from numba.core.caching import UserProvidedCacheLocator

    return lambda source: (
        cache / UserProvidedCacheLocator.get_suitable_cache_subpath(package / source)
    )
