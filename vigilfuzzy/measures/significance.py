"""Test an ERP against its noise: permutation tests, the P300's amplitude at each latency, and the bootstrap.

Everything here works on arrays of epochs. Nothing that makes a test's features looks at the labels or the signs
that the test permutes, so the tests are exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from vigilfuzzy.core.arrays import Floats, detrended
from vigilfuzzy.core.settings import Settings

# The test of targets against non-targets bins the epochs at this width, which keeps all that lies under 20 Hz.
_BIN_MS = 25.0
# The SDs of the Gaussian waves that it looks for. A speller's waves are narrow, and a child's P300 lasts 0.5 s.
_NARROW_MS, _BROAD_MS = 30.0, 100.0
# Broad waves are sought from this long after the P300 window opens, so that they are not the sensory P2.
_BROAD_FROM_MS = 50.0
# The distance between neighbouring waves, in SDs. A wave between two of them loses 4% of its height.
_SPACING = 0.8
# This share of the noise variance is added, or the filters would chase frequencies that the low-pass has emptied.
_SHRINKAGE = 0.5
# More trials of one kind than this cost time and memory, and add nothing to the test.
_MOST_TRIALS = 1500

# The sign-flip tests smooth the epochs over the width of an N100, and test them at this step.
_SMOOTHING_MS, _TEST_STEP_MS = 40.0, 16.0

# The amplitude profile fits a Gaussian with the SD of an ordinary P300, at this step of latency.
_P300_SD_MS, _PROFILE_STEP_MS = 60.0, 15.0
# The one-sided confidence with which a P300 must be ruled out before an ERP counts as absent.
_CONFIDENCE = 0.99


def difference_p(targets: Floats, nontargets: Floats, times_ms: Floats, settings: Settings) -> tuple[float, float]:
    """Return the p values of the largest difference at any time, and of the largest rise in the P300 window.

    Both arrays are trials × channel groups × times. The labels are permuted, and the statistic is the largest
    output of filters that are matched to narrow and broad waves. The rise is sought in the mean of the groups.
    """
    targets, nontargets = (epochs[:: -(-len(epochs) // _MOST_TRIALS)] for epochs in (targets, nontargets))
    binning, shapes, in_p300 = _filter_bank(tuple(times_ms.tolist()), settings.response_ms, settings.p300_window_ms)
    binned = np.concatenate([epochs.reshape(-1, len(times_ms)) @ binning for epochs in (targets, nontargets)])
    features = _matched(_with_mean(binned.reshape(-1, targets.shape[1], binning.shape[1])), shapes)
    labels = _permuted_labels(len(targets), len(features), settings)
    sums = features.reshape(len(features), -1).T @ labels.T
    rises = sums[-len(shapes) :][in_p300].max(axis=0, initial=0)
    return _p_value(np.maximum(sums.max(axis=0), -sums.min(axis=0))), _p_value(rises)


@lru_cache(maxsize=8)
def _filter_bank(
    times_ms: tuple[float, ...], tested_ms: tuple[float, float], p300_ms: tuple[float, float]
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Return the matrix that bins an epoch, the waves to look for (shapes × bins), and those that are P300s."""
    centres_ms = np.arange(times_ms[0], times_ms[-1], _BIN_MS)
    binning = np.maximum(0, 1 - np.abs(np.array(times_ms)[:, np.newaxis] - centres_ms) / _BIN_MS)
    binning /= np.maximum(binning.sum(axis=0), 1e-12)
    narrow = np.arange(*tested_ms, _SPACING * _NARROW_MS)
    broad = np.arange(p300_ms[0] + _BROAD_FROM_MS, p300_ms[1], _SPACING * _BROAD_MS)
    shapes = np.vstack([gaussians(centres_ms, narrow, _NARROW_MS), gaussians(centres_ms, broad, _BROAD_MS)])
    at_ms = np.concatenate([narrow, broad])
    return binning, shapes - shapes.mean(axis=1, keepdims=True), (at_ms >= p300_ms[0]) & (at_ms <= p300_ms[1])


def _with_mean(epochs: Floats) -> Floats:
    """Add the mean of the channel groups as one more group."""
    return np.concatenate([epochs, epochs.mean(axis=1, keepdims=True)], axis=1) if epochs.shape[1] > 1 else epochs


