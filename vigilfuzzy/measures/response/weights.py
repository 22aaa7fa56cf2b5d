"""Fisher's discriminant, from a few hundred trials that have as many features."""

import numpy as np
from scipy import linalg

from vigilfuzzy.core.arrays import Bools, Floats

_LEAST_SHRINKAGE = 1e-3


def fisher_weights(trials: Floats, is_target: Bools) -> Floats:
    """Return channels × times, scaled so that the trials' projections have a spread of about 1."""
    from sklearn.covariance import ledoit_wolf_shrinkage

    if np.bincount(is_target, minlength=2).min() < 2:
        return np.zeros(trials.shape[1:])
    means = np.array([trials[~is_target].mean(axis=0), trials[is_target].mean(axis=0)])
    noise = trials - means[is_target.astype(np.intp)]
    # Shrinkage pulls every channel towards one size, so they start from one.
    scales = np.maximum(noise.std(axis=(0, 2)), 1e-3 * noise.std())[:, np.newaxis]
    rows = (noise / scales).reshape(len(noise), -1)
    shrinkage = max(ledoit_wolf_shrinkage(rows, assume_centered=True), _LEAST_SHRINKAGE)
    covariance = _stationary(rows.T @ rows / len(rows), *trials.shape[1:])
    difference = ((means[1] - means[0]) / scales).ravel()
    shrunk = (1 - shrinkage) * covariance + shrinkage * np.eye(len(covariance))
    weights = linalg.cho_solve(linalg.cho_factor(shrunk), difference)
    return np.asarray(weights.reshape(trials.shape[1:]) / scales / np.sqrt(weights @ difference))


def _stationary(covariance: Floats, n_channels: int, n_times: int) -> Floats:
    """Give each pair of channels one value for each lag, since the noise does not know when the stimulus came."""
    pairs = covariance.reshape(n_channels, n_times, n_channels, n_times)
    by_lag = np.array([pairs.trace(lag, axis1=1, axis2=3) for lag in range(1 - n_times, n_times)]) / n_times
    lags = np.arange(n_times) - np.arange(n_times)[:, np.newaxis] + n_times - 1
    return np.asarray(by_lag[lags].transpose(2, 0, 3, 1).reshape(covariance.shape))
