"""The methods of Tajallifar et al. (2022), as baselines. docs/paper.md maps them to the paper.

Importing this package loads CVXPY, which takes a second or two.
"""

from bbu_solver.published.exhaustive import Lto, lto
from bbu_solver.published.methods import allocate

__all__ = ["Lto", "allocate", "lto"]