def _matched(epochs: Floats, shapes: Floats) -> NDArray[np.float32]:
    """Return each shape's standardised height in each trial, with most weight on the frequencies with least noise."""
    centred, n_bins = epochs - epochs.mean(axis=0), epochs.shape[2]
    centred -= (centred @ np.full(n_bins, 1 / n_bins))[..., np.newaxis]
    centred /= np.maximum(np.sqrt(np.vecdot(centred, centred).mean(axis=0) / n_bins), 1e-12)[:, np.newaxis]
    rows = centred.reshape(-1, n_bins)
    # The noise is stationary, so its covariance has one value for each lag, which few trials estimate well.
    lags = np.abs(np.arange(n_bins) - np.arange(n_bins)[:, np.newaxis])
    by_lag = np.bincount(lags.ravel(), (rows.T @ rows).ravel()) / (2 * rows.size)
    by_lag[0] = 2 * by_lag[0] + _SHRINKAGE
    heights = (rows @ np.linalg.solve(by_lag[lags], shapes.T)).reshape(len(epochs), -1)
    spreads = np.sqrt(np.einsum("nf,nf->f", heights, heights) / len(heights))
    return np.asarray(heights / np.maximum(spreads, 1e-12), dtype=np.float32)


def _permuted_labels(n_targets: int, n_trials: int, settings: Settings) -> NDArray[np.float32]:
    """Return permutations × trials, with 1 for a target. The first row holds the true labels."""
    draws = _draws(1 << n_trials.bit_length(), settings.n_permutations, settings.seed)[:, :n_trials]
    cuts = np.partition(draws, n_targets - 1, axis=1)[:, n_targets - 1 : n_targets]
    labels = np.asarray(draws <= cuts, dtype=np.float32)
    labels[0] = np.arange(n_trials) < n_targets
    return labels


@lru_cache(maxsize=8)
def _draws(n_trials: int, n_permutations: int, seed: int) -> NDArray[np.float32]:
    """Return random numbers to rank. Windows of a similar size share them, because drawing them is slow."""
    return np.random.default_rng(seed).random((n_permutations + 1, n_trials), dtype=np.float32)


def _p_value(statistics: NDArray[np.floating]) -> float:
    """Return the share of the permutations that reach the first statistic, which is the observed one."""
    return np.count_nonzero(statistics >= statistics[0] - 1e-6 * abs(statistics[0])) / len(statistics)


def average_p(epochs: Floats, times_ms: Floats, settings: Settings) -> float:
    """Return the p value of the largest average at any time and in any channel group, for want of non-targets.

    Without an ERP, each epoch (trials × groups × times) is as likely as its negative, so its sign is permuted.
    Slow drift is removed first. It is most of the noise, and all that a blink outside an epoch leaves inside it.
    """
    return _p_value(np.abs(_flipped_sums(_with_mean(detrended(epochs)), times_ms, settings)[0]).max(axis=0))


def component_p(epochs: Floats, times_ms: Floats, settings: Settings) -> tuple[float, float]:
    """Return the sign-flip p values of a dip in the N100 window, and of a rise in the P300 window."""
    sums, at_ms = _flipped_sums(epochs[:, np.newaxis], times_ms, settings)

    def rise_p(signed: Floats, window_ms: tuple[float, float]) -> float:
        own = signed[(at_ms >= window_ms[0]) & (at_ms <= window_ms[1])]
        # The flips of few trials leave out each one's mirror image, which matters when the sign does.
        return _p_value(np.concatenate([own.max(axis=0, initial=0), -own.min(axis=0, initial=0)]))

    return rise_p(-sums, settings.n100_window_ms), rise_p(sums, settings.p300_window_ms)


