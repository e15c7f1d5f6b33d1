"""The ways in which a simulated network departs from a controller's plans."""

from typing import Annotated

from pydantic import Field

from bbu_controller.schemas.base import Input, Whole
from bbu_controller.schemas.limits import MAX_VECTORS


class Truth(Input):
    """The impairments of a network that is played slot by slot.

    Blocks are lost by the radio's MCS table, so they have no parameter here.

    Attributes:
        speed_kmh: The speed of every UE in km/h, which sets how fast its channels fade at 3.5 GHz.
        csi_age_ms: The time from measuring a channel to the round that reports it, in milliseconds.
        csi_error: The power of the estimation error, as a share of the channel's mean power.
        csi_vectors: The number of vectors that an RRH reports per channel. It reports no more than
            there are sub-bands.
        cycles_mean: The mean ratio of the cycles that a task needs to those that it declares.
        cycles_spread: The standard deviation of that ratio's logarithm: 0.15 is about 15% either
            way.
        seed: The seed of the lost blocks, of the true cycles and, except in a `demo_trace`, of the
            fading.
    """

    speed_kmh: float = Field(default=3, ge=0, le=500)
    csi_age_ms: float = Field(default=2, ge=0, le=1e4)
    csi_error: float = Field(default=0.01, ge=0, le=100)
    csi_vectors: Annotated[int, Field(ge=1, le=MAX_VECTORS), Whole] = 4
    cycles_mean: float = Field(default=1, ge=0.01, le=100)
    cycles_spread: float = Field(default=0.15, ge=0, le=2)
    seed: Annotated[int, Field(ge=0), Whole] = 0
