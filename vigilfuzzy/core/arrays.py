"""Array types, and the few array helpers that several floors share."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vigilfuzzy.errors import InputError

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Indices = NDArray[np.intp]
Kind = TypeVar("Kind", bound=np.generic)


def as_vector(name: str, values: ArrayLike) -> Floats:
    """Return a user's values as a new one-dimensional array, with NaN for anything not finite."""
    try:
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error}).") from error
    if vector.ndim == 2 and 1 in vector.shape:
        vector = vector.ravel()
    if vector.ndim != 1:
        raise InputError(f"{name} has the shape {vector.shape}; give a single row of numbers.")
    vector[np.isinf(vector)] = np.nan
    return vector


def runs(mask: Bools) -> Indices:
    """Return the start and the stop (exclusive) of each run of True, one run a row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def blocks(values: NDArray[Kind], size: int) -> NDArray[Kind]:
    """View the last axis as whole blocks of `size` samples, leaving out what is left over."""
    count = values.shape[-1] // size
    return values[..., : count * size].reshape(*values.shape[:-1], count, size)


def detrended(values: Floats) -> Floats:
    """Subtract the straight line that fits best along the last axis."""
    count = values.shape[-1]
    line = np.array([np.ones(count), np.arange(count) - (count - 1) / 2])
    line /= np.sqrt(np.vecdot(line, line))[:, np.newaxis]
    return np.asarray(values - values @ line.T @ line)


def median(values: Floats) -> Floats:
    """Return the median along the last axis, which has no NaN. On short rows this is far quicker than NumPy's."""
    ordered, count = np.sort(values), values.shape[-1]
    return np.asarray(ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def quantile(values: Floats, share: float) -> float:
    """Return NumPy's linear quantile of a vector without NaN, at a fraction of its cost."""
    ordered, place = np.sort(values), share * (len(values) - 1)
    low, high = ordered[int(place)], ordered[math.ceil(place)]
    return float(low + (high - low) * (place % 1))


def within(values: Floats, start: float, end: float) -> Bools:
    """Mark the values that belong to a window or a band: from its start up to, but not at, its end."""
    return (values >= start) & (values < end)
