"""Means over seeds, with their confidence intervals."""

import math
import statistics
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, Self, TypeVar

from scipy.special import stdtrit

K = TypeVar("K", bound=Hashable)


class Estimate(NamedTuple):
    seeds: int
    mean: float
    ci_low: float | None
    """The lower end of Student's 95% confidence interval for the mean, or None with one seed."""
    ci_high: float | None

    @classmethod
    def of(cls, values: Sequence[float]) -> Self:
        count, mean = len(values), statistics.fmean(values)
        if count == 1:
            return cls(count, mean, None, None)
        half = float(stdtrit(count - 1, 0.975)) * statistics.stdev(values) / math.sqrt(count)
        return cls(count, mean, mean - half, mean + half)


def estimate(observations: Iterable[tuple[K, float]]) -> dict[K, Estimate]:
    """Pool the values that share a key. Keys keep the order in which they first appear."""
    groups: defaultdict[K, list[float]] = defaultdict(list)
    for key, value in observations:
        groups[key].append(value)
    return {key: Estimate.of(values) for key, values in groups.items()}
