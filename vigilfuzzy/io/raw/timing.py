"""Place samples with jittery timestamps on a regular grid, leaving room for those that were lost."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from vigilfuzzy.core.arrays import Floats, Indices, runs
from vigilfuzzy.errors import FileError
from vigilfuzzy.io.raw.spans import BadSpan

MAX_GAPS_H = 6

_NEIGHBOURS = 64
_NOMINAL_TOLERANCE = 0.0015


@dataclass(frozen=True)
class Grid:
    """Where each row of a file falls among the samples of a recording, and when it was taken."""

    sfreq: float
    samples: Indices
    stamps_s: Floats

    @property
    def length(self) -> int:
        """The number of samples, lost ones included."""
        return int(self.samples[-1]) + 1

    def gaps(self) -> list[BadSpan]:
        """Return the stretches that no row fills."""
        empty = np.ones(self.length, dtype=bool)
        empty[self.samples] = False
        return [BadSpan(start, stop, "BAD_gap") for start, stop in runs(empty).tolist()]

    def lost_s(self) -> Floats:
        """Return how much signal is missing just before each row."""
        return np.asarray((np.diff(self.samples, prepend=-1) - 1) / self.sfreq)

    def fill(self, rows: Floats) -> Floats:
        """Return channels × samples, with a straight line in place of whatever is missing."""
        if self.length == len(self.samples) and np.isfinite(rows).all():
            return rows
        filled = np.zeros((len(rows), self.length))
        for row, out in zip(rows, filled, strict=True):
            if (known := np.isfinite(row)).any():
                out[:] = np.interp(np.arange(self.length), self.samples[known], row[known])
        return filled

    def clock(self) -> "Clock":
        """Return the link to the clock of the timestamps, with their jitter smoothed away."""
        times_s = self.samples / self.sfreq
        lags = ndimage.median_filter(self.stamps_s - times_s, min(_NEIGHBOURS + 1, len(times_s)), mode="nearest")
        knots = np.unique([*range(0, len(times_s), max(1, round(self.sfreq))), len(times_s) - 1])
        return Clock(times_s[knots], np.maximum.accumulate(times_s[knots] + lags[knots]))


@dataclass(frozen=True)
class Clock:
    """Matching moments on a recording's own time axis and on the clock that stamped its samples.

    With `local`, that clock showed the time of day in an unknown zone, and its stamps count as if that were UTC.
    """

    times_s: Floats
    stamps_s: Floats
    local: bool = False

    def times_of(self, stamps_s: Floats) -> Floats:
        """Return where timestamps fall in the recording."""
        return np.asarray(stamps_s + np.interp(stamps_s, self.stamps_s, self.times_s - self.stamps_s))


def measured_rate(stamps_s: Floats) -> float:
    """Return the rate that the timestamps show, or NaN. One within 0.15 % of a whole number is rounded to it."""
    if len(stamps_s) < 3 or not np.isfinite(stamps_s).all():
        return np.nan
    stamps_s, neighbours = _without_bursts(stamps_s)
    # Over a few hundred samples jitter and rounding average out, and most such spans hold no gap.
    lag = max(1, min(4 * neighbours, len(stamps_s) // 8))
    period = float(np.median(stamps_s[lag:] - stamps_s[:-lag])) / lag
    if not period > 0:
        return np.nan
    steps = np.diff(stamps_s)
    if np.mean(usual := np.abs(steps - np.median(steps)) < 0.4 * period) > 0.97 and neighbours == _NEIGHBOURS:
        period = float(steps[usual].mean())
    else:
        period = float(np.polyfit(_sample_numbers(stamps_s, period, neighbours), stamps_s - stamps_s[0], 1)[0])
    rate = 1 / period if period > 0 else np.nan
    return float(np.round(rate)) if abs(np.round(rate) - rate) <= _NOMINAL_TOLERANCE * rate else rate


def even_grid(n_rows: int, sfreq: float) -> Grid:
    """Number rows that have no timestamps."""
    return Grid(sfreq, np.arange(n_rows), np.arange(n_rows) / sfreq)


def counter_steps(counter: Floats) -> Indices | None:
    """Return how many samples on each row lies from the last, by a counter that may wrap; None if it is no counter."""
    if len(counter) < 3 or not np.isfinite(counter).all() or np.any(counter != counter.round()):
        return None
    steps = np.diff(counter)
    # A Daisy counts in twos.
    if (usual := np.median(steps)) not in (1, 2) or np.mean(steps == usual) < 0.9:
        return None
    steps[steps < 0] += np.ptp(counter) + usual
    return np.maximum(steps // usual, 1).astype(np.intp)


def grid_from_counter(counter: Floats, sfreq: float) -> Grid:
    """Number rows that have no timestamps, skipping the samples that a device's counter skips."""
    steps = counter_steps(counter)
    if steps is None or steps.sum() > len(counter) + MAX_GAPS_H * 3600 * sfreq:
        return even_grid(len(counter), sfreq)
    samples = np.concatenate([[0], steps.cumsum()])
    return Grid(sfreq, samples, samples / sfreq)


