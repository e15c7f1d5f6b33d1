"""Input validation: each check converts a caller's value, or names the element that is wrong."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbu_solver.errors import InvalidProblemError
from bbu_solver.support.arrays import Bools, Floats, Ints, Path

Model = TypeVar("Model")


def unchecked(kind: type[Model], **fields: Any) -> Model:
    """Return a Network, Tasks, Problem or their like, from all of its fields in their final form.

    This is for values that were checked before. Checking them again would take longer than solving
    a small round does.
    """
    made = object.__new__(kind)
    vars(made).update(fields)
    return made


def replaced(model: Model, **changes: Any) -> Model:
    """Return a copy of a Network, Tasks or Problem with some fields replaced, and not checked."""
    return unchecked(type(model), **vars(model) | changes)


def finite(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = _real(name, value, shape)
    _require(name, array, np.isfinite(array), "finite")
    return array


def limit(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return an array that is positive, and infinite where there is no limit."""
    array = _real(name, value, shape)
    _require(name, array, array > 0, "positive")
    return array


def positive(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    if isinstance(value, float) and 0 < value < np.inf:
        return np.full(shape, value)
    array = finite(name, value, shape)
    _require(name, array, array > 0, "positive")
    return array


def non_negative(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    if isinstance(value, float) and 0 <= value < np.inf:
        return np.full(shape, value)
    array = finite(name, value, shape)
    _require(name, array, array >= 0, "at least 0")
    return array


def indices(name: str, value: ArrayLike, shape: tuple[int, ...], count: int) -> Ints:
    array = non_negative(name, value, shape)
    _require(name, array, (array < count) & (array % 1 == 0), f"an index below {count}")
    return array.astype(np.int64)


def path(name: str, value: Any) -> Path:
    """Return any sequence of whole numbers as a tuple of ints, which can be compared and hashed."""
    nodes = np.array(value, dtype=object)
    if nodes.ndim != 1:
        raise InvalidProblemError(f"{name} must be a sequence of node indices, not {value!r}")
    return tuple(indices(name, nodes, nodes.shape, np.iinfo(np.int32).max).tolist())


def names(name: str, given: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if given is not None and len(given) != count:
        raise InvalidProblemError(f"{name} must hold {count} names, not {len(given)}")
    return tuple(map(str, range(count)) if given is None else given)


def _real(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InvalidProblemError(f"{name} must hold real numbers") from None
    if array.shape != shape:
        if array.size != 1 and (array.size or np.prod(shape)):
            raise InvalidProblemError(f"{name} must have shape {shape}, not {array.shape}")
        array = np.full(shape, array.item() if array.size else 0.0)
    return array


def _require(name: str, array: NDArray[Any], good: Bools, expected: str) -> None:
    if np.count_nonzero(good) < good.size:
        place = np.argwhere(~good)[0].tolist()
        raise InvalidProblemError(
            f"{name}{place or ''} must be {expected}, not {array[tuple(place)]:g}"
        )
