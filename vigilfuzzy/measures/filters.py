"""Zero-phase filters that do not ring on an offset, a gap or the join between two runs."""

from functools import lru_cache

import numpy as np
from scipy import signal

from vigilfuzzy.core.arrays import Bools, Floats, runs

# The paper gives neither orders nor ripple. A gentle high-pass keeps a P300 from gaining false side lobes.
HIGHPASS_ORDER = 2
LOWPASS_ORDER = 4
CHEBYSHEV_RIPPLE_DB = 0.1

_LEVEL_S = 0.5


def band_filter(
    data: Floats, sfreq: float, low_hz: float | None, high_hz: float, family: str = "butterworth"
) -> Floats:
    """Filter the last axis forwards and backwards. The data must be finite: see `close_gaps`."""
    sections, steady = _design(sfreq, low_hz, high_hz, family)
    # Mirroring keeps the level at the ends. Turning about the last sample would make a step of its noise.
    pad = min(data.shape[-1] - 1, round(sfreq / (low_hz or high_hz / 5)))
    rows = np.atleast_2d(data)
    rows = np.concatenate([rows[:, pad:0:-1], rows, rows[:, -2 : -pad - 2 : -1]], axis=1)
    # This is scipy's sosfiltfilt, which would solve for the steady state anew on each of many short pieces.
    for _ in range(2):
        rows = signal.sosfilt(sections, rows, zi=steady[:, np.newaxis] * rows[:, :1])[0][:, ::-1]
    return np.ascontiguousarray(rows[:, pad : rows.shape[1] - pad]).reshape(data.shape)


def settling_s(low_hz: float) -> float:
    """Return how far from the end of a piece the high-pass gives what it would on the whole recording."""
    return 2.5 / low_hz


@lru_cache(maxsize=32)
def _design(sfreq: float, low_hz: float | None, high_hz: float, family: str) -> tuple[Floats, Floats]:
    """Return the filter's sections, and their state after a long constant input of 1."""
    kind = "cheby1" if family == "chebyshev" else "butter"
    edges = [(LOWPASS_ORDER, high_hz, "lowpass"), (HIGHPASS_ORDER, low_hz, "highpass")]
    sections = np.vstack(
        [
            signal.iirfilter(order, hz, rp=CHEBYSHEV_RIPPLE_DB, btype=side, ftype=kind, fs=sfreq, output="sos")
            for order, hz, side in edges
            if hz is not None
        ]
    )
    return sections, signal.sosfilt_zi(sections)


def close_gaps(data: Floats, sfreq: float) -> Floats:
    """Return the data without NaN: level the stretches either side of each gap, and join them by a line."""
    missing = np.isnan(data)
    if not missing.any():
        return data
    closed = data.copy()
    for row, gaps in zip(np.atleast_2d(closed), np.atleast_2d(missing), strict=True):
        if gaps.any():
            _level(row, max(1, round(_LEVEL_S * sfreq)))
            bridge(row, gaps)
    return closed


def _level(row: Floats, reach: int) -> None:
    """Shift each stretch, in place, so that it starts at the level at which the one before it ends."""
    present = ~np.isnan(row)
    starts, stops = runs(present).T
    if len(starts) < 2:
        return
    sums = np.concatenate([[0.0], np.cumsum(np.where(present, row - row[starts[0]], 0.0))])
    counts = np.minimum(reach, stops - starts)
    heads, tails = ((sums[starts + counts] - sums[starts]) / counts, (sums[stops] - sums[stops - counts]) / counts)
    row[starts[1] :] -= np.repeat(np.cumsum(heads[1:] - tails[:-1]), np.diff(starts[1:], append=len(row)))


def bridge(data: Floats, gaps: Bools) -> None:
    """Replace each marked run along the last axis, in place, by a straight line between its neighbours."""
    rims = (runs(gaps) - [1, 0]).ravel()
    rims, inside = rims[(rims >= 0) & (rims < len(gaps))], np.flatnonzero(gaps)
    for row in np.atleast_2d(data):
        row[inside] = np.interp(inside, rims, row[rims]) if rims.size else 0.0