def grid_from_stamps(stamps_s: Floats, sfreq: float) -> Grid:
    """Number the rows, skipping as many samples as each real gap lasted."""
    stamps_s, neighbours = _without_bursts(stamps_s)
    samples = _sample_numbers(stamps_s, 1 / sfreq, neighbours)
    if (lost_h := (samples[-1] + 1 - len(samples)) / sfreq / 3600) > MAX_GAPS_H or samples[-1] > 1e8:
        raise FileError(
            f"its timestamps skip {lost_h:.3g} hours in all, and the limit is {MAX_GAPS_H}. "
            "Split the file where the clock jumps."
        )
    return Grid(sfreq, samples.astype(np.intp), stamps_s)


def _without_bursts(stamps_s: Floats) -> tuple[Floats, int]:
    """Spread out rows that share a stamp, as those of one packet or one whole second do.

    Returns
    -------
    array, int
        The stamps, and over how many rows their jitter averages out.
    """
    steps = np.diff(stamps_s)
    # The mean step, without the largest few, which may be gaps.
    usual = np.sort(steps)[: max(1, len(steps) - max(1, len(steps) // 5000))].mean() if steps.size else 0.0
    firsts = np.flatnonzero(np.concatenate([[True], np.abs(steps) > usual / 4]))
    sizes = np.diff(firsts, append=len(stamps_s))
    if len(firsts) < 4 or np.median(sizes) < 2:
        return stamps_s, _NEIGHBOURS
    period = np.median(np.diff(stamps_s[firsts])[1:] / sizes[1:-1])
    starts_s = stamps_s[firsts]
    # The recording may have begun in the middle of the first.
    starts_s[0] = max(starts_s[0], starts_s[1] - sizes[0] * period)
    spread_s = np.repeat(starts_s - firsts * period, sizes) + period * np.arange(len(stamps_s))
    return spread_s, max(_NEIGHBOURS, 8 * int(np.median(sizes))) + 2


def _sample_numbers(stamps_s: Floats, period: float, neighbours: int) -> Floats:
    """A late timestamp is jitter if the later ones catch up, and a gap if they stay late."""
    lags = stamps_s - stamps_s[0] - period * np.arange(len(stamps_s))
    usual = ndimage.median_filter(lags, min(neighbours + 1, len(lags)), mode="nearest")
    least = max(0.6 * period, 2 * float(np.percentile(np.abs(lags - usual), 99)))
    lost = np.zeros(len(stamps_s))
    for at in np.flatnonzero(np.diff(lags) > least) + 1:
        lasting = np.median(lags[at : at + neighbours]) - np.median(lags[max(0, at - neighbours) : at])
        if lasting > least:
            lost[at] = np.round(min(lasting, lags[at] - lags[at - 1]) / period)
    return np.cumsum(1 + lost) - 1
