"""How far the EEG has slowed towards sleep: theta power over beta power."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft, signal

from vigilfuzzy.core.arrays import Floats, Indices, within
from vigilfuzzy.core.signals import Signals, Window
from vigilfuzzy.measures.quality import mask_faults
from vigilfuzzy.measures.rhythms.spectra import BANDS_HZ, epoch_starts

# Alpha is left out, as alert people can have much of it. Beta starts above the spindles of sleep, and ends
# below most muscle and within what a 50 Hz file holds.
THETA_HZ, BETA_HZ = BANDS_HZ["theta"], (15.0, 24.0)
# Most awake adults lie at 1 to 4 and sleep at 8 or more, but some children and quiet adults reach 8 awake.
SLOW_RATIO, SLEEP_RATIO = 6.0, 10.0

_RARE_PER_MIN = 4.0
_SEGMENT_S = 1.0
_AFTER_BLINK_S = 0.2
_FEWEST, _MOST = 10, 1000
_MOVEMENT_FACTOR = 2.5
# The top of the beta band has a tenth of the bottom's power or more, unless a low-pass has emptied it.
_FILTERED_SHARE = 0.02
_DEAD_UV2 = 0.02
# In white noise these bands are alike, but for chance, which shrinks with the root of the number of segments.
_SHAPE_BANDS_HZ = ((1, 3), (3, 8), (8, 13), (13, 19), (19, 25))
_CHANCE, _FLAT_RATIOS = 5.0, (1.5, 2.5)
_CAP_FACTOR = 4.0
# A gentle low-pass under the second takes beta away. One under the first is a header's entry for another sensor.
_CUTTING_HZ = (5.0, 28.0)


def looks_asleep(ratio: float, blinks_per_min: float) -> bool:
    """Tell whether the EEG is very slow, or is slow in someone who is not seen to blink."""
    return bool(ratio >= (SLEEP_RATIO if blinks_per_min >= _RARE_PER_MIN else SLOW_RATIO))


def cuts_beta(signals: Signals) -> bool:
    """Tell whether the recording declares a low-pass that weakens beta. Half the sampling rate is no filter."""
    return _CUTTING_HZ[0] <= signals.lowpass_hz < min(_CUTTING_HZ[1], 0.99 * signals.sfreq / 2)


def theta_over_beta(
    signals: Signals, names: Sequence[str], window: Window, blinks: Indices, *, eeg_only: bool = False
) -> float:
    """Return the median of the channels' ratios in a window, or NaN. `blinks` holds spans of samples to avoid.

    `eeg_only` leaves out the channels whose spectrum is that of white noise.
    """
    sfreq, own = signals.sfreq, window.samples(signals.sfreq)
    if sfreq <= 2 * BETA_HZ[1]:
        return np.nan
    size = round(_SEGMENT_S * sfreq)
    starts = own.start + epoch_starts(min(own.stop, signals.n_samples) - own.start, size, size)
    begun = np.searchsorted(np.sort(blinks[:, 0]), starts + size)
    ended = np.searchsorted(np.sort(blinks[:, 1]) + _AFTER_BLINK_S * sfreq, starts)
    between = starts[begun == ended]
    starts = between if len(between) >= _FEWEST else starts
    starts = starts[:: 1 + len(starts) // _MOST]
    ratios = []
    for name in names:
        samples = signals.read([name], own.start, own.stop)
        mask_faults(samples, sfreq)
        ratios.append(_ratio(samples[0, starts[:, np.newaxis] - own.start + np.arange(size)], sfreq, eeg_only))
    measured = [ratio for ratio in ratios if not np.isnan(ratio)]
    return float(np.median(measured)) if measured else np.nan


def _ratio(segments: Floats, sfreq: float, eeg_only: bool) -> float:
    """Divide the median powers of the calm segments. Blinks and movement add theta, and would read as sleep."""
    whole = segments[~np.isnan(segments).any(axis=1)]
    if not len(whole) or len(whole) < len(segments) / 2:
        return np.nan
    line = np.linalg.qr(np.vander(np.arange(whole.shape[1], dtype=float), 2))[0]
    whole -= whole @ line @ line.T
    swings = np.ptp(whole, axis=1)
    calm = whole[swings <= _MOVEMENT_FACTOR * np.percentile(swings, 25)]
    if eeg_only and _is_white(calm, sfreq):
        return np.nan
    taper = signal.get_window("hann", calm.shape[1])
    hz = fft.rfftfreq(len(taper), 1 / sfreq)
    power_uv2 = 2 * np.abs(fft.rfft(calm * taper)) ** 2 / (len(taper) * np.sum(taper**2))
    theta, beta = (np.median(power_uv2[:, within(hz, *band_hz)].sum(axis=1)) for band_hz in (THETA_HZ, BETA_HZ))
    return np.nan if beta < _DEAD_UV2 or _is_filtered(power_uv2, hz) else float(theta / beta)


def _is_filtered(power_uv2: Floats, hz: Floats) -> bool:
    """Tell whether a low-pass has emptied the top of the beta band."""
    beta = np.median(power_uv2[:, within(hz, *BETA_HZ)], axis=0)
    return bool(beta[-2:].max() < _FILTERED_SHARE * beta[:2].min())


def _is_white(segments: Floats, sfreq: float) -> bool:
    """Tell whether the spectrum is flat from 1 to 24 Hz, as an open input's is and no EEG's."""
    hz, waves = _unit_waves(segments.shape[1], sfreq)
    power = np.sum((segments @ waves) ** 2, axis=0)
    # A capped mean is steadier than a median, and as deaf to pops.
    spectrum = np.minimum(power, _CAP_FACTOR * np.median(power, axis=0)).mean(axis=0)
    bands = [spectrum[within(hz, *band_hz)].mean() for band_hz in _SHAPE_BANDS_HZ]
    return bool(max(bands) < np.clip(np.exp(_CHANCE / np.sqrt(len(segments))), *_FLAT_RATIOS) * min(bands))


@lru_cache(maxsize=4)
def _unit_waves(size: int, sfreq: float) -> tuple[Floats, Floats]:
    """Return frequencies, and their cosines and sines (2 × samples × frequencies), blind to drift and of equal gain."""
    hz = np.arange(1.0, _SHAPE_BANDS_HZ[-1][1])
    taper, line = signal.get_window("hann", size), np.vander(np.linspace(-1, 1, size), 2)
    waves = taper * np.exp(2j * np.pi * np.outer(hz, np.arange(size)) / sfreq)
    # A line fitted without the taper would turn mains hum into slow waves.
    waves -= waves @ line @ (np.linalg.pinv(line * taper[:, np.newaxis]) * taper)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    return hz, np.array([waves.real.T, waves.imag.T])
