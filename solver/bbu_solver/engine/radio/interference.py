"""The SINR of each upload on each group of sub-bands, kept up to date while uploads come and go.

Powers are densities q over that of the noise, so the covariance at an RRH is R = I + Σ q h hᴴ. If
one more UE sends at the density q, the SINR x of an upload j falls to x', where

    x/x' − 1 = βq / (1 + δq)

With MRC, β = |h_jᴴh|² x/(q_j‖h_j‖⁴) and δ = 0. With MMSE, the Sherman–Morrison formula for R⁻¹
gives

    β = c(1 + x),   δ = hᴴR⁻¹h − c,   c = q_j |h_jᴴR⁻¹h|² (1 + x)/x

so the loss saturates at β/δ, where j's combiner has put a null on the newcomer. A negative q takes
a UE out again.
"""

from typing import Any, NamedTuple

import numpy as np

from bbu_solver.engine.radio.gains import squared, squared_norm
from bbu_solver.kernels.compiler import inlined, inner
from bbu_solver.support.arrays import Complexes, Floats, Ints, Records

UPLOAD = np.dtype(
    [
        ("rrh", "i8"),
        ("first", "i8"),  # its first group
        ("end", "i8"),  # the group after its last
        ("power_w", "f8"),  # 0 while it is silent
        ("rate", "f8"),  # what it needs, in nats per symbol of the whole band
        ("max_power_w", "f8"),
        ("cost_per_watt", "f8"),
        ("is_movable", "?"),
        ("is_optional", "?"),  # it stays silent unless it fits
        ("has_moved", "?"),
        ("density", "f8"),  # q
        ("needed_w", "f8"),  # for its rate, beside the others as they send now
        ("harm_slope", "f8"),  # what a rise of its power by 100% would cost the others
    ],
    align=True,
)
CELL = np.dtype(
    [
        ("sinr", "f8"),  # x
        ("weight", "f8"),  # the group's share in the slope of the upload's rate by its power
        ("beta", "f8"),
        ("delta", "f8"),
    ]
)
_TINY = 1e-12
"""Rounding may take a factor that is positive in theory below this."""


class Band(NamedTuple):
    """The state of all RRHs on the G groups of sub-bands."""

    uploads: Records
    cells: Records
    """(K, G) A CELL per upload and group, at its own RRH."""
    vectors: Complexes
    """(G, K, ·) The vectors, as in `Channels`."""
    offsets: Ints
    matrices: Complexes
    """(G, ·, most antennas) R for MRC, or R⁻¹ for MMSE, of one RRH after another."""
    filtered: Complexes
    """(G, ·) The vector h of the upload that was probed last, or for MMSE R⁻¹h."""
    gain: Floats
    """(U, G) Its SINR per unit of density."""
    is_mmse: bool


def silent_band(uploads: Records, vectors: Complexes, offsets: Ints, *, is_mmse: bool) -> Band:
    """Return the arrays for these uploads, which a kernel must `clear` before it uses them."""
    (groups, count, size), most = vectors.shape, int(np.diff(offsets).max())
    return Band(
        uploads=uploads,
        cells=np.empty((count, groups), CELL),
        vectors=vectors,
        offsets=offsets,
        matrices=np.empty((groups, size, most), np.complex128),
        filtered=np.empty((groups, size), np.complex128),
        gain=np.empty((len(offsets) - 1, groups)),
        is_mmse=is_mmse,
    )


@inner
def clear(band: Band) -> None:
    """Take all uploads off the band, so that each RRH hears only noise."""
    for k in range(len(band.uploads)):
        band.uploads[k].density = 0.0
    for g in range(len(band.matrices)):
        for u in range(len(band.gain)):
            start, stop = band.offsets[u], band.offsets[u + 1]
            for m in range(stop - start):
                for n in range(stop - start):
                    band.matrices[g, start + m, n] = m == n


@inner
def probe(band: Band, k: int, first: int, end: int) -> None:
    """Find what upload k would get on these groups, and the β and δ of all others there."""
    for g in range(first, end):
        for u in range(len(band.gain)):
            start, stop = band.offsets[u], band.offsets[u + 1]
            h, filtered = band.vectors[g, k, start:stop], band.filtered[g, start:stop]
            norm, form = squared_norm(h), 0.0  # ‖h‖², and hᴴRh or hᴴR⁻¹h
            for m in range(len(h)):
                row = _dot(band.matrices[g, start + m], h) if norm else 0j
                form += (h[m].conjugate() * row).real
                filtered[m] = row if band.is_mmse else h[m]
            band.gain[u, g] = max(form if band.is_mmse or not form else norm * norm / form, 0.0)

    for j in range(len(band.uploads)):
        other = band.uploads[j]
        start, stop = band.offsets[other.rrh], band.offsets[other.rrh + 1]
        for g in range(max(first, other.first), min(end, other.end) if other.density else 0):
            cell, h = band.cells[j, g], band.vectors[g, j, start:stop]
            cell.beta = cell.delta = 0.0
            if cell.sinr > 0.0:
                overlap, x = squared(_dot(h, band.filtered[g, start:stop])), cell.sinr
                if band.is_mmse:
                    c = other.density * overlap * (1.0 + x) / x
                    cell.beta, cell.delta = c * (1.0 + x), max(band.gain[other.rrh, g] - c, 0.0)
                else:
                    cell.beta = overlap * x / (other.density * squared_norm(h) ** 2)


@inlined
def loss(cell: Any, density: float) -> float:
    """Return x/x' − 1, if the upload that was probed last adds this density."""
    return float(cell.beta * density / max(1.0 + cell.delta * density, _TINY))


@inner
def add(band: Band, k: int, density: float) -> None:
    """Add this density of upload k, which was probed last, on its groups."""
    upload = band.uploads[k]
    for j in range(len(band.uploads)):
        other = band.uploads[j]
        end = min(upload.end, other.end) if other.density else 0
        for g in range(max(upload.first, other.first), end):
            band.cells[j, g].sinr /= max(1.0 + loss(band.cells[j, g], density), _TINY)
    for g in range(upload.first, upload.end):
        band.cells[k, g].sinr = density * band.gain[upload.rrh, g]
        for u in range(len(band.gain)):
            start, stop, factor = band.offsets[u], band.offsets[u + 1], density
            if band.is_mmse:
                factor /= -max(1.0 + density * band.gain[u, g], _TINY)
            filtered = band.filtered[g, start:stop]
            for m in range(len(filtered) if band.gain[u, g] else 0):
                row, scaled = band.matrices[g, start + m], factor * filtered[m].conjugate()
                for n in range(len(filtered)):
                    row[n] += scaled * filtered[n]


@inner
def withdraw(band: Band, k: int) -> None:
    """Take upload k off the band, if it sends."""
    upload, density = band.uploads[k], band.uploads[k].density
    if density:
        upload.density = 0.0
        probe(band, k, upload.first, upload.end)
        add(band, k, -density)


@inlined
def _dot(left: Complexes, right: Complexes) -> complex:
    """Return leftᴴ right. A row of `matrices` holds the conjugate of the matrix's row."""
    real = imaginary = 0.0
    for m in range(len(right)):
        real += left[m].real * right[m].real + left[m].imag * right[m].imag
        imaginary += left[m].real * right[m].imag - left[m].imag * right[m].real
    return complex(real, imaginary)
