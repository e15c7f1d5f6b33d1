"""The compilation and caching of Numba kernels, and the linear algebra that they call."""
