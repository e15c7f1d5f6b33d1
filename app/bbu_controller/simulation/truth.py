"""The ways in which a simulated network departs from a controller's plans."""

from typing import Annotated

from pydantic import Field

from bbu_controller.schemas.base import Input, Whole
from bbu_controller.schemas.limits import MAX_VECTORS


class Truth(Input):
    """The impairments of a network that is played slot by slot.

    Blocks are lost by the radio's MCS table, so they have no parameter here.
    """

    speed_kmh: float = Field(default=3, ge=0, le=500)
    """The speed of every UE in km/h, which sets how fast its channels fade at 3.5 GHz."""
    csi_age_ms: float = Field(default=2, ge=0, le=1e4)
    """The time from measuring a channel to the round that reports it, in milliseconds."""
    csi_error: float = Field(default=0.01, ge=0, le=100)
    """The power of the estimation error, as a share of the channel's mean power."""
    csi_vectors: Annotated[int, Field(ge=1, le=MAX_VECTORS), Whole] = 4
    """The number of vectors that an RRH reports per channel, but at most one per sub-band."""
    cycles_mean: float = Field(default=1, ge=0.01, le=100)
    """The mean ratio of the cycles that a task needs to those that it declares."""
    cycles_spread: float = Field(default=0.15, ge=0, le=2)
    """The standard deviation of that ratio's logarithm: 0.15 is about 15% either way."""
    seed: Annotated[int, Field(ge=0), Whole] = 0
    """The seed of the lost blocks, the true cycles and, except in a `demo_trace`, the fading."""
