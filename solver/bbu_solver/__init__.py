"""The solver decides on task offloading under end-to-end deadlines, on NumPy arrays.

Build a `Problem` from a `Network`, its `Tasks` and the channels, and pass it to `solve`, which
returns a `Result`. `verify` checks an `Allocation` from any source, and `bound` limits what any
could accept.

All quantities are in SI units. In the shapes of arrays, K counts the tasks, which are also the UEs,
N the nodes, E the links and U the RRHs. An input takes anything that NumPy turns into an array of
its shape, and a scalar is repeated.
"""

import sys

from bbu_solver.bounds.assignment import Bound, bound
from bbu_solver.errors import InvalidProblemError, UnsupportedError
from bbu_solver.model.allocation import Allocation, CpuSchedule
from bbu_solver.model.options import Options
from bbu_solver.model.over_time import Executing, Foresight
from bbu_solver.model.problem import Network, Problem, Promise, Tasks
from bbu_solver.model.radio import Radio
from bbu_solver.model.receiver import Receiver, mrc_gains
from bbu_solver.result import Bottleneck, Prices, Rejection, Result
from bbu_solver.solving import is_compiled, solve, warm_up
from bbu_solver.verification import Report, Violation, verify

__all__ = [
    "Allocation",
    "Bottleneck",
    "Bound",
    "CpuSchedule",
    "Executing",
    "Foresight",
    "InvalidProblemError",
    "Network",
    "Options",
    "Prices",
    "Problem",
    "Promise",
    "Radio",
    "Receiver",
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

# A public name can also be imported from the module that defined it in release 0.1.
for _old, _name in {
    "allocation": Allocation,
    "bound": bound,
    "options": Options,
    "problem": Problem,
    "radio": mrc_gains,
    "verify": verify,
}.items():
    sys.modules[f"{__name__}.{_old}"] = sys.modules[_name.__module__]
