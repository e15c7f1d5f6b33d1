"""The receiver: gains from channel vectors, and the relation between powers and SINRs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bbu_solver.errors import InvalidProblemError
from bbu_solver.model import checks
from bbu_solver.support.arrays import Floats, Ints

_TINY = np.finfo(float).tiny
"""This offset makes 0/0 zero for a UE whose channel vector is zero."""
NEGLIGIBLE_GAIN = 1e-60
"""Gains below this threshold are set to 0, so that dividing by a gain cannot overflow."""
_MANY_USERS = 250
"""From this number of UEs on, some thirty products with F cost less than factorising it."""
_SINR_ERROR = 1e-11
"""The relative SINR error allowed in an iterative solution, far below the verifier's tolerance."""


@dataclass(frozen=True, eq=False)
class Receiver:
    """The channel state information (CSI) between the K UEs and the U RRHs."""

    channels: Sequence[ArrayLike] | np.ndarray
    """The complex channel vectors h, as one (K, antennas) array per RRH. A row of zeros means that
    the RRH has no vector for that UE. With sub-bands, an array may be (K, V, antennas): V vectors
    at the middles of equal parts of the band. A sub-band takes that of the part that holds its
    middle.
    """
    mean_gain: Floats | None = None
    """(U, K) The mean linear power gain per antenna of pairs with no vector, and 0 elsewhere."""

    def gains(self, rrh: ArrayLike, power_over_noise: Floats | None = None) -> Floats:
        """Return the power gain from each UE into each UE's combiner, at the serving RRHs.

        All UEs are taken to send on the whole band, with the channel vectors of its middle.

        Args:
            rrh: (K,) The index of each UE's serving RRH.
            power_over_noise: (K,) Each UE's transmit power over the noise power, p/σ². The
                combiners are MMSE for these powers, or MRC if they are not given.

        Returns:
            (K, K) The linear gain G[k, j] from UE j into UE k's combiner. Gains below
            `NEGLIGIBLE_GAIN` are 0.

        Raises:
            InvalidProblemError: `rrh` names an RRH that `channels` lacks, a serving RRH's channels
                have the wrong shape, or `mean_gain` is malformed.
        """
        gain = _gains(self.channels, rrh, self.mean_gain, power_over_noise)
        gain[gain < NEGLIGIBLE_GAIN] = 0
        return gain


def check_receiver(receiver: Receiver, users: int, rrhs: int, subbands: int) -> None:
    """Raise `InvalidProblemError` unless the channels suit a radio with so many sub-bands."""
    for u, heard in enumerate(receiver.channels):
        if np.ndim(heard) == 3 and np.shape(heard)[1] > 1 and subbands == 1:
            raise InvalidProblemError(f"channels[{u}] has several vectors, which needs subbands")
    if subbands > 1:
        check_complete(receiver, users, rrhs)


def check_complete(receiver: Receiver, users: int, rrhs: int) -> None:
    """Raise `InvalidProblemError` unless each RRH, serving or not, has a finite channel per UE."""
    if len(receiver.channels) != rrhs:
        raise InvalidProblemError(f"channels must hold {rrhs} RRHs, not {len(receiver.channels)}")
    for u, heard in enumerate(map(np.asarray, receiver.channels)):
        if heard.ndim not in (2, 3) or len(heard) != users or 0 in heard.shape[1:]:
            raise InvalidProblemError(
                f"channels[{u}] must have shape ({users}, antennas) or ({users}, vectors, "
                f"antennas), not {heard.shape}"
            )
        if not np.isfinite(heard).all():
            raise InvalidProblemError(f"channels[{u}] must be finite")


def vector_of(subbands: int, vectors: int) -> Ints:
    """Return, for each sub-band, which of so many equal parts of the band holds its middle."""
    return (2 * np.arange(subbands) + 1) * vectors // (2 * subbands)


