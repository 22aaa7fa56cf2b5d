"""Power in bands of frequency, epoch by epoch."""

from collections.abc import Iterable

import numpy as np
from scipy import signal

from vigilfuzzy.core.arrays import Floats, Indices, blocks

# QinetiQ's study of pilots for the UK Civil Aviation Authority, section 2.4.2.
BANDS_HZ = {"delta": (0.5, 3.0), "theta": (3.0, 7.5), "alpha": (7.5, 13.0), "beta": (13.0, 30.0)}
POWERS = tuple(f"{band}_power_uv2" for band in BANDS_HZ)


def epoch_starts(n_samples: int, size: int, step: float) -> Indices:
    """Return the first sample of each whole epoch of `size` samples. The step need be no whole number."""
    return np.round(np.arange(0, n_samples - size + 0.5, step)).astype(np.intp)


def epochs_of(samples: Floats, sfreq: float, epoch_s: float) -> Floats:
    """Return whole epochs × samples. Each starts on its own time, even if the rate is no whole number."""
    size = round(epoch_s * sfreq)
    if size == epoch_s * sfreq:
        return blocks(samples, size)
    starts = epoch_starts(len(samples), size, epoch_s * sfreq)
    return np.asarray(samples[starts[:, np.newaxis] + np.arange(size)])


def band_powers(epochs: Floats, sfreq: float, bands_hz: Iterable[tuple[float, float]]) -> Floats:
    """Return bands × epochs in µV², with NaN for an epoch that has a missing sample."""
    edges = list(bands_hz)
    powers = np.full((len(edges), len(epochs)), np.nan)
    if (whole := ~np.isnan(epochs).any(axis=1)).any():
        hz, density = signal.periodogram(epochs[whole], sfreq, window="hann", detrend="linear")
        powers[:, whole] = [density[:, (hz >= low) & (hz < high)].sum(axis=1) * hz[1] for low, high in edges]
    return powers
