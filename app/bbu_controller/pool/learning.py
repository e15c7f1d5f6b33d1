"""What a pool learns from progress reports: the cycles of each kind of task, and its radio.

The logarithm of a task's true cycles over its declared ones is taken to be normal, with a mean and
a variance per kind. Where that is wrong, or where tasks are late for other reasons, adaptive
conformal inference (Gibbs and Candès, 2021) moves the kind's quantile until the target holds.

A report moves only the figures of its own kind and its own RRH, and each by a bounded step. The
types here are part of the stored format, by position.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

from bbu_controller.schemas import Network

MAX_KINDS = 256
"""A pool remembers this many kinds, and forgets the one that it has heard of least recently."""
_MAX_NEW_KINDS = MAX_KINDS // 4
"""While more kinds than this were seen only once, one of those is forgotten first (segmented LRU).

So a client that gives each task a label of its own does not erase what was learned for others.
"""

NORMAL = NormalDist()

_PRIOR_SPREAD, _PRIOR_TASKS = 0.3, 2.0
"""A new kind starts as if so many tasks had shown this standard deviation around a ratio of 1."""
_MIN_SPREAD = 0.01
"""Even tasks that have always run as declared get this, which covers rounding in reports."""
_MAX_MEAN, _MAX_SPREAD = 14.0, 1.5
"""No kind is taken to be off by more than a factor of a million, or to vary by more than this."""
_MEMORY_TASKS = 100.0
"""A kind's mean and variance are moving averages over about this many tasks."""
_DRIFT_WEIGHT, _MAX_DRIFT = 0.2, 1.4
"""Past this drift, which chance reaches once in 40,000 tasks, the averages start afresh."""
_MAX_DEVIATIONS, _MIN_STEP = 3.5, 0.2
"""A ratio counts as at most so many deviations from the mean (Huber), or this far if that is more.
"""
_CONFORMAL_STEP, _MAX_CORRECTION = 0.15, 1.5
"""A miss raises a kind's quantile by so many deviations, and it never moves by more than this."""
_CYCLES_SHARE = 0.5
"""This share of the misses that a target allows is left to cycles, and the rest to all else."""
_RECENT_PROMISES = 1000
"""The recent share of promises kept is a moving average over about this many."""
_SILENT_ROUNDS = 50
"""After so many rounds with tasks and no report the pool says so, or after one if none ever came.
"""

_FIRST_MARGIN_DB, _MIN_MARGIN_DB, _MAX_MARGIN_DB = 1.5, 0.5, 8.0
"""An RRH's SINR margin starts at the first of these, and stays between the others."""
_OUTAGE_EXPONENT = 0.4
"""With a target of 1 − ε, uploads may be in outage in ε to this power of all reports: 3% at 0.995.
"""
_MARGIN_STEP_DB = 0.3
"""An upload in outage raises the margin by about this."""


class Kind(NamedTuple):
    """The distribution of ln(true cycles / declared cycles) for one kind of task."""

    tasks: int = 0
    mean: float = 0.0
    variance: float = _PRIOR_SPREAD**2
    correction: float = 0.0
    """The deviations that are added to the quantile of the target."""
    since_change: int = 0
    """The tasks since the workload was last seen to change."""
    drift: float = 0.0
    """The moving average of the latest errors, in spreads: an EWMA control chart (Roberts, 1959).
    """

    @property
    def spread(self) -> float:
        """The standard deviation for the next task, which includes the error of the mean."""
        samples = min(self.since_change + _PRIOR_TASKS, _MEMORY_TASKS)
        return max(math.sqrt(self.variance * (1 + 1 / samples)), _MIN_SPREAD)

    def deviations(self, reliability: float) -> float:
        """Return how many spreads above the mean the cycles must be provided for."""
        return NORMAL.inv_cdf(1 - _CYCLES_SHARE * (1 - reliability)) + self.correction

    def ratio(self, deviations: float) -> float:
        """Return the true cycles per declared one, at so many spreads above the mean."""
        return math.exp(self.mean + deviations * self.spread)

    def with_ratio(self, ratio: float, *, is_lower_limit: bool) -> "Kind":
        """Return the distribution after a task that took this ratio or, if dropped, more."""
        spread = self.spread
        limit = max(_MAX_DEVIATIONS * spread, _MIN_STEP)
        error = _clipped(math.log(ratio) - self.mean, limit) if ratio else -limit
        if is_lower_limit:
            if error < 0:  # A task that was dropped so early says next to nothing.
                return self
            error += spread * _mean_excess(min(error / spread, _MAX_DEVIATIONS))
        deviations = _clipped(error / spread, _MAX_DEVIATIONS)
        drift = self.drift + _DRIFT_WEIGHT * (deviations - self.drift)
        count, drift = (1, 0.0) if abs(drift) > _MAX_DRIFT else (self.since_change + 1, drift)
        weight = 1 / min(count + _PRIOR_TASKS, _MEMORY_TASKS)
        variance = min((1 - weight) * (self.variance + weight * error**2), _MAX_SPREAD**2)
        mean = _clipped(self.mean + weight * error, _MAX_MEAN)
        return Kind(self.tasks + 1, mean, variance, self.correction, count, drift)

    def with_outcome(self, reliability: float, *, is_kept: bool) -> "Kind":
        """Return the distribution after one promise. At the target, it does not drift."""
        return self.corrected(_CONFORMAL_STEP * (reliability - is_kept))

    def corrected(self, deviations: float) -> "Kind":
        """Return the distribution with its quantile raised by so many deviations, within limits."""
        return self._replace(correction=_clipped(self.correction + deviations, _MAX_CORRECTION))


