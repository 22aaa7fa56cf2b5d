"""Fit a straight line between two clocks from events that both saw, some of which either may have lost."""

from dataclasses import dataclass

import numpy as np

from vigilfuzzy.core.arrays import Floats, Indices

TOLERANCE_S = 0.1
MAX_RESIDUAL_S = 0.04
MAX_DRIFT = 0.012
FEWEST = 5

_ANCHOR_SIZE = 20
_GUESSES_PER_ANCHOR = 3
_EXPLAINED, _FOUND, _RIVAL = 0.8, 0.5, 0.8


@dataclass(frozen=True)
class Fit:
    """A marker's time is `slope` times the log's time plus `offset_s`."""

    slope: float
    offset_s: float
    n_matched: int
    residual_s: float

    def apply(self, log_s: Floats) -> Floats:
        """Return the log's times on the recording's clock."""
        return self.slope * log_s + self.offset_s


def fit_clocks(log_s: Floats, markers_s: Floats) -> Fit | None:
    """Return the one line that explains the markers, or None if none does or several do. Both are sorted."""
    if min(len(log_s), len(markers_s)) < FEWEST:
        return None
    starts = np.unique(np.linspace(0, max(0, len(markers_s) - _ANCHOR_SIZE), 5).astype(int))
    anchors = [markers_s[start : start + _ANCHOR_SIZE] for start in starts]
    fits = [_grow(guess, anchor, log_s, markers_s) for anchor in anchors for guess in _guesses(log_s, anchor)]
    best = max(fits, key=lambda fit: (fit.n_matched, -fit.residual_s))
    # Evenly spaced events fit as well when shifted by one step, and then nothing says which shift is right.
    ends = log_s[[0, -1]]
    rivals = [fit.n_matched for fit in fits if np.abs(fit.apply(ends) - best.apply(ends)).min() > 3 * TOLERANCE_S]
    unique = max(rivals, default=0) <= min(_RIVAL * best.n_matched, best.n_matched - 2)
    return best if unique and explains(best, log_s, markers_s) else None


def explains(fit: Fit, log_s: Floats, markers_s: Floats) -> bool:
    """Tell whether, where the two overlap, most markers are in the log and the log is mostly marked."""
    placed = fit.apply(log_s)
    n_markers, n_logged = (
        np.count_nonzero((own > other[0] - TOLERANCE_S) & (own < other[-1] + TOLERANCE_S))
        for own, other in ((markers_s, placed), (placed, markers_s))
    )
    needed = max(FEWEST, _EXPLAINED * n_markers, _FOUND * n_logged, _FOUND * min(len(log_s), len(markers_s)))
    return bool(fit.n_matched >= needed and fit.residual_s <= MAX_RESIDUAL_S and abs(fit.slope - 1) <= MAX_DRIFT)


def measure_fit(slope: float, offset_s: float, log_s: Floats, markers_s: Floats) -> Fit:
    """Count the markers that a given line explains."""
    logged, marked = _pairs(slope * log_s + offset_s, markers_s)
    errors = markers_s[marked] - (slope * log_s[logged] + offset_s)
    return Fit(slope, offset_s, len(errors), float(np.sqrt(np.mean(errors**2))) if len(errors) else np.inf)


def _guesses(log_s: Floats, anchor: Floats) -> list[tuple[float, float]]:
    """Return the lines, as slope and offset, on which most of a few neighbouring markers meet a logged event."""
    middle, reach = anchor.mean(), max(float(np.ptp(anchor)), 1.0) / 2
    steps = min(20, int(MAX_DRIFT * reach / (TOLERANCE_S / 2)))
    ranked = []
    for slope in 1 + np.linspace(-MAX_DRIFT, MAX_DRIFT, 2 * steps + 1) * bool(steps):
        # Each pairing says which logged time would fall on the anchor's middle. The right ones agree.
        votes = np.sort((log_s[:, np.newaxis] - (anchor - middle) / slope).ravel())
        support = np.searchsorted(votes, votes + TOLERANCE_S) - np.arange(len(votes))
        for at in np.argsort(-support, kind="stable")[: _ANCHOR_SIZE * _GUESSES_PER_ANCHOR]:
            agreeing = votes[at : at + support[at]]
            ranked.append((-support[at], float(np.ptp(agreeing)), float(agreeing.mean()), float(slope)))
    chosen: dict[float, float] = {}
    for _, _, logged_s, slope in sorted(ranked):
        if len(chosen) < _GUESSES_PER_ANCHOR and all(abs(logged_s - other) > 3 * TOLERANCE_S for other in chosen):
            chosen[logged_s] = slope
    return [(slope, middle - slope * logged_s) for logged_s, slope in chosen.items()]


def _grow(line: tuple[float, float], anchor: Floats, log_s: Floats, markers_s: Floats) -> Fit:
    """Refit on ever more markers around the anchor, so that drift is known before it can mislead."""
    (slope, offset_s), reach = line, max(float(np.ptp(anchor)), 1.0) / 2
    while reach < 4 * max(float(np.ptp(markers_s)), 1.0):
        near = markers_s[np.abs(markers_s - anchor.mean()) <= reach]
        logged, marked = _pairs(slope * log_s + offset_s, near)
        if len(logged) >= 3:
            slope, offset_s = np.polyfit(log_s[logged] - log_s[0], near[marked], 1)
            offset_s -= slope * log_s[0]
        reach *= 2
    return measure_fit(float(slope), float(offset_s), log_s, markers_s)


def _pairs(placed_s: Floats, markers_s: Floats) -> tuple[Indices, Indices]:
    """Pair each marker with the nearest logged event within the tolerance, using no event twice."""
    nearest = np.searchsorted((placed_s[1:] + placed_s[:-1]) / 2, markers_s)
    marked = np.flatnonzero(np.abs(placed_s[nearest] - markers_s) <= TOLERANCE_S)
    logged, first = np.unique(nearest[marked], return_index=True)
    return logged, marked[first]
