"""Make a window's channels look like the baseline's, when some have failed or the reference has changed."""

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats

# A channel whose size has changed this much more than the others' has come loose, or gone dead.
_CHANGE_FACTOR = 3.0
_AVERAGED_SHARE = 1e-3


def have_changed(covariance_uv2: Floats, usual_uv2: Floats) -> Bools:
    """Mark the channels that have grown or shrunk far more than the rest."""
    ratios = np.sqrt(covariance_uv2.diagonal() / usual_uv2.diagonal())
    usual = np.median(ratios)
    return np.asarray((ratios > _CHANGE_FACTOR * usual) | (ratios < usual / _CHANGE_FACTOR))


def mixing_for(covariance_uv2: Floats, usual_uv2: Floats, used: Bools) -> tuple[Floats, Floats]:
    """Return the matrix that restores the baseline's channels from those in use, and what it makes of a true wave.

    What is lost is made up by regression on the baseline's covariance. `covariance_uv2` is that of the used channels.
    """
    seen = np.eye(len(used))[used]
    if covariance_uv2.mean() < _AVERAGED_SHARE * covariance_uv2.diagonal().mean():
        # These channels add up to nothing, so they have an average reference.
        seen -= seen.mean(axis=0)
    restoring = usual_uv2 @ seen.T @ np.linalg.pinv(seen @ usual_uv2 @ seen.T, rtol=1e-9, hermitian=True)
    return restoring, restoring @ seen
