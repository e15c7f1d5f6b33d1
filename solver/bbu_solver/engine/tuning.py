"""The mark of a parameter that trades time against the quality of the search.

Each parameter stands beside the code that it steers, as

    MAX_FAILURES: Annotated[int, Range(1, 6)] = 3

None of them decides whether an answer is valid. `benchmarks/ablation.py` runs the engine at both
ends of each range, and a test holds each value within its own.

Costs are changes of the merit, which for a valid solution is ln(objective): 0.01 is 1% of the
objective. Budgets are in the units of `Meter.work`, which are about a microsecond.
"""

from typing import NamedTuple


class Range(NamedTuple):
    """The values between which a parameter has been tried, both ends included."""

    low: float
    high: float
