"""The numeric arrays in a NumPy, MATLAB or HDF5 file, however structs and cells nest them."""

import io
import math
import zipfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from bbu_controller.errors import InvalidInputError, MalformedError, TooLargeError, check_limit
from bbu_controller.extras import require

MAX_ELEMENTS = 50_000_000
MAX_CELLS = 1_000_000
"""The limit on cells and fields in total. In v7.3 they can refer to each other in a cycle."""

_MAX_DEPTH = 16
_NUMERIC = ("double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))
_HDF5 = b"\x89HDF\r\n\x1a\n"


class Stored(NamedTuple):
    """An array whose size is known before it is loaded."""

    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]
    from_cells: bool = False
    """This is true if the first axes are those of a cell array or of a struct array."""

    def load(self) -> np.ndarray:
        check_limit(math.prod(self.shape), MAX_ELEMENTS, "numbers in one array")
        return self.read()


Contents = dict[str, Stored]
"""Arrays by the suffix to a variable's name: "" for itself, `.H` for a field, `{2}` for a cell."""


def contents_of(data: bytes) -> Contents:
    """Return a file's arrays by names such as `H` or `data.H`. Nothing is ever unpickled."""
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return {"array": _npy(partial(io.BytesIO, data))}
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if members := [name for name in archive.namelist() if name.endswith(".npy")]:
            return {n.removesuffix(".npy"): _npy(partial(archive.open, n)) for n in members}
    elif _HDF5 in (data[:8], data[512:520]):
        return _hdf5(data)
    elif data[126:128] in (b"IM", b"MI"):
        return _matlab(data)
    raise MalformedError("Expected a NumPy .npy or .npz file, HDF5, or a MATLAB .mat from v5 on.")


def _npy(opened: Callable[[], IO[bytes]]) -> Stored:
    npy = np.lib.format
    with opened() as file:
        is_first = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)

    def load() -> np.ndarray:
        if dtype.kind not in "iufc":
            kind = "pickled objects, which are never loaded" if dtype.hasobject else dtype
            raise InvalidInputError(f"Expected an array of numbers, not of {kind}.")
        with opened() as file:
            return npy.read_array(file, allow_pickle=False)

    return Stored(shape if dtype.kind in "iufc" else (), load)


def _matlab(data: bytes) -> Contents:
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
        structs = [_of_struct({f: _within(each[f]) for f in fields}) for each in value.flat]
        return _of_cells(structs, value.shape)
    if value.dtype.hasobject:
        return _of_cells([_within(cell) for cell in value.flat], value.shape)
    return {"": Stored(value.shape, lambda: value)} if value.dtype.kind in "iufc" else {}


def _hdf5(data: bytes) -> Contents:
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
            return _of_struct({n: within(item[n], depth + 1) for n in own if n[0] != "#"})
        if is_cell:
            links = item[()].T
            return _of_cells([within(file[link], depth + 1) for link in links.flat], links.shape)
        is_text = item.attrs.get("MATLAB_class") in (b"char", b"logical")
        if not isinstance(item, h5py.Dataset) or is_text or "MATLAB_empty" in item.attrs:
            return {}
        reverse = data.startswith(b"MATLAB") or "MATLAB_class" in item.attrs
        shape = (item.shape or ())[:: -1 if reverse else 1]
        is_numeric = item.dtype.kind in "iufcV"
        return {"": Stored(shape, partial(load, item, reverse))} if is_numeric else {}

    return {name[1:]: item for name, item in within(file, 0).items()}


def _of_struct(fields: Mapping[str, Contents]) -> Contents:
    return {
        f".{name}{rest}": item for name, inner in fields.items() for rest, item in inner.items()
    }


def _of_cells(cells: Sequence[Contents], shape: tuple[int, ...]) -> Contents:
    """Return the cells' arrays. Those of equal shape are stacked behind the cells' own axes."""
    if len(cells) == 1:
        return cells[0]
    axes = tuple(length for length in shape if length > 1)
    contents: Contents = {}
    for name in dict.fromkeys(name for cell in cells for name in cell):
        parts = [cell[name] for cell in cells if name in cell]
        if len(parts) == len(cells) and len({part.shape for part in parts}) == 1:
            whole = axes + parts[0].shape
            contents[name] = Stored(whole, partial(_stacked, parts, whole), from_cells=True)
        else:
            contents |= {f"{{{n}}}{name}": c[name] for n, c in enumerate(cells, 1) if name in c}
    return contents


def _stacked(parts: Sequence[Stored], shape: tuple[int, ...]) -> np.ndarray:
    return np.stack([part.read() for part in parts]).reshape(shape)