def over_band(receiver: Receiver, subbands: int) -> list[np.ndarray]:
    """Return each RRH's channels as (K, V, antennas), with one V for all that `vector_of` takes."""
    by_rrh = [h[:, None] if h.ndim == 2 else h for h in map(np.asarray, receiver.channels)]
    counts = {heard.shape[1] for heard in by_rrh}
    if len(counts) == 1 and max(counts) <= subbands:
        return by_rrh
    return [heard[:, vector_of(subbands, heard.shape[1])] for heard in by_rrh]


def own_gains(receiver: Receiver, subbands: int) -> Floats:
    """Return each UE's gain ‖h‖² without interference, as (U, K, V) for the V of `over_band`."""
    by_rrh = [np.asarray(heard, np.complex128) for heard in over_band(receiver, subbands)]
    gain = np.array([np.vecdot(heard, heard).real for heard in by_rrh])
    if receiver.mean_gain is not None:
        gain += (np.asarray(receiver.mean_gain) * [[h.shape[2]] for h in by_rrh])[:, :, None]
    gain[gain < NEGLIGIBLE_GAIN] = 0
    return gain


def of_users(receiver: Receiver, users: Ints) -> Receiver:
    """Return the receiver restricted to the channels of these UEs."""
    mean_gain = None if receiver.mean_gain is None else np.asarray(receiver.mean_gain)[:, users]
    return Receiver([np.asarray(heard)[users] for heard in receiver.channels], mean_gain)


def mrc_gains(
    channels: Sequence[ArrayLike] | np.ndarray, rrh: ArrayLike, mean_gain: Floats | None = None
) -> Floats:
    """Return the power gains of maximum ratio combining (MRC), as in the paper's eq. 3.

        G[k, j] = |h(u, k)ᴴ h(u, j)|² / ‖h(u, k)‖²,   u = rrh[k]

    A pair with only a mean gain β gets its expected gains under Rayleigh fading with M antennas: Mβ
    into its own combiner and β into any other.

    Args:
        channels: The complex channel vectors h, as one (K, antennas) array per RRH. A row of zeros
            means that the RRH has no vector for that UE.
        rrh: (K,) The index of each UE's serving RRH.
        mean_gain: (U, K) The mean linear power gain β per antenna of pairs that have no vector, and
            0 elsewhere.

    Returns:
        (K, K) The linear gain G[k, j] from UE j into UE k's combiner.

    Raises:
        InvalidProblemError: `rrh` names an RRH that `channels` lacks, a serving RRH's channels have
            the wrong shape, or `mean_gain` is malformed.
    """
    return _gains(channels, rrh, mean_gain, None)


