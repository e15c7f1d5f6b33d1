"""The radio model: the receiver type, and the losses against the Shannon rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from bbu_solver.errors import InvalidProblemError
from bbu_solver.model import checks
from bbu_solver.support.arrays import Floats

ReceiverKind = Literal["mrc", "mmse"]

MAX_SUBBANDS = 273
"""A 5G NR carrier has at most this many resource blocks (3GPP TS 38.101-1, table 5.3.2-1)."""


@dataclass(frozen=True, kw_only=True)
class Radio:
    """The receiver type and the rate that an SINR achieves.

    The rate is at most efficiency · W · log2(1 + SINR/gap) or, with `mcs`, a step function. A
    grant's rate may be lower than its SINR supports, and the UE then sends at the granted rate.

    Raises:
        InvalidProblemError: A field is out of range, `min_sinr_db` exceeds `max_sinr_db`, or `mcs`
            is out of order or is combined with a field that it replaces.
    """

    receiver: ReceiverKind = "mrc"
    """The combiner, `mrc` or `mmse`. MMSE needs the channels in `Problem.receiver`."""
    efficiency: float = 1.0
    """The fraction of the bandwidth that carries data. Any positive factor on the rate is taken
    here, whereas a Scenario allows at most 1.
    """
    gap_db: float = 0.0
    """The SINR gap to Shannon capacity, in dB."""
    min_sinr_db: float | None = None
    """The SINR floor, in dB, below which the rate is 0. None means no floor."""
    max_sinr_db: float | None = None
    """The SINR cap, in dB, above which the rate does not rise. None means no cap."""
    mcs: Sequence[tuple[float, float]] | None = None
    """The table of modulation and coding schemes (MCS), which replaces the gap, floor and cap. Each
    MCS is its required SINR in dB and its spectral efficiency in bit/s/Hz. Rates must rise, and
    SINRs may not fall.
    """
    subbands: int = 1
    """The number of equal parts of the band, up to 273. Each upload gets adjacent ones, and the
    rate law applies to its fraction of the band. More than one needs `Problem.receiver`.
    """

    def __post_init__(self) -> None:
        if self.receiver not in (kinds := get_args(ReceiverKind)):
            raise InvalidProblemError(f"receiver must be one of {kinds}, not {self.receiver!r}")
        checks.positive("efficiency", self.efficiency, ())
        if self.subbands not in range(1, MAX_SUBBANDS + 1):
            raise InvalidProblemError(
                f"subbands must be a whole number from 1 to {MAX_SUBBANDS}, not {self.subbands!r}"
            )
        vars(self)["subbands"] = int(self.subbands)
        for name in ("gap_db", "min_sinr_db", "max_sinr_db"):
            checks.finite(name, getattr(self, name) or 0, ())
        if self.min_sinr > self.max_sinr:
            raise InvalidProblemError("min_sinr_db must be at most max_sinr_db")
        if self.mcs is None:
            return
        if self.gap_db or self.min_sinr_db is not None or self.max_sinr_db is not None:
            raise InvalidProblemError("mcs replaces gap_db, min_sinr_db and max_sinr_db")
        sinr_db, bits = checks.finite("mcs", self.mcs, (max(len(self.mcs), 1), 2)).T
        if bits[0] <= 0 or (np.diff(bits) <= 0).any() or (np.diff(sinr_db) < 0).any():
            raise InvalidProblemError("mcs must have positive, rising rates, and no falling SINR")
        vars(self)["mcs"] = tuple(zip(sinr_db.tolist(), bits.tolist(), strict=True))

    @cached_property
    def gap(self) -> float:
        """The SINR gap as a linear ratio."""
        return _ratio(self.gap_db)

    @cached_property
    def min_sinr(self) -> float:
        """The SINR floor as a linear ratio, which is 0 if there is no floor."""
        return 0.0 if self.min_sinr_db is None else _ratio(self.min_sinr_db)

    @cached_property
    def max_sinr(self) -> float:
        """The SINR cap as a linear ratio, which is infinite if there is no cap."""
        return np.inf if self.max_sinr_db is None else _ratio(self.max_sinr_db)

    def __hash__(self) -> int:
        """Hash the table's length alone, which is much faster. A radio is a key of caches."""
        return hash((self.receiver, self.efficiency, self.gap_db, len(self.mcs or ())))

    @cached_property
    def mcs_sinr(self) -> Floats:
        """The SINR that each MCS requires, as a linear ratio. It is empty without `mcs`."""
        return np.array([_ratio(sinr_db) for sinr_db, _ in self.mcs or ()])

    @cached_property
    def mcs_bits_per_hz(self) -> Floats:
        """The spectral efficiency of each MCS, in bit/s/Hz. It is empty without `mcs`."""
        return np.array([bits for _, bits in self.mcs or ()])


IDEAL = Radio()
"""The paper's radio, with MRC and the Shannon rate."""


def _ratio(db: float) -> float:
    return float(10 ** (db / 10))
