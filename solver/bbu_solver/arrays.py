"""Names for the array types that the solver passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[np.void]

Path = tuple[int, ...]
"""Node indices from the BBU to the node that runs a task, both included."""
