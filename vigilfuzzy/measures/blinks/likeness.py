"""Find small blinks by their likeness to the person's larger ones."""

import numpy as np

from vigilfuzzy.core.arrays import Bools
from vigilfuzzy.measures.blinks.deflections import Deflections, around

_SPAN_S = (-0.3, 0.4)
_FEWEST = 5
_ALIKE = 0.88
_LEAST_SHARE = 0.5


def resembles(small: Deflections, known: Deflections, rate: float) -> Bools:
    """Mark the deflections that have the shape of the known blinks, and at least half their usual size."""
    if len(known.peaks) < _FEWEST:
        return np.zeros(len(small.peaks), dtype=bool)
    offsets = np.arange(*(round(edge_s * rate) for edge_s in _SPAN_S))
    line = np.linalg.qr(np.vander(offsets, 2).astype(float))[0]
    waves = around(known.trace, np.concatenate([small.peaks, known.peaks]), offsets)
    waves -= waves @ line @ line.T
    waves /= np.maximum(np.linalg.norm(waves, axis=1, keepdims=True), 1e-12)
    usual = np.median(waves[len(small.peaks) :], axis=0)
    likeness = waves[: len(small.peaks)] @ usual / np.linalg.norm(usual)
    return np.asarray((likeness >= _ALIKE) & (small.amplitudes >= _LEAST_SHARE * np.median(known.amplitudes)))