def _flipped_sums(epochs: Floats, times_ms: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """Return the standardised sums as (groups and times) × sign flips, and the times that were tested."""
    step_ms = times_ms[1] - times_ms[0]
    first, last = np.searchsorted(times_ms, settings.response_ms)
    tested = slice(first, last + 1, max(1, round(_TEST_STEP_MS / step_ms)))
    smooth = ndimage.uniform_filter1d(epochs, max(1, round(_SMOOTHING_MS / step_ms)), axis=2)[..., tested]
    # One scale for all times is far steadier than a t value for each when there are only ten trials.
    features = smooth / np.maximum(np.sqrt(np.mean(smooth**2, axis=(0, 2), keepdims=True)), 1e-12)
    flips = _sign_flips(len(epochs), settings.n_permutations, settings.seed)
    return features.reshape(len(epochs), -1).T @ flips.T, times_ms[tested]


@lru_cache(maxsize=64)
def _sign_flips(n_trials: int, n_permutations: int, seed: int) -> Floats:
    """Return permutations × trials, with the unflipped one first. Few trials get all the flips that exist."""
    if 2 ** (n_trials - 1) <= n_permutations + 1:
        flipped = np.arange(2 ** (n_trials - 1))[:, np.newaxis] >> np.arange(n_trials) & 1
    else:
        flipped = np.random.default_rng(seed).integers(2, size=(n_permutations + 1, n_trials))
        flipped[0] = 0
    return np.asarray(1.0 - 2.0 * flipped)


def simes_test(p_values: Floats, alpha: float) -> bool:
    """Tell whether more windows are significant than testing so many explains (Simes 1986, Biometrika 73:751)."""
    ordered = np.sort(p_values[~np.isnan(p_values)])
    return bool(np.any(ordered * len(ordered) <= alpha * np.arange(1, len(ordered) + 1)))


@dataclass(frozen=True)
class Profile:
    """The amplitude of a P300-shaped wave at each of `profile_latencies_ms`, with its standard error."""

    heights_uv: Floats
    errors_uv: Floats
    n_targets: int

    @property
    def upper_limit_uv(self) -> float:
        """The largest P300 that the trials allow: the upper confidence limit at any latency."""
        return float(np.max(self.heights_uv + special.stdtrit(self.n_targets - 1, _CONFIDENCE) * self.errors_uv))

    def minus(self, other: "Profile") -> "Profile":
        """Return the profile of the difference from other trials."""
        return Profile(self.heights_uv - other.heights_uv, np.hypot(self.errors_uv, other.errors_uv), self.n_targets)


def profile_latencies_ms(settings: Settings) -> Floats:
    """Return the latencies at which a profile is taken."""
    return np.arange(*settings.p300_window_ms, _PROFILE_STEP_MS)


def amplitude_profile(epochs: Floats, times_ms: Floats, settings: Settings) -> Profile:
    """Fit the wave to each of trials × times, at each latency."""
    heights = epochs @ _profile_weights(tuple(times_ms.tolist()), settings)
    spreads = heights.std(axis=0, ddof=1) if len(epochs) > 1 else np.full(heights.shape[1], np.nan)
    return Profile(heights.mean(axis=0), spreads / np.sqrt(len(epochs)), len(epochs))


@lru_cache(maxsize=8)
def _profile_weights(times_ms: tuple[float, ...], settings: Settings) -> Floats:
    shapes = detrended(gaussians(np.array(times_ms), profile_latencies_ms(settings), _P300_SD_MS))
    return np.asarray(shapes.T / np.sum(shapes**2, axis=1))


def pooled_profile(profiles: Sequence[Profile]) -> Profile:
    """Return the profile of several sets of trials together."""
    counts = np.array([each.n_targets for each in profiles])
    shares = counts / counts.sum()
    heights_uv, errors_uv = np.array([(each.heights_uv, each.errors_uv) for each in profiles]).transpose(1, 2, 0)
    return Profile(heights_uv @ shares, np.sqrt(errors_uv**2 @ shares**2), int(counts.sum()))


def gaussians(times_ms: Floats, latencies_ms: Floats, sd_ms: float) -> Floats:
    """Return latencies × times: a Gaussian wave of height 1 at each latency."""
    return np.exp(-0.5 * ((times_ms - latencies_ms[:, np.newaxis]) / sd_ms) ** 2)


def bootstrap_averages(epochs: Floats, settings: Settings) -> Floats:
    """Return the averages of bootstrap samples of trials × times."""
    return _bootstrap_weights(len(epochs), settings.n_bootstrap, settings.seed) @ epochs


@lru_cache(maxsize=64)
def _bootstrap_weights(n_trials: int, n_bootstrap: int, seed: int) -> Floats:
    counts = np.random.default_rng(seed).multinomial(n_trials, np.full(n_trials, 1 / n_trials), size=n_bootstrap)
    return counts / n_trials
