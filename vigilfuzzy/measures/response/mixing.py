"""Make a window's channels look like the baseline's, when some have failed or the reference has changed."""

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats

# A channel whose size has changed this much more than the others' has come loose, or gone dead.
_CHANGE_FACTOR = 3.0
_AVERAGED_SHARE = 1e-3
_SHARED, _APART_SHARE = 0.2, 0.2
_RAISED_GAIN = 1.5


def have_changed(covariance_uv2: Floats, usual_uv2: Floats) -> Bools:
    """Mark the channels that have grown or shrunk far more than the rest."""
    ratios = np.sqrt(covariance_uv2.diagonal() / usual_uv2.diagonal())
    usual = np.median(ratios)
    return np.asarray((ratios > _CHANGE_FACTOR * usual) | (ratios < usual / _CHANGE_FACTOR))


def mixing_for(covariance_uv2: Floats, usual_uv2: Floats, used: Bools) -> tuple[Floats, Floats, Floats]:
    """Return the matrix that restores the baseline's channels from those in use, and what it makes of a true wave.

    What is lost is made up by regression on the baseline's covariance. `covariance_uv2` is that of the used channels,
    and the third result is what it would have been in the baseline.
    """
    seen = np.eye(len(used))[used]
    if covariance_uv2.mean() < _AVERAGED_SHARE * covariance_uv2.diagonal().mean():
        # These channels add up to nothing, so they have an average reference.
        seen -= seen.mean(axis=0)
    expected_uv2 = seen @ usual_uv2 @ seen.T
    restoring = usual_uv2 @ seen.T @ np.linalg.pinv(expected_uv2, rtol=1e-9, hermitian=True)
    return restoring, restoring @ seen, expected_uv2


def have_come_apart(covariance_uv2: Floats, usual_uv2: Floats) -> bool:
    """Tell whether channels that shared much now share next to nothing, as when they hold only their own noise."""
    if len(usual_uv2) < 2:
        return False
    usual = _shared(usual_uv2)
    return usual > _SHARED and _shared(covariance_uv2) < _APART_SHARE * usual


def size_of(covariance_uv2: Floats, usual_uv2: Floats) -> float:
    """Return the typical channel's size against its usual one."""
    return float(np.sqrt(np.median(covariance_uv2.diagonal() / usual_uv2.diagonal())))


def likely_gain(noise: float, blinks: float) -> float:
    """Return the gain against the baseline's, from the sizes of the noise and of the blinks (NaN without any).

    Either changes with the person too, so the gain has changed only as far as both have. Noise that has grown by
    itself only widens the error.
    """
    if np.isnan(blinks):
        return float(np.clip(noise, 1e-6, 1))
    least, most = sorted([noise, blinks])
    return max(most, 1e-6) if most < 1 else least if least > _RAISED_GAIN else 1.0


def _shared(covariance_uv2: Floats) -> float:
    """Return the root mean square of the correlations between channels."""
    sizes = np.sqrt(np.maximum(covariance_uv2.diagonal(), 1e-12))
    correlations = covariance_uv2 / np.outer(sizes, sizes)
    return float(np.sqrt(np.mean(correlations[~np.eye(len(sizes), dtype=bool)] ** 2)))