def _gains(
    channels: Sequence[ArrayLike] | np.ndarray,
    rrh: ArrayLike,
    mean_gain: Floats | None,
    power_over_noise: Floats | None,
) -> Floats:
    """Return G[k, j] = |wᴴ h(u, j)|² / ‖w‖², where w is UE k's combiner."""
    serving = np.asarray(rrh)
    if mean_gain is not None:
        mean_gain = checks.non_negative("mean_gain", mean_gain, (len(channels), len(serving)))
    gain = np.zeros((len(serving), len(serving)))
    for u in sorted(set(serving.tolist())):
        if not 0 <= u < len(channels):
            raise InvalidProblemError(f"rrh names RRH {u}, but channels holds {len(channels)}")
        heard = np.asarray(channels[u])
        if heard.ndim == 3 and heard.shape[1]:
            heard = heard[:, heard.shape[1] // 2]
        heard = heard.astype(np.complex128, copy=False)
        if heard.ndim != 2 or len(heard) != len(serving):
            raise InvalidProblemError(
                f"channels[{u}] must have shape ({len(serving)}, antennas), not {heard.shape}"
            )
        (served,) = (serving == u).nonzero()
        combiners = heard[served]
        if power_over_noise is not None:
            white = 1 if mean_gain is None else 1 + mean_gain[u] @ power_over_noise
            combiners = _mmse_combiners(heard, served, power_over_noise / white)
        length = np.sqrt(np.vecdot(combiners, combiners).real + _TINY)  # ‖w‖
        combined = (combiners.conj() / length[:, None]) @ heard.T
        gain[served] = combined.real**2 + combined.imag**2
        if mean_gain is not None:
            averaged = served[mean_gain[u, served] > 0]
            gain[averaged] = np.mean(np.abs(heard) ** 2, axis=1)
            gain[served] += mean_gain[u]
            gain[averaged, averaged] *= heard.shape[1]
    return gain


def _mmse_combiners(heard: np.ndarray, served: Ints, power_over_noise: Floats) -> np.ndarray:
    """Return w = (σ²I + Σ_j p_j h_j h_jᴴ)⁻¹ h. A UE's own term changes only the length of its w."""
    weighted, are_few = heard.conj() * power_over_noise[:, None], len(heard) < heard.shape[1]
    matrix = heard @ weighted.T if are_few else heard.T @ weighted
    matrix.flat[:: len(matrix) + 1] += 1
    try:
        if are_few:  # By the push-through identity, a system over the users gives the same.
            return np.linalg.solve(matrix, heard)[served]
        return np.linalg.solve(matrix, heard[served].T).T
    except np.linalg.LinAlgError:  # The noise is lost in rounding.
        return heard[served]


def sinr(gain: Floats, power_w: Floats, noise_w: float) -> Floats:
    """Return each UE's SINR, G[k, k] p_k / (Σ_{j≠k} G[k, j] p_j + σ²)."""
    crosstalk = gain.copy()
    np.fill_diagonal(crosstalk, 0)
    return gain.diagonal() * power_w / (crosstalk @ power_w + noise_w)


def interference_w(coupling: Floats, power_w: Floats, noise_w: float) -> float:
    """Return one UE's interference plus noise, a row of Fp + n (see `normalised`), for kernels."""
    for j in range(len(power_w)):
        noise_w += coupling[j] * power_w[j]
    return noise_w


def normalised(gain: Floats, noise_w: float) -> tuple[Floats, Floats]:
    """Return the gains F and noise n normalised by each UE's own gain: SINR = p / (Fp + n).

    F[k, j] = G[k, j]/G[k, k], with a zero diagonal, is the coupling from user j to user k.
    n[k] = σ²/G[k, k] is the power that gives user k an SINR of 1, alone. Both are 0 in the row of
    a user whose own gain is 0.
    """
    own = gain.diagonal().copy()
    own[own == 0] = np.inf
    with np.errstate(over="ignore"):
        coupling, own_noise_w = gain / own[:, None], noise_w / own
    coupling.flat[:: len(own) + 1] = 0
    return coupling, own_noise_w


def powers_for(sinr: Floats, coupling: Floats, noise_w: Floats, guess_w: Floats) -> Floats:
    """Return the powers that give exactly these SINRs, for the F and n of `normalised`.

    With Γ = diag(SINR), p = Γ(Fp + n) gives p = (I − ΓF)⁻¹Γn. Some are not positive if no powers
    give these SINRs. The system is solved for p/`guess_w`, which keeps a small power as accurate
    as a large one.
    """
    per_guess = sinr / guess_w
    if len(sinr) >= _MANY_USERS:
        ratio = _iterated(lambda x: x - per_guess * (coupling @ (guess_w * x)), per_guess * noise_w)
        if ratio is not None:
            return guess_w * ratio
    matrix = coupling * -per_guess[:, None] * guess_w
    matrix.flat[:: len(sinr) + 1] = 1
    try:
        return guess_w * np.linalg.solve(matrix, per_guess * noise_w)
    except np.linalg.LinAlgError:
        return np.zeros(len(sinr))


def _iterated(product: Callable[[Floats], Floats], target: Floats) -> Floats | None:
    """Solve product(x) = target by BiCGSTAB from all ones. Return None if x is inaccurate."""
    from scipy.sparse.linalg import LinearOperator, bicgstab

    size = len(target)
    matrix = LinearOperator((size, size), product, dtype=float)
    x, _ = bicgstab(matrix, target, np.ones(size), rtol=0, atol=_SINR_ERROR / 10, maxiter=size // 8)
    return np.asarray(x) if (np.abs(product(x) - target) <= _SINR_ERROR * x).all() else None
