"""Estimate how far the markers have moved against the EEG since the calibration.

A wireless headset's delay can change by 100 ms or more between two runs, and a discriminant that looks at the
wrong time sees no ERP at all. Attention hardly moves the non-targets' sensory ERP, so it serves as the template.
"""

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.measures.epochs import Segment

# Delays are tried at this step, which is half a bin of the discriminant.
STEP_MS = 20.0
# The times of the template.
SENSORY_MS = np.arange(0.0, 601.0, STEP_MS)
# The delays that are tried.
_DELAYS_MS = np.arange(-200.0, 201.0, STEP_MS)
# A delay is corrected only with this many non-targets, this z, and from this size on.
_FEWEST_TRIALS, _LEAST_Z, _LEAST_MS = 20, 4.0, 30.0


def marker_delay_ms(segment: Segment, nontargets_s: Floats, sensory_uv: Floats, mixing: Floats) -> float:
    """Return how much later than in the calibration the non-targets' ERP comes, or 0 if that is not certain."""
    if len(nontargets_s) < _FEWEST_TRIALS or not sensory_uv.any():
        return 0.0
    times_ms = np.arange(SENSORY_MS[0] + _DELAYS_MS[0], SENSORY_MS[-1] + _DELAYS_MS[-1] + 1, STEP_MS)
    # Slopes, unlike levels, are sharp in time and hold little of the slow noise.
    slopes = np.diff(segment.resampled(nontargets_s, times_ms), axis=1) @ mixing.T
    template = np.diff(sensory_uv) / np.maximum(slopes.var(axis=(0, 1)), 1e-12)[:, np.newaxis]
    fits = sliding_products(slopes, template)
    best, still = int(fits.mean(axis=0).argmax()), len(_DELAYS_MS) // 2
    gains = fits[:, best] - fits[:, still]
    clear = min(_z(fits[:, best]), _z(gains)) >= _LEAST_Z and gains.mean() > fits[:, still].mean()
    delay_ms = _DELAYS_MS[best] + STEP_MS * peak_offset(fits.mean(axis=0), best)
    return float(delay_ms) if clear and abs(delay_ms) >= _LEAST_MS else 0.0


def sliding_products(epochs: Floats, weights: Floats, stride: int = 1) -> Floats:
    """Apply weights (channels × times) to every `stride`th time of trials × times × channels, from each start on."""
    span = stride * (weights.shape[1] - 1) + 1
    banks = np.zeros((epochs.shape[1] - span + 1, *epochs.shape[1:]))
    for shift, bank in enumerate(banks):
        bank[shift : shift + span : stride] = weights.T
    return np.asarray(epochs.reshape(len(epochs), banks[0].size) @ banks.reshape(len(banks), -1).T)


def peak_offset(values: Floats, highest: int) -> float:
    """Return how many steps from the highest value a parabola through it and its neighbours has its peak."""
    if not 0 < highest < len(values) - 1:
        return 0.0
    rise, fall = values[highest] - values[highest - 1], values[highest] - values[highest + 1]
    return float((rise - fall) / (rise + fall) / 2) if rise + fall > 0 else 0.0


def _z(values: Floats) -> float:
    return float(values.mean() / max(values.std(ddof=1), 1e-12) * np.sqrt(len(values)))
