"""Background EEG."""

import numpy as np
from scipy import fft

from vigilfuzzy.core.arrays import Floats

# Amplifiers for EEG pass little below this.
_LOWEST_HZ = 0.3


def pink_noise(rng: np.random.Generator, n_channels: int, n_samples: int, sfreq: float, exponent: float = 1) -> Floats:
    """Return noise of unit variance whose power falls as 1/f, or as another power of f."""
    hz = fft.rfftfreq(fft.next_fast_len(n_samples), 1 / sfreq)
    return _shaped(rng, (n_channels, n_samples), np.maximum(hz, _LOWEST_HZ) ** (-exponent / 2))


def rhythm(rng: np.random.Generator, n_samples: int, sfreq: float, centre_hz: float) -> Floats:
    """Return a rhythm of unit variance that waxes and wanes about once a second."""
    hz = fft.rfftfreq(fft.next_fast_len(n_samples), 1 / sfreq)
    wave: Floats = _shaped(rng, (1, n_samples), np.exp(-0.5 * ((hz - centre_hz) / 0.5) ** 2))[0]
    return wave


def _shaped(rng: np.random.Generator, shape: tuple[int, int], gain: Floats) -> Floats:
    spectrum = rng.standard_normal((shape[0], len(gain), 2)).view(complex)[..., 0] * gain
    noise: Floats = fft.irfft(spectrum, fft.next_fast_len(shape[1]))[:, : shape[1]]
    return np.asarray(noise / noise.std(axis=1, keepdims=True))
