"""The RRHs' receiver, and the rate that an SINR carries."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from bbu_controller.errors import quoted
from bbu_controller.schemas.base import Consistent, Flaw, Input, Whole, optional
from bbu_controller.schemas.limits import MAX_MCS_ENTRIES
from bbu_controller.schemas.nr import NR_TABLES, IndexedMcs
from bbu_solver.model.radio import MAX_SUBBANDS

SinrDb = Annotated[float, Field(ge=-100, le=100)]

_TABLE_NAMES = ", ".join(map(quoted, NR_TABLES))


class Mcs(Input):
    """A modulation and coding scheme."""

    sinr_db: SinrDb = Field(description="The least SINR at which it gets through.", examples=[-3])
    bits_per_hz: float = Field(
        ge=1e-6, le=100, description="Its spectral efficiency, in bit/s/Hz.", examples=[0.49]
    )


class Radio(Consistent):
    """The receiver, and the rate law: Shannon's with losses, or a table of MCSs."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"receiver": "mmse", "efficiency": 0.78, "gap_db": 2}]}
    )

    receiver: Literal["mrc", "mmse"] = Field(
        default="mrc",
        description="`mrc` combines for the most signal. `mmse` also suppresses the other UEs.",
    )
    efficiency: float = Field(
        default=1, ge=1e-6, le=1, description="The share of the band that carries data."
    )
    gap_db: float = Field(
        default=0, ge=0, le=100, description="How much more SINR a rate needs than Shannon's law."
    )
    min_sinr_db: SinrDb | None = optional("Nothing gets through below this SINR.")
    max_sinr_db: SinrDb | None = optional("Nothing is gained above this SINR.")
    mcs: list[Mcs] | None = optional(
        "In place of the gap, floor and cap: the schemes to choose from, slowest first. "
        "A grant names one by its position, from 0.",
        min_length=1,
        max_length=MAX_MCS_ENTRIES,
    )
    mcs_table: str | None = optional(
        f"In place of `mcs`, a built-in table: {_TABLE_NAMES}. "
        "A grant then names its MCS by the index of 3GPP TS 38.214."
    )
    subbands: Annotated[int, Field(ge=1, le=MAX_SUBBANDS), Whole] | None = optional(
        "The band is this many equal parts, each a resource block or a group of them, and a grant "
        "uses adjacent ones. The default is 1."
    )

    @property
    def entries(self) -> list[IndexedMcs]:
        """The table of `mcs` or `mcs_table`, slowest first. It is empty for a smooth rate law."""
        if self.mcs_table is not None:
            return list(NR_TABLES[self.mcs_table])
        return [IndexedMcs(i, e.sinr_db, e.bits_per_hz) for i, e in enumerate(self.mcs or ())]

    @property
    def beyond_the_paper(self) -> list[str]:
        """The fields in use that only the method `jto` honours."""
        rate_law = ("min_sinr_db", "max_sinr_db", "mcs", "mcs_table")
        in_use = [name for name in rate_law if getattr(self, name) is not None]
        in_use += ["subbands"] if (self.subbands or 1) > 1 else []
        return in_use if self.receiver == "mrc" else ["receiver", *in_use]

    def _flaws(self) -> Iterator[Flaw]:
        floor_db, cap_db = self.min_sinr_db, self.max_sinr_db
        if self.mcs_table is not None and self.mcs_table not in NR_TABLES:
            yield ("mcs_table",), f"Expected one of {_TABLE_NAMES}, not {quoted(self.mcs_table)}."
        if self.mcs is not None and self.mcs_table is not None:
            yield ("mcs_table",), "Expected either mcs or mcs_table, not both."
        if self.mcs is not None or self.mcs_table is not None:
            listed = "mcs" if self.mcs else "mcs_table"
            # A gap of 0 passes, because generated clients send every default.
            curve = {"gap_db": self.gap_db or None, "min_sinr_db": floor_db, "max_sinr_db": cap_db}
            for name, value in curve.items():
                if value is not None:
                    yield (name,), f"Expected none beside {listed}, which sets each rate's SINR."
        elif floor_db is not None and cap_db is not None and cap_db < floor_db:
            yield ("max_sinr_db",), f"Expected at least min_sinr_db, {floor_db:g}, not {cap_db:g}."

        for i, (slower, mcs) in enumerate(pairwise(self.mcs or ()), 1):
            before = f"of entry {i - 1}: the list goes from the slowest MCS to the fastest."
            if mcs.bits_per_hz <= slower.bits_per_hz:
                expected = f"Expected more than the {slower.bits_per_hz:g} bit/s/Hz"
                yield ("mcs", i, "bits_per_hz"), f"{expected} {before}"
            if mcs.sinr_db < slower.sinr_db:
                yield ("mcs", i, "sinr_db"), f"Expected at least the {slower.sinr_db:g} dB {before}"
