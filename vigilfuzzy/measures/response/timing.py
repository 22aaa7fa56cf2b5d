"""Notice that the markers have moved against the EEG, by the sensory response that every stimulus gets.

A wireless headset's delay can change by 100 ms or more between two runs, and a discriminant that looks at the
wrong time sees no response at all. Attention hardly moves the non-targets' response, so it serves as the ruler.
"""

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.measures.response.stretch import Stretch

STEP_MS = 20.0
SENSORY_MS = np.arange(0.0, 601.0, STEP_MS)

_SHIFTS_MS = np.arange(-200.0, 201.0, STEP_MS)
_FEWEST = 20
_SURE_Z = 4.0
_LEAST_MS = 30.0


def marker_shift_ms(stretch: Stretch, others_s: Floats, sensory_uv: Floats, mixing: Floats) -> float:
    """Return how much later than in the baseline the non-targets' response comes, or 0 if that is not certain."""
    if len(others_s) < _FEWEST or not sensory_uv.any():
        return 0.0
    times_ms = np.arange(SENSORY_MS[0] + _SHIFTS_MS[0], SENSORY_MS[-1] + _SHIFTS_MS[-1] + 1, STEP_MS)
    # Slopes, unlike levels, are sharp in time and hold little of the slow noise.
    slopes = np.diff(mixing @ stretch.at(others_s, times_ms))
    ruler = np.diff(sensory_uv) / np.maximum(slopes.var(axis=(0, 2)), 1e-12)[:, np.newaxis]
    fits = sliding_products(slopes, ruler)
    best, still = int(fits.mean(axis=0).argmax()), len(_SHIFTS_MS) // 2
    gains = fits[:, best] - fits[:, still]
    clear = min(_z(fits[:, best]), _z(gains)) >= _SURE_Z and gains.mean() > fits[:, still].mean()
    shift_ms = _SHIFTS_MS[best] + STEP_MS * top_offset(fits.mean(axis=0), best)
    return float(shift_ms) if clear and abs(shift_ms) >= _LEAST_MS else 0.0


def sliding_products(trials: Floats, weights: Floats, stride: int = 1) -> Floats:
    """Return trials × shifts: weights (channels × times) applied to every `stride`th time, from each start on."""
    span = stride * (weights.shape[1] - 1) + 1
    banks = np.zeros((trials.shape[2] - span + 1, *trials.shape[1:]))
    for shift, bank in enumerate(banks):
        bank[:, shift : shift + span : stride] = weights
    return np.asarray(trials.reshape(len(trials), banks[0].size) @ banks.reshape(len(banks), -1).T)


def top_offset(values: Floats, top: int) -> float:
    """Return how many steps from the highest value a parabola through it and its neighbours has its top."""
    if not 0 < top < len(values) - 1:
        return 0.0
    rise, fall = values[top] - values[top - 1], values[top] - values[top + 1]
    return float((rise - fall) / (rise + fall) / 2) if rise + fall > 0 else 0.0


def _z(values: Floats) -> float:
    return float(values.mean() / max(values.std(ddof=1), 1e-12) * np.sqrt(len(values)))
