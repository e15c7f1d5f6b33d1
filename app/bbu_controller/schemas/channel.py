"""Channel state information."""

import binascii
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ConfigDict, Field

from bbu_controller.schemas.base import Flaw, Id, Input, Whole, dangling, duplicates, optional
from bbu_controller.schemas.limits import MAX_AMPLITUDE, MAX_ANTENNAS, MAX_VECTORS
from bbu_controller.schemas.network import Network

IQ = np.dtype("<c8")
_MAX_BITS = int(np.float32(MAX_AMPLITUDE).view(np.uint32))

Amplitudes = Annotated[
    list[Annotated[float, Field(ge=-MAX_AMPLITUDE, le=MAX_AMPLITUDE)]],
    Field(max_length=MAX_ANTENNAS * MAX_VECTORS, fail_fast=True),
]


class ChannelReport(Input):
    """A UE's uplink channel, as exactly one of: `re` and `im`; `iq_base64`; `gain_db`."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"ue": "ue-1", "re": [1e-4, -2e-5], "im": [3e-5, 8e-5]}]}
    )

    ue: Id = Field(description="The UE that was heard.")
    re: Amplitudes | None = optional("Real parts, one per antenna: linear, path loss included.")
    im: Amplitudes | None = optional("Imaginary parts, one per antenna.")
    iq_base64: str | None = optional("The same vector as little-endian complex64, in base64.")
    gain_db: float | None = optional(
        "Mean power gain per antenna, such as -100, where there is no vector. "
        "Deadlines then hold on average only.",
        ge=-400,
        le=120,
    )
    rrh: Id | None = optional("The RRH that reports it, which the path already names.")
    vectors: Annotated[int, Field(ge=1, le=MAX_VECTORS), Whole] | None = optional(
        "So many vectors follow one another in `re` and `im`, or `iq_base64`, measured at the "
        "middles of equal parts of the band. More than 1 needs `radio.subbands`. The default is 1."
    )

    def vector(self) -> NDArray[np.complex128] | None:
        """Return one coefficient per antenna of each vector in turn, or None for a `gain_db`."""
        if self.iq_base64 is not None:
            return np.frombuffer(binascii.a2b_base64(self.iq_base64), IQ).astype(np.complex128)
        return None if self.re is None else np.array(self.re) + 1j * np.array(self.im)


class Channel(ChannelReport):
    """The channel from a UE to an RRH, as exactly one of: `re` and `im`; `iq_base64`; `gain_db`.

    A pair with no entry, or with all zeros, is unheard.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"rrh": "rrh-1", "ue": "ue-1", "re": [1e-4, -2e-5], "im": [3e-5, 8e-5]}]
        }
    )

    rrh: Id = Field(description="The RRH that heard it.")

    @classmethod
    def from_vector(cls, rrh: str, ue: str, vector: ArrayLike) -> Self:
        """Return the channel of one vector, or of an array with a row per part of the band."""
        count = len(np.atleast_2d(vector))
        return cls(
            rrh=rrh, ue=ue, iq_base64=encode_iq(vector), vectors=count if count > 1 else None
        )


def encode_iq(vector: ArrayLike) -> str:
    """Return a complex vector as `iq_base64`."""
    return binascii.b2a_base64(np.asarray(vector, IQ).tobytes(), newline=False).decode()


class Decoded(NamedTuple):
    """A list of channels that all have `iq_base64`, by column."""

    channels: Sequence[Channel]
    rrhs: list[str]
    ues: list[str]
    samples: bytes
    """The samples of one channel after another."""


def channel_flaws(
    channels: Sequence[Channel], network: Network, keep: Callable[[Decoded], object] | None = None
) -> Iterator[Flaw]:
    """Check that each is of an RRH of the network, fits its antennas, and comes once.

    `keep` is handed what the check has decoded, if that is all of them.
    """
    antennas = {rrh.id: rrh.antennas for rrh in network.rrhs}
    rrhs = [channel.rrh for channel in channels]
    if not antennas.keys() >= set(rrhs):
        for i, rrh in enumerate(rrhs):
            if rrh not in antennas:
                yield (i, "rrh"), dangling(rrh, "an RRH", antennas)
        return
    ues = [channel.ue for channel in channels]
    for i, first in duplicates(list(zip(rrhs, ues, strict=True))):
        yield (i,), f"Expected one entry per RRH and UE; entry {first} is for the same pair."
    samples = yield from vector_flaws(channels, [antennas[rrh] for rrh in rrhs], network.subbands)
    if keep and samples:
        keep(Decoded(list(channels), rrhs, ues, samples))


def vector_flaws(
    channels: Sequence[ChannelReport], antennas: Sequence[int], subbands: int
) -> Generator[Flaw, None, bytes | None]:
    """Check each channel's form and length. Return their samples, if all have `iq_base64`.

    This is no validator of the model: checking all samples at once is several times as fast.
    """
    packed: dict[int, bytes] = {}
    for i, (channel, size) in enumerate(zip(channels, antennas, strict=True)):
        re, im, iq, count = channel.re, channel.im, channel.iq_base64, channel.vectors or 1
        length, each = count * size, f" of each of {count} vectors" if count > 1 else ""
        if (re is None and im is None) + (iq is None) + (channel.gain_db is None) != 2:
            yield (i,), "Expected exactly one of: re and im; iq_base64; gain_db."
        elif count > 1 and (subbands == 1 or channel.gain_db is not None):
            why = "gain_db is one figure" if subbands > 1 else "the network has no radio.subbands"
            yield (i, "vectors"), f"Expected 1, since {why}."
        elif iq is not None:
            try:
                samples = _decode_base64(iq)
            except ValueError:
                yield (i, "iq_base64"), "Expected standard base64, with padding."
                continue
            if len(samples) == length * IQ.itemsize:
                packed[i] = samples
            else:
                expected = f"{length * IQ.itemsize} bytes ({size} antennas{each} of complex64)"
                yield (i, "iq_base64"), f"Expected {expected}, not {len(samples)}."
        elif channel.gain_db is None:
            for name, part in (("re", re), ("im", im)):
                if len(part or ()) != length:
                    expected = f"{length} numbers, one per antenna{each}"
                    yield (i, name), f"Expected {expected}, not {len(part or ())}."

    if not _in_range(joined := b"".join(packed.values())):
        expected = f"finite little-endian samples of at most {MAX_AMPLITUDE:g} in size"
        for i, samples in packed.items():
            if not _in_range(samples):
                yield (i, "iq_base64"), f"Expected {expected}."
    return joined if len(packed) == len(channels) else None


def _decode_base64(text: str) -> bytes:
    try:
        return binascii.a2b_base64(text, strict_mode=True)
    except binascii.Error:  # Many encoders break lines.
        return binascii.a2b_base64("".join(text.split()), strict_mode=True)


def _in_range(samples: bytes) -> bool:
    # As integers, the bits of magnitudes are in their order, with the infinities and NaNs on top.
    return bool((np.frombuffer(samples, "<u4") & 0x7FFFFFFF).max(initial=0) <= _MAX_BITS)
