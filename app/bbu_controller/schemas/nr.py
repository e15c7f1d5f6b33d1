"""The built-in MCS tables: those of 3GPP TS 38.214 for CP-OFDM, with the SINR that each MCS needs.

The SINRs are derived from the PDSCH block-error curves of NVIDIA Sionna 2.2.0 (the `sionna-no-rt`
wheel; copyright NVIDIA Corporation & Affiliates, Apache-2.0), for code blocks of 2,000 bits in
white noise. Each is where straight lines between the simulated points fall to 10% block errors,
rounded up to 0.1 dB.

An index is missing if it has no curve, if its curve stays above 10%, or if another MCS carries
at least as much at no higher SINR. So both columns rise along each table.
"""

from typing import NamedTuple


class IndexedMcs(NamedTuple):
    """An MCS of the radio's own or a built-in table, with the index by which a grant names it."""

    index: int  # type: ignore[assignment]  # It hides `tuple.index`, which nothing needs.
    """In a built-in table, this is the MCS index in TS 38.214."""
    sinr_db: float
    """The SINR from which at most 10% of the blocks are lost."""
    bits_per_hz: float
    """The modulation order times the code rate. The built-in tables give four decimals."""


NR_TABLES: dict[str, tuple[IndexedMcs, ...]] = {
    # Table 5.1.3.1-1
    "nr-64qam": (
        IndexedMcs(3, -1.6, 0.4902),
        IndexedMcs(4, -1.5, 0.6016),
        IndexedMcs(5, 0.2, 0.7402),
        IndexedMcs(6, 1.3, 0.877),
        IndexedMcs(7, 2.0, 1.0273),
        IndexedMcs(8, 3.5, 1.1758),
        IndexedMcs(10, 3.8, 1.3281),
        IndexedMcs(11, 5.4, 1.4766),
        IndexedMcs(12, 5.6, 1.6953),
        IndexedMcs(13, 7.2, 1.9141),
        IndexedMcs(14, 7.4, 2.1602),
        IndexedMcs(15, 9.1, 2.4063),
        IndexedMcs(16, 9.2, 2.5703),
        IndexedMcs(19, 10.9, 3.0293),
        IndexedMcs(20, 12.7, 3.3223),
        IndexedMcs(21, 12.8, 3.6094),
        IndexedMcs(22, 14.5, 3.9023),
        IndexedMcs(23, 14.6, 4.2129),
        IndexedMcs(24, 16.3, 4.5234),
        IndexedMcs(25, 17.1, 4.8164),
        IndexedMcs(26, 18.1, 5.1152),
        IndexedMcs(27, 19.4, 5.332),
        IndexedMcs(28, 19.9, 5.5547),
    ),
    # Table 5.1.3.1-2
    "nr-256qam": (
        IndexedMcs(2, -0.6, 0.6016),
        IndexedMcs(3, 1.2, 0.877),
        IndexedMcs(4, 2.8, 1.1758),
        IndexedMcs(5, 4.4, 1.4766),
        IndexedMcs(6, 5.9, 1.6953),
        IndexedMcs(7, 6.1, 1.9141),
        IndexedMcs(8, 7.5, 2.1602),
        IndexedMcs(9, 9.0, 2.4063),
        IndexedMcs(10, 9.1, 2.5703),
        IndexedMcs(11, 10.6, 2.7305),
        IndexedMcs(12, 10.8, 3.0293),
        IndexedMcs(13, 12.3, 3.3223),
        IndexedMcs(14, 13.7, 3.6094),
        IndexedMcs(15, 13.9, 3.9023),
        IndexedMcs(16, 15.4, 4.2129),
        IndexedMcs(17, 15.6, 4.5234),
        IndexedMcs(18, 17.0, 4.8164),
        IndexedMcs(19, 18.5, 5.1152),
        IndexedMcs(20, 18.7, 5.332),
        IndexedMcs(21, 20.0, 5.5547),
        IndexedMcs(22, 20.2, 5.8906),
        IndexedMcs(23, 21.7, 6.2266),
        IndexedMcs(24, 23.0, 6.5703),
        IndexedMcs(25, 23.4, 6.9141),
        IndexedMcs(26, 24.9, 7.1602),
    ),
    # Table 5.1.3.1-3
    "nr-64qam-low-se": (
        IndexedMcs(9, -1.9, 0.4902),
        IndexedMcs(10, -0.6, 0.6016),
        IndexedMcs(11, -0.4, 0.7402),
        IndexedMcs(12, 1.2, 0.877),
        IndexedMcs(13, 2.3, 1.0273),
        IndexedMcs(14, 2.8, 1.1758),
        IndexedMcs(16, 4.4, 1.4766),
        IndexedMcs(17, 5.9, 1.6953),
        IndexedMcs(18, 6.2, 1.9141),
        IndexedMcs(19, 7.5, 2.1602),
        IndexedMcs(20, 9.0, 2.4063),
        IndexedMcs(21, 9.2, 2.5664),
        IndexedMcs(22, 10.6, 2.7305),
        IndexedMcs(23, 10.8, 3.0293),
        IndexedMcs(24, 12.3, 3.3223),
        IndexedMcs(25, 13.7, 3.6094),
        IndexedMcs(26, 13.9, 3.9023),
        IndexedMcs(27, 15.4, 4.2129),
        IndexedMcs(28, 15.6, 4.5234),
    ),
}
