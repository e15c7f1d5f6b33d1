"""Task offloading under end-to-end deadlines: NumPy in, NumPy out."""

from bbu_solver.allocation import Allocation
from bbu_solver.bound import Bound, bound
from bbu_solver.errors import InvalidProblemError, UnsupportedError
from bbu_solver.options import Options
from bbu_solver.problem import Network, Problem, Promise, Tasks
from bbu_solver.radio import mrc_gains
from bbu_solver.result import Bottleneck, Prices, Rejection, Result
from bbu_solver.solving import is_compiled, solve, warm_up
from bbu_solver.verify import Report, Violation, verify

__all__ = [
    "Allocation",
    "Bottleneck",
    "Bound",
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
    "bound",
    "is_compiled",
    "mrc_gains",
    "solve",
    "verify",
    "warm_up",
]
