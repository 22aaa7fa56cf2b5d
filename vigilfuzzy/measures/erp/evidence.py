"""Test a window's response against its own noise, and resample its trials."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.settings import Settings

_SMOOTHING_MS = 40.0
_TEST_STEP_MS = 16.0


def response_p(trials: Floats, times_ms: Floats, settings: Settings) -> float:
    """Return the chance that noise alone gives so large an average, at any time and in any channel group.

    Without a response, each trial (trials × groups × times) is as likely upside down, so random sign flips
    give the distribution of the largest standardised average.
    """
    features, _ = _features(detrended(trials, times_ms), times_ms, settings)
    return share_as_large(np.abs(_flipped_sums(features, settings)).max(axis=1))


def component_p(waves: Floats, times_ms: Floats, settings: Settings) -> tuple[float, float]:
    """Return the same chance for a dip below the baseline in the N100's window, and for a rise in the P300's."""
    features, at_ms = _features(waves[:, np.newaxis], times_ms, settings)
    sums = _flipped_sums(features, settings)
    # The patterns of few trials leave out each one's mirror image, which matters when the sign does.
    sums = np.concatenate([sums, -sums])
    dips, rises = (
        (at_ms >= start) & (at_ms <= end) for start, end in (settings.n100_window_ms, settings.p300_window_ms)
    )
    deepest, highest = (-sums[:, dips]).max(axis=1, initial=0), sums[:, rises].max(axis=1, initial=0)
    return share_as_large(deepest), share_as_large(highest)


def _flipped_sums(features: Floats, settings: Settings) -> Floats:
    return _sign_flips(len(features), settings.n_permutations, settings.seed) @ features.reshape(len(features), -1)


def share_as_large(largest: Floats) -> float:
    """Return the share of the patterns that reach the first, which is the unflipped one."""
    return float(np.mean(largest >= largest[0] - 1e-6 * abs(largest[0])))


def _features(trials: Floats, times_ms: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """Return the values to test and their times. A trial and its negative are treated alike, so the test is exact."""
    if trials.shape[1] > 1:
        trials = np.concatenate([trials, trials.mean(axis=1, keepdims=True)], axis=1)
    step_ms = times_ms[1] - times_ms[0]
    smooth = ndimage.uniform_filter1d(trials, max(1, round(_SMOOTHING_MS / step_ms)), axis=2)
    first, last = np.searchsorted(times_ms, settings.response_ms)
    tested = slice(first, last + 1, max(1, round(_TEST_STEP_MS / step_ms)))
    # One scale for all times is far steadier than a t value for each when there are only ten trials.
    scale = np.sqrt(np.mean(smooth[..., tested] ** 2, axis=(0, 2), keepdims=True))
    return smooth[..., tested] / np.maximum(scale, 1e-12), times_ms[tested]


def detrended(waves: Floats, times_ms: Floats) -> Floats:
    """Remove slow drift, which is most of the noise, and all that a blink outside a trial leaves inside it."""
    line = np.array([np.ones_like(times_ms), times_ms - times_ms.mean()])
    line /= np.linalg.norm(line, axis=1, keepdims=True)
    return np.asarray(waves - waves @ line.T @ line)


@lru_cache(maxsize=64)
def _sign_flips(n_trials: int, n_permutations: int, seed: int) -> Floats:
    """Return patterns × trials, with the unflipped pattern first. Few trials get every pattern there is."""
    if 2 ** (n_trials - 1) <= n_permutations + 1:
        flipped = np.arange(2 ** (n_trials - 1))[:, np.newaxis] >> np.arange(n_trials) & 1
    else:
        flipped = np.random.default_rng(seed).integers(2, size=(n_permutations + 1, n_trials))
        flipped[0] = 0
    return np.asarray(1.0 - 2.0 * flipped)


def bumps(times_ms: Floats, latencies_ms: Floats, spread_ms: float) -> Floats:
    """Return latencies × times: a Gaussian wave of height 1 at each latency."""
    return np.exp(-0.5 * ((times_ms - latencies_ms[:, np.newaxis]) / spread_ms) ** 2)


def beyond_chance(p_values: Floats, alpha: float) -> bool:
    """Tell whether more windows pass than testing so many would explain (Simes 1986, Biometrika 73:751)."""
    ordered = np.sort(p_values[~np.isnan(p_values)])
    return bool(np.any(ordered * len(ordered) <= alpha * np.arange(1, len(ordered) + 1)))


def resampled_averages(waves: Floats, settings: Settings) -> Floats:
    """Return the averages of bootstrap samples of the trials (trials × times)."""
    return _bootstrap_weights(len(waves), settings.n_bootstrap, settings.seed) @ waves


@lru_cache(maxsize=64)
def _bootstrap_weights(n_trials: int, n_bootstrap: int, seed: int) -> Floats:
    counts = np.random.default_rng(seed).multinomial(n_trials, np.full(n_trials, 1 / n_trials), size=n_bootstrap)
    return counts / n_trials
