"""Test whether the targets' response differs from the non-targets', by permuting their labels."""

from functools import lru_cache

import numpy as np
from scipy import linalg

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.measures.erp.evidence import bumps, share_as_large

_BIN_MS = 25.0
# A speller's waves are narrow, and a child's P300 lasts half a second.
_NARROW_MS, _BROAD_MS = 30.0, 100.0
_BROAD_FROM_MS = 50.0
_SPACING = 0.8
# Of the noise's variance. Without it, the filters would chase the frequencies that the low-pass has emptied.
_SHRINKAGE = 0.5
# Beyond this, more trials cost time and memory and tell no more.
_MOST_TRIALS = 1500


def difference_p(targets: Floats, others: Floats, times_ms: Floats, settings: Settings) -> tuple[float, float]:
    """Return the chance that noise gives so large a difference anywhere, and so large a rise in the P300's window.

    Both arrays are trials × groups × times; the rise is sought in the mean of the groups. Nothing that makes
    the features looks at the labels, so the test is exact.
    """
    targets, others = (trials[:: -(-len(trials) // _MOST_TRIALS)] for trials in (targets, others))
    centres_ms = np.arange(times_ms[0], times_ms[-1], _BIN_MS)
    binning = np.maximum(0, 1 - np.abs(times_ms[:, np.newaxis] - centres_ms) / _BIN_MS)
    binning /= np.maximum(binning.sum(axis=0), 1e-12)
    binned = np.concatenate([np.tensordot(trials, binning, 1) for trials in (targets, others)])
    if binned.shape[1] > 1:
        binned = np.concatenate([binned, binned.mean(axis=1, keepdims=True)], axis=1)
    shapes, latencies_ms = _shapes(centres_ms, settings)
    features = _matched(binned, shapes).astype(np.float32)
    labels = _labels(len(targets), len(features), settings)
    sums = (features.reshape(len(features), -1).T @ labels.T).reshape(*features.shape[1:], len(labels))
    in_p300 = (latencies_ms >= settings.p300_window_ms[0]) & (latencies_ms <= settings.p300_window_ms[1])
    rises = sums[-1, in_p300].max(axis=0, initial=0)
    return share_as_large(np.abs(sums).max(axis=(0, 1))), share_as_large(rises)


def _shapes(times_ms: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """Return the waves to look for, as shapes × times, and their latencies."""
    (first_ms, last_ms), p300_ms = settings.response_ms, settings.p300_window_ms
    narrow = np.arange(first_ms, last_ms, _SPACING * _NARROW_MS)
    broad = np.arange(p300_ms[0] + _BROAD_FROM_MS, p300_ms[1], _SPACING * _BROAD_MS)
    shapes = np.vstack([bumps(times_ms, narrow, _NARROW_MS), bumps(times_ms, broad, _BROAD_MS)])
    return shapes - shapes.mean(axis=1, keepdims=True), np.concatenate([narrow, broad])


def _matched(trials: Floats, shapes: Floats) -> Floats:
    """Return each shape's standardised height in each trial, weighting most the frequencies with least noise."""
    centred = trials - trials.mean(axis=0)
    centred -= centred.mean(axis=2, keepdims=True)
    centred /= np.maximum(centred.std(axis=(0, 2), keepdims=True), 1e-12)
    rows = centred.reshape(-1, centred.shape[2])
    products = rows.T @ rows
    # The noise is stationary, so one value for each lag will do, and few trials give it well.
    by_lag = np.array([products.trace(lag) for lag in range(len(products))]) / rows.size
    by_lag[0] += _SHRINKAGE
    heights = (rows @ np.linalg.solve(linalg.toeplitz(by_lag), shapes.T)).reshape(*centred.shape[:2], -1)
    return np.asarray(heights / np.maximum(heights.std(axis=0), 1e-12))


def _labels(n_targets: int, n_trials: int, settings: Settings) -> Floats:
    """Return patterns × trials, with 1 for a target. The first pattern is the true one."""
    draws = _draws(1 << n_trials.bit_length(), settings.n_permutations, settings.seed)[:, :n_trials]
    cuts = np.partition(draws, n_targets - 1, axis=1)[:, n_targets - 1 : n_targets]
    labels = np.asarray(draws <= cuts, dtype=np.float32)
    labels[0] = np.arange(n_trials) < n_targets
    return labels  # type: ignore[return-value]


@lru_cache(maxsize=8)
def _draws(n_trials: int, n_permutations: int, seed: int) -> Floats:
    """Return random numbers to rank. They are shared by windows of like size, as drawing them is the slow part."""
    return np.random.default_rng(seed).random((n_permutations + 1, n_trials), dtype=np.float32)  # type: ignore[return-value]
