"""One array out of a `.npy`, `.npz` or `.mat` file. Nothing is ever unpickled."""

import io
import math
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from bbu_controller.errors import (
    BbuError,
    InvalidInputError,
    MalformedError,
    TooLargeError,
    quoted,
    suggestion,
)
from bbu_controller.extras import require
from bbu_controller.files.disk import read_bytes
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import listed

MAX_BYTES = 2**30
MAX_ELEMENTS = 50_000_000

_HDF5 = b"\x89HDF\r\n\x1a\n"


class _Stored(NamedTuple):
    """An array whose size is known before it is loaded."""

    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]


def read_array(path: Path, variable: str | None, note: Note) -> np.ndarray:
    """The variable named, or else the file's only complex array with the most axes."""
    data = read_bytes(path, MAX_BYTES)
    try:
        return _choose(_contents(data), variable, note)
    except BbuError:
        raise
    except Exception as error:  # Each library has its own dozen ways to fail on a damaged file.
        raise MalformedError(f"The file is damaged or cut short: {str(error)[:200]}") from error


def _contents(data: bytes) -> dict[str, _Stored]:
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return {"array": _npy(partial(io.BytesIO, data))}
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        return {name.removesuffix(".npy"): _npy(partial(archive.open, name)) for name in members}
    if _HDF5 in (data[:8], data[512:520]):
        return _matlab_73(data)
    if data[126:128] in (b"IM", b"MI"):
        return _matlab_5(data)
    raise MalformedError("Expected a NumPy .npy or .npz file, or a MATLAB .mat file from v5 on.")


def _npy(opened: Callable[[], IO[bytes]]) -> _Stored:
    npy = np.lib.format
    with opened() as file:
        is_first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            file
        )

    def load() -> np.ndarray:
        if dtype.kind not in "iufc":
            kind = "pickled objects, which are never loaded" if dtype.hasobject else dtype
            raise InvalidInputError(f"Expected an array of numbers, not of {kind}.")
        with opened() as file:
            return npy.read_array(file, allow_pickle=False)

    return _Stored(shape if dtype.kind in "iufc" else (), load)


def _matlab_5(data: bytes) -> dict[str, _Stored]:
    import scipy.io

    file: Any = io.BytesIO(data)  # SciPy's stubs admit only paths.

    def load(name: str) -> np.ndarray:
        return np.asarray(scipy.io.loadmat(file, variable_names=[name])[name])

    return {
        name: _Stored(tuple(shape), partial(load, name))
        for name, shape, kind in scipy.io.whosmat(file)
        if kind in ("double", "single")
    }


def _matlab_73(data: bytes) -> dict[str, _Stored]:
    """HDF5, where MATLAB stores the axes in reverse and a complex number as a record."""
    h5py = require("h5py", extra="matlab", purpose="Reading a MATLAB v7.3 file")
    found: dict[str, _Stored] = {}

    def load(dataset: Any, reverse: bool) -> np.ndarray:
        array: np.ndarray = dataset[()]
        if array.dtype.names == ("real", "imag"):
            array = array["real"] + 1j * array["imag"]
        return array.T if reverse else array

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not name.startswith("#"):
            reverse = data.startswith(b"MATLAB") or "MATLAB_class" in item.attrs
            found[name.replace("/", ".")] = _Stored(item.shape or (), partial(load, item, reverse))

    h5py.File(io.BytesIO(data)).visititems(visit)
    return found


def _choose(contents: dict[str, _Stored], variable: str | None, note: Note) -> np.ndarray:
    if not contents:
        raise InvalidInputError("The file holds no numeric array outside a cell or a struct.")
    if variable is not None and variable not in contents:
        hint = suggestion(variable, contents) or f" There are {listed(contents)}."
        raise InvalidInputError(f"No array is called {quoted(variable)}.{hint}")
    if variable is not None or len(contents) == 1:
        return _load(contents[variable or next(iter(contents))])

    for least_axes in (3, 2):
        arrays = {
            name: array
            for name, stored in contents.items()
            if len(stored.shape) >= least_axes and np.iscomplexobj(array := _load(stored))
        }
        if len(arrays) == 1:
            name, array = arrays.popitem()
            note(f"Read the array {quoted(name)}; --variable chooses another.")
            return array
        if arrays:
            raise InvalidInputError(f"Choose one of {listed(arrays)} with --variable.")
    raise InvalidInputError(f"Expected a complex array of channels among {listed(contents)}.")


def _load(stored: _Stored) -> np.ndarray:
    if (size := math.prod(stored.shape)) > MAX_ELEMENTS:
        raise TooLargeError(f"An array of {size:,} numbers exceeds the limit of {MAX_ELEMENTS:,}.")
    return stored.load()
