"""Task offloading under end-to-end deadlines: NumPy in, NumPy out."""

from bbu_solver.allocation import Allocation
from bbu_solver.errors import InvalidProblemError, UnsupportedError
from bbu_solver.options import Options
from bbu_solver.problem import Network, Problem, Promise, Tasks
from bbu_solver.radio import mrc_gains
from bbu_solver.result import Bottleneck, Prices, Rejection, Result
from bbu_solver.verify import Report, Violation, verify

__all__ = [
    "Allocation",
    "Bottleneck",
    "InvalidProblemError",
    "Network",
    "Options",
    "Prices",
    "Problem",
    "Promise",
    "Rejection",
    "Report",
    "Result",
    "Tasks",
    "UnsupportedError",
    "Violation",
    "mrc_gains",
    "verify",
]
