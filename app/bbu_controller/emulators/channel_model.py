"""The channels of the demo network, whose UEs move among its RRHs."""

import numpy as np
from numpy.typing import NDArray

from bbu_controller.emulators.demo_network import HALF_WIDTH_M, NETWORK, SITES_M, UES
from bbu_controller.physics import Conditions, FadingChannels
from bbu_controller.physics.mobility import Mobility
from bbu_controller.schemas import Network

__all__ = ["ChannelModel", "Conditions"]


class ChannelModel(FadingChannels):
    """The fading around each UE's path loss. A seed gives the same UEs with any radio."""

    def __init__(
        self, conditions: Conditions, seed: np.random.SeedSequence, network: Network = NETWORK
    ) -> None:
        rng = np.random.default_rng(*seed.spawn(1))
        self._mobility = Mobility(SITES_M, HALF_WIDTH_M, len(UES), conditions.speed_kmh, rng)
        super().__init__(network, UES, self._mobility.mean_gains, conditions, rng)

    def mean_gains(self, time_ms: float) -> NDArray[np.float64]:
        """Return the mean power gain per antenna, with shape (UE, RRH)."""
        return self._mobility.mean_gains(range(len(UES)), time_ms)