class Learned(NamedTuple):
    """All that a pool has learned. No method changes it in place."""

    kinds: Mapping[str, Kind] = {}
    """The kinds by their labels, the least recent first. Tasks with no label share the empty one.
    """
    margins_db: Mapping[str, float] = {}
    """The SINR margin that each RRH's uploads need."""
    kept: int = 0
    missed: int = 0
    """The promises that were missed or broken."""
    recent_kept: float = 1.0
    silent_rounds: int = _SILENT_ROUNDS - 1
    """The rounds since the last progress report that had running tasks."""

    @property
    def warning(self) -> str | None:
        """The notice that progress is not reported, or None while it is."""
        if self.silent_rounds < _SILENT_ROUNDS:
            return None
        return (
            "No progress is reported, so the pool cannot tell whether its promises hold, and "
            "learns nothing."
        )

    def is_same(self, other: "Learned") -> bool:
        """Return whether both are equal, in the order in which kinds are forgotten too."""
        return self == other and list(self.kinds) == list(other.kinds)

    def kind(self, label: str | None) -> Kind:
        return self.kinds.get(label or "", _NEW_KIND)

    def margin_db(self, rrh: str) -> float:
        return self.margins_db.get(rrh, _FIRST_MARGIN_DB)

    def of_rrhs(self, network: Network) -> "Learned":
        """Return what is known, less that of RRHs which the network lacks."""
        kept = {
            rrh.id: self.margins_db[rrh.id] for rrh in network.rrhs if rrh.id in self.margins_db
        }
        return self._replace(margins_db=kept)

    def with_silent_round(self) -> "Learned":
        return self._replace(silent_rounds=min(self.silent_rounds + 1, _SILENT_ROUNDS))

    def with_kind(self, label: str | None, kind: Kind) -> "Learned":
        """Return what is known with this kind as the most recent, less one if there is no room."""
        kinds = dict(self.kinds)
        if kinds.pop(label or "", None) is None and len(kinds) >= MAX_KINDS:
            new = [name for name, other in kinds.items() if other.tasks <= 1]
            del kinds[new[0] if len(new) > _MAX_NEW_KINDS else next(iter(kinds))]
        kinds[label or ""] = kind
        return self._replace(kinds=kinds)

    def with_promise(self, label: str | None, target: float | None, *, is_kept: bool) -> "Learned":
        """Return what is known after a promise has been kept, or missed or broken."""
        weight = 1 / min(self.kept + self.missed + 1, _RECENT_PROMISES)
        counted = self._replace(
            kept=self.kept + is_kept,
            missed=self.missed + (not is_kept),
            recent_kept=self.recent_kept + weight * (is_kept - self.recent_kept),
        )
        if target is None:
            return counted
        return counted.with_kind(label, self.kind(label).with_outcome(target, is_kept=is_kept))

    def with_miss_withdrawn(self, label: str | None, target: float | None) -> "Learned":
        """Return what is known after a promise that was counted as missed turns out to be kept."""
        weight = 1 / min(self.kept + self.missed, _RECENT_PROMISES)
        counted = self._replace(
            kept=self.kept + 1,
            missed=self.missed - 1,
            recent_kept=min(self.recent_kept + weight, 1.0),
        )
        if target is None:
            return counted
        return counted.with_kind(label, self.kind(label).corrected(-_CONFORMAL_STEP))

    def with_upload(self, rrh: str, target: float, *, is_in_outage: bool) -> "Learned":
        """Return what is known after a report on an upload, by outer-loop link adaptation."""
        step_db = _MARGIN_STEP_DB * (is_in_outage - outage_share(target))
        margin_db = min(max(self.margin_db(rrh) + step_db, _MIN_MARGIN_DB), _MAX_MARGIN_DB)
        return self._replace(margins_db={**self.margins_db, rrh: margin_db})


_NEW_KIND = Kind()


def outage_share(reliability: float) -> float:
    """Return the share of reports in which an upload may be in outage.

    The next round makes up for most of them, so this is far above the share of misses.
    """
    return float((1 - reliability) ** _OUTAGE_EXPONENT)


def _clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


def _mean_excess(deviations: float) -> float:
    """Return E[Z − z | Z > z] for a standard normal Z."""
    return NORMAL.pdf(deviations) / NORMAL.cdf(-deviations) - deviations
