"""Fisher's discriminant, from a few hundred trials that have as many features."""

import numpy as np
from scipy import linalg

from vigilfuzzy.core.arrays import Bools, Floats

_LEAST_SHRINKAGE = 1e-3
_RIDGE = 0.05
_LEAST_KEPT = 0.15


def fisher_weights(trials: Floats, is_target: Bools) -> Floats:
    """Return channels × times, scaled so that the trials' projections have a spread of about 1."""
    from sklearn.covariance import ledoit_wolf_shrinkage

    counts = np.bincount(is_target, minlength=2)
    if counts.min() < 2:
        return np.zeros(trials.shape[1:])
    means = np.array([trials[~is_target].mean(axis=0), trials[is_target].mean(axis=0)])
    noise = trials - means[is_target.astype(np.intp)]
    # Shrinkage pulls every channel towards one size, so they start from one.
    scales = np.maximum(noise.std(axis=(0, 2)), 1e-3 * noise.std())[:, np.newaxis]
    rows = (noise / scales).reshape(len(noise), -1)
    shrinkage = max(ledoit_wolf_shrinkage(rows, assume_centered=True), _LEAST_SHRINKAGE)
    covariance = _stationary(rows.T @ rows / len(rows), *trials.shape[1:])
    across_channels = covariance[:: trials.shape[2], :: trials.shape[2]]
    difference = _denoised((means[1] - means[0]) / scales, across_channels, np.sum(1 / counts)).ravel()
    shrunk = (1 - shrinkage) * covariance + shrinkage * np.eye(len(covariance))
    weights = linalg.cho_solve(linalg.cho_factor(shrunk), difference)
    return np.asarray(weights.reshape(trials.shape[1:]) / scales / np.sqrt(weights @ difference))


def _stationary(covariance: Floats, n_channels: int, n_times: int) -> Floats:
    """Give each pair of channels one value for each lag, since the noise does not know when the stimulus came."""
    pairs = covariance.reshape(n_channels, n_times, n_channels, n_times)
    by_lag = np.array([pairs.trace(lag, axis1=1, axis2=3) for lag in range(1 - n_times, n_times)]) / n_times
    lags = np.arange(n_times) - np.arange(n_times)[:, np.newaxis] + n_times - 1
    return np.asarray(by_lag[lags].transpose(2, 0, 3, 1).reshape(covariance.shape))


def _denoised(difference: Floats, across_channels: Floats, variance: float) -> Floats:
    """Damp the parts of a difference wave that noise alone would give. A response has few scalp patterns."""
    colouring = np.linalg.cholesky(across_channels + _RIDGE * np.eye(len(across_channels)))
    patterns, sizes, waves = np.linalg.svd(np.linalg.solve(colouring, difference), full_matrices=False)
    kept = np.maximum(_LEAST_KEPT, 1 - variance * sum(difference.shape) / np.maximum(sizes**2, 1e-12))
    return np.asarray(colouring @ (patterns * sizes * kept) @ waves)
