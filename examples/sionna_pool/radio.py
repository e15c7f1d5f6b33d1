"""The true uplink, from Sionna: TR 38.901 channels, the SINR after MMSE, and block errors."""

from functools import cache

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.channel import cir_to_ofdm_channel
from sionna.phy.channel.tr38901 import PanelArray, UMi
from sionna.phy.mimo import StreamManagement
from sionna.phy.ofdm import LMMSEPostEqualizationSINR, ResourceGrid
from sionna.sys import EESM, PHYAbstraction

# A 20 MHz carrier with 30 kHz subcarriers. The channel is sampled once per resource block and slot.
CARRIER_HZ, SLOT_MS = 3.5e9, 0.5
BLOCKS, BLOCK_HZ, DATA_ELEMENTS = 51, 360e3, 156
BLOCKS_PER_SUBBAND = 3
SUBBANDS = BLOCKS // BLOCKS_PER_SUBBAND
FREQUENCIES_HZ = (torch.arange(BLOCKS) - BLOCKS // 2) * BLOCK_HZ
NOISE_DBM_PER_HZ = -169
BLOCK_NOISE_W = 10 ** (NOISE_DBM_PER_HZ / 10 - 3) * BLOCK_HZ

RRHS = {"north": (0, 115, 10), "west": (-100, -58, 10), "east": (100, -58, 10)}  # metres
ANTENNAS, RADIUS_M, SPEEDS_KMH = 4, 170, (3, 30)

# `nr-64qam` is Sionna's table 1 of category 1, which has no curves below index 3.
TABLE = {"mcs_table_index": 1, "mcs_category": 1}
MCS = np.arange(3, 29)
BLER_TARGET = 0.1


def drop_ues(seed, slots, batch=4):
    """Yield the impulse responses over `slots` of ever new UEs, outdoors and moving."""
    common = {"antenna_pattern": "omni", "carrier_frequency": CARRIER_HZ}
    ue_array = PanelArray(1, 1, "single", "V", **common)
    rrh_array = PanelArray(1, ANTENNAS // 2, "dual", "cross", **common)
    model = UMi(CARRIER_HZ, "low", ue_array, rrh_array, "uplink")
    rng = np.random.default_rng([seed, 0])

    def vectors(lengths, height):
        xy = lengths * np.exp(2j * np.pi * rng.random(batch))
        return torch.tensor(np.c_[xy.real, xy.imag, np.full(batch, height)][None]).float()

    while True:
        config.seed = int(rng.integers(2**31))  # The block errors so far must not change a drop.
        model.reset_topology()
        model.set_topology(
            ut_loc=vectors(RADIUS_M * np.sqrt(rng.random(batch)), 1.5),
            bs_loc=torch.tensor([list(RRHS.values())]).float(),
            ut_orientations=torch.zeros(1, batch, 3),
            bs_orientations=torch.zeros(1, len(RRHS), 3),
            ut_velocities=vectors(rng.uniform(*SPEEDS_KMH, batch) / 3.6, 0),
            in_state=torch.zeros(1, batch, dtype=torch.bool),
        )
        gains, delays = model(slots, 1e3 / SLOT_MS)
        yield from zip(gains.split(1, dim=3), delays.split(1, dim=2), strict=True)


def response(channel, slot):
    """Return a UE's channel in a slot of its own. Axes: RRH, antenna, resource block."""
    gains, delays = channel
    return cir_to_ofdm_channel(FREQUENCIES_HZ, gains[..., slot, None], delays)[0, :, :, 0, 0, 0]


@cache
def equaliser(ues):
    """Return an MMSE receiver for so many UEs. Each RRH is one example of its batch."""
    grid = ResourceGrid(1, BLOCKS, BLOCK_HZ, num_tx=ues)
    streams = StreamManagement(np.ones((1, ues), int), 1)
    return LMMSEPostEqualizationSINR(grid, streams, precision="double")


class Uplink:
    def __init__(self):
        self.phy, self.eesm = PHYAbstraction(), EESM(precision="double")

    def play_slot(self, responses, grants, limits):
        """Send one transport block per grant, at its MCS or at its limit if that is lower.

        Return the bits decoded, and the highest MCS that each UE's SINR would have carried.
        """
        ues = np.arange(len(grants))
        power_w = torch.zeros(len(grants), BLOCKS)
        for row, grant in zip(power_w, grants, strict=True):
            first, width = (BLOCKS_PER_SUBBAND * grant[k] for k in ("first_subband", "subbands"))
            row[first : first + width] = grant["power_w"] / width
        used = power_w > 0

        heard = torch.stack(responses, dim=2) * (power_w / BLOCK_NOISE_W).sqrt()
        sinr = equaliser(len(grants))(heard[:, None, :, :, None, None], torch.ones(1))
        serving = [list(RRHS).index(grant["rrh"]) for grant in grants]
        sinr = sinr[serving, 0, :, 0, ues] * used  # UE, resource block

        # The effective SINR depends on the MCS, so try them all as a batch.
        mcs = torch.tensor(MCS, dtype=torch.int32)[:, None].expand(-1, len(grants))
        effective = self.eesm(sinr.T[None, None, :, :, None].expand(len(MCS), -1, -1, -1, -1), mcs)
        elements = (DATA_ELEMENTS * used.sum(1)).expand_as(mcs)
        bits, _, _, errors, _ = self.phy(
            mcs, sinr_eff=effective, num_allocated_re=elements, **TABLE
        )

        sent = np.minimum([grant["mcs"] for grant in grants], limits)
        carried = np.where(errors.numpy() <= BLER_TARGET, MCS[:, None], MCS[0]).max(0)
        return bits.numpy()[sent - MCS[0], ues].tolist(), carried.tolist()
