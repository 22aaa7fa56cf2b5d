"""Work out when samples were taken from stamps that say when they arrived.

No sample arrives before it is taken, so the packets that came soonest show the headset's own clock.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from vigilfuzzy.core.arrays import Bools, Floats, Indices, runs

# A P300 is some 60 ms wide on either side. Trials that are misplaced by over half of that blur it.
MOST_DOUBT_S = 0.03
POOR_TIMING = (
    f"the timing is too poor to score: the samples arrive so unevenly that their times are unsure by over "
    f"{1000 * MOST_DOUBT_S:.0f} ms. Bring the receiver closer, or close other programs"
)

# A stretch in which at least one packet is expected to come promptly.
_PACKETS, _SHORTEST_S, _LONGEST_S = 20, 5.0, 15.0
# In sample periods: a step below the first is none, and one within the second of 1 was counted and not measured.
_NO_STEP, _EXACT = 0.25, 0.02
# The rate is measured over shorter stretches, so that most of them hold no gap.
_DRIFT_PACKETS, _DRIFT_S, _MOST_DRIFT = 6, 0.5, 0.05
_NEIGHBOURS = 5


@dataclass(frozen=True)
class Taken:
    """When each sample was taken, and by about how much that may be wrong."""

    stamps_s: Floats
    doubt_s: Floats

    @property
    def poor(self) -> Bools:
        """The samples whose time is too unsure for an ERP."""
        return self.doubt_s > MOST_DOUBT_S


def when_taken(stamps_s: Floats, sfreq: float) -> Taken:
    """Take the delays out of stamps that were given packet by packet. Gaps stay, and so do other stamps."""
    steps = np.diff(stamps_s) * sfreq
    if not _comes_in_packets(steps):
        return Taken(stamps_s, np.zeros(len(stamps_s)))
    # A packet's samples share one stamp or are counted back from it, so only its last one's stamp is a measurement.
    is_last = np.append((np.abs(steps) > _NO_STEP) & (np.abs(steps - 1) > _NO_STEP), True)
    size = np.median(np.diff(np.flatnonzero(is_last), prepend=-1))
    reach = max(2, round(np.clip(_PACKETS * size, _SHORTEST_S * sfreq, _LONGEST_S * sfreq)))
    period_s = _period_s(stamps_s, sfreq, round(max(_DRIFT_PACKETS * size, _DRIFT_S * sfreq)))
    counted_s = stamps_s[0] + period_s * np.arange(len(stamps_s))
    lags_s = stamps_s - counted_s
    edges = [0, *_gaps(lags_s, is_last, reach, sfreq), len(lags_s)]
    floor_s, doubts_s, lengths = np.empty(len(lags_s)), [], []
    for start, stop in pairwise(edges):
        pieces = _pieces(start, stop, reach)
        soonest = [piece.start + int(lags_s[piece].argmin()) for piece in pieces]
        floor_s[start:stop] = np.interp(np.arange(start, stop), soonest, lags_s[soonest])
        doubts_s += [_doubt_s(lags_s[piece], floor_s[piece], is_last[piece]) for piece in pieces]
        lengths += [piece.stop - piece.start for piece in pieces]
    usual_s = ndimage.median_filter(doubts_s, _NEIGHBOURS, mode="mirror")
    return Taken(counted_s + floor_s, np.repeat(usual_s, lengths))


def _comes_in_packets(steps: Floats) -> bool:
    """Tell packets with a delay each from samples that jitter one by one, and from a clean clock that has gaps."""
    if np.count_nonzero(steps < 1 - _NO_STEP) < 3:
        return False
    return bool(np.mean((np.abs(steps) < _NO_STEP) | (np.abs(steps - 1) < _EXACT)) > 0.45)


def _pieces(start: int, stop: int, reach: int) -> list[slice]:
    edges = np.linspace(start, stop, max(1, (stop - start) // reach) + 1).round().astype(int)
    return [slice(first, last) for first, last in pairwise(edges.tolist())]


def _period_s(stamps_s: Floats, sfreq: float, reach: int) -> float:
    """Return the real time between samples, which may be a percent off the nominal one."""
    lags_s = stamps_s - stamps_s[0] - np.arange(len(stamps_s)) / sfreq
    soonest = [piece.start + int(lags_s[piece].argmin()) for piece in _pieces(0, len(lags_s), reach)]
    if len(soonest) < 4:
        return 1 / sfreq
    # Neighbouring pieces may have their soonest packets side by side, which would give no slope.
    slopes = (lags_s[soonest[2:]] - lags_s[soonest[:-2]]) / np.subtract(soonest[2:], soonest[:-2])
    drift = float(np.median(slopes)) * sfreq
    return (1 + drift if abs(drift) < _MOST_DRIFT else 1) / sfreq


def _gaps(lags_s: Floats, is_last: Bools, reach: int, sfreq: float) -> Indices:
    """Return the samples that follow a loss: from there on, even the soonest packets are later than before."""
    ahead_s = _least_ahead(lags_s, reach)
    behind_s = _least_ahead(lags_s[::-1], reach)[::-1]
    late_s = (lags_s - ahead_s)[is_last]
    least_s = np.full(len(lags_s) - 1, max(0.6 / sfreq, 1.5 * float(np.median(late_s))))
    # The last few packets may all be late, with none after them to catch up.
    least_s[-reach // 2 :] = max(least_s[0], 1.5 * late_s.max())
    # The rest of the very last packet may be still to come, and until then its samples seem late.
    ends = np.flatnonzero(is_last)
    if len(ends) > 1:
        least_s[ends[-2] :] += max(0, np.diff(ends, prepend=-1)[-_PACKETS:].max() - (ends[-1] - ends[-2])) / sfreq
    rises_s = np.diff(ahead_s)
    lasting = ahead_s[1:] - behind_s[:-1] > least_s
    found = lasting & (rises_s > least_s)
    for start, stop in runs(lasting):
        steepest = start + rises_s[start:stop].argmax()
        found[steepest] |= rises_s[steepest] > 0.6 / sfreq
    return np.flatnonzero(found) + 1


def _least_ahead(values: Floats, reach: int) -> Floats:
    return np.asarray(ndimage.minimum_filter1d(values, reach, mode="nearest", origin=-(reach // 2)))


def _doubt_s(lags_s: Floats, floor_s: Floats, is_last: Bools) -> float:
    """Return how far a piece's soonest packets disagree with each other, or with those of the pieces beside it."""
    late_s = np.sort((lags_s - floor_s)[is_last])[:3]
    return float(max(np.ptp(floor_s), np.ptp(late_s) / 2 if late_s.size else 0))
