"""The numeric arrays of a MATLAB `.mat` file, by names such as `H` or `data.H`."""

import io
from functools import partial
from typing import Any

import numpy as np

from bbu_controller.errors import TooLargeError
from bbu_controller.extras import require
from bbu_controller.scenarios.readers.channels.stored_arrays import (
    Contents,
    Stored,
    of_cells,
    of_struct,
)

MAX_CELLS = 1_000_000
"""The limit on cells and fields in total. In v7.3 they can refer to each other in a cycle."""

_MAX_DEPTH = 16
_NUMERIC = ("double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))


def up_to_version_7(data: bytes) -> Contents:
    import scipy.io

    file: Any = io.BytesIO(data)  # SciPy's stubs admit only paths.

    def load(name: str) -> np.ndarray:
        return np.asarray(scipy.io.loadmat(file, variable_names=[name])[name])

    contents: Contents = {}
    for name, shape, kind in scipy.io.whosmat(file):
        stored = Stored(tuple(shape), partial(load, name))
        if kind in _NUMERIC:
            contents[name] = stored
        elif kind in ("struct", "cell"):
            contents |= {name + rest: item for rest, item in _within(stored.load()).items()}
    return contents


def _within(value: Any) -> Contents:
    if not isinstance(value, np.ndarray) or not value.size:
        return {}
    if fields := value.dtype.names:
        structs = [of_struct({f: _within(each[f]) for f in fields}) for each in value.flat]
        return of_cells(structs, value.shape)
    if value.dtype.hasobject:
        return of_cells([_within(cell) for cell in value.flat], value.shape)
    return {"": Stored(value.shape, lambda: value)} if value.dtype.kind in "iufc" else {}


def version_73(data: bytes) -> Contents:
    """Read HDF5, in which MATLAB has axes reversed, complex numbers as records, cells as links."""
    h5py = require("h5py", extra="matlab", purpose="Reading a MATLAB v7.3 file")
    file, visited = h5py.File(io.BytesIO(data)), 0

    def load(dataset: Any, reverse: bool) -> np.ndarray:
        array: np.ndarray = dataset[()]
        if array.dtype.names in (("real", "imag"), ("r", "i")):
            array = array[array.dtype.names[0]] + 1j * array[array.dtype.names[1]]
        return array.T if reverse else array

    def within(item: Any, depth: int) -> Contents:
        nonlocal visited
        visited += 1
        is_cell = isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) is not None
        if depth > _MAX_DEPTH or visited + (item.size if is_cell else 0) > MAX_CELLS:
            raise TooLargeError(
                f"Cells and structs exceed the limit of {MAX_CELLS:,}, or of {_MAX_DEPTH} levels."
            )
        if isinstance(item, h5py.Group):
            # Links to other files are not followed.
            own = [n for n in item if isinstance(item.get(n, getlink=True), h5py.HardLink)]
            return of_struct({n: within(item[n], depth + 1) for n in own if n[0] != "#"})
        if is_cell:
            links = item[()].T
            return of_cells([within(file[link], depth + 1) for link in links.flat], links.shape)
        is_text = item.attrs.get("MATLAB_class") in (b"char", b"logical")
        if not isinstance(item, h5py.Dataset) or is_text or "MATLAB_empty" in item.attrs:
            return {}
        reverse = data.startswith(b"MATLAB") or "MATLAB_class" in item.attrs
        shape = (item.shape or ())[:: -1 if reverse else 1]
        is_numeric = item.dtype.kind in "iufcV"
        return {"": Stored(shape, partial(load, item, reverse))} if is_numeric else {}

    return {name[1:]: item for name, item in within(file, 0).items()}
