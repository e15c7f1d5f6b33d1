"""Names for the array types that the solver passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[np.void]
Numbers = Any
"""A float or an array of them, for formulas that serve both kernels and NumPy code."""

Path = tuple[int, ...]
"""A path, as node indices from the BBU to the node that runs a task, both included."""


def copy_records(records: Records) -> Records:
    """Return a copy of a 1-D record array. NumPy's field-by-field copy is far slower."""
    return np.frombuffer(bytearray(records.tobytes()), records.dtype)
