"""Measure the spectrum of the EEG: the power in each band, and the theta/beta ratio that tells sleep from waking."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from scipy import signal

from vigilfuzzy.core.arrays import Floats, Indices, blocks, detrended, median, within
from vigilfuzzy.core.signals import Signals, Window
from vigilfuzzy.measures.preprocessing import MOSTLY, read_masked

# QinetiQ's study of pilots for the UK Civil Aviation Authority, section 2.4.2.
BANDS_HZ = {"delta": (0.5, 3.0), "theta": (3.0, 7.5), "alpha": (7.5, 13.0), "beta": (13.0, 30.0)}
POWERS = tuple(f"{band}_power_uv2" for band in BANDS_HZ)
# The ratio's beta starts above sleep spindles, and ends below most muscle activity and within what 50 Hz can hold.
THETA_HZ, BETA_HZ = BANDS_HZ["theta"], (15.0, 24.0)
# Most awake adults have a ratio of 1 to 4, and sleep 8 or more, but some children and quiet adults reach 8 awake.
SLOW_RATIO, SLEEP_RATIO = 6.0, 10.0

# The ratio is taken from segments of this length, which are short enough to fit between blinks.
_SEGMENT_S = 1.0
# The undershoot of a blink adds theta for this long after it.
_AFTER_BLINK_S = 0.2
# With fewer segments than the first, those with blinks are used too. More than the second add nothing to a median.
_FEWEST_SEGMENTS, _MOST_SEGMENTS = 10, 1000
# A segment holds movement if its peak-to-peak amplitude is this many times the window's lower quartile.
_MOVEMENT_FACTOR = 2.5
# The top of the beta band has a tenth of the bottom's power or more. Under this share, a low-pass has emptied it.
_FILTERED_SHARE = 0.02
# Less beta power than this is the amplifier's noise.
_DEAD_UV2 = 0.02
# A gentle low-pass under the second takes beta away. One under the first is a header's entry for another sensor.
_CUTTING_HZ = (5.0, 28.0)
# White noise has the same power in each of these bands.
_SHAPE_BANDS_HZ = ((1, 3), (3, 8), (8, 13), (13, 19), (19, 25))
# By chance, the log of their ratio reaches this over the root of the number of segments. It is kept in these limits.
_CHANCE, _FLAT_RATIOS = 5.0, (1.5, 2.5)
# Each segment's power is capped at this many times the median. That mean is steadier than a median, and as robust.
_CAP_FACTOR = 4.0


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
        hz, density = signal.periodogram(epochs[whole], sfreq, window="hann", detrend=detrended)
        powers[:, whole] = [density[:, within(hz, *band_hz)].sum(axis=1) * hz[1] for band_hz in edges]
    return powers


def cuts_beta(signals: Signals) -> bool:
    """Tell whether the recording declares a low-pass that weakens beta. Half the sampling rate is no filter."""
    return _CUTTING_HZ[0] <= signals.lowpass_hz < min(_CUTTING_HZ[1], 0.99 * signals.sfreq / 2)


def theta_over_beta(
    signals: Signals, names: Sequence[str], window: Window, blinks: Indices | None = None, *, eeg_only: bool = False
) -> float:
    """Return the median of the channels' ratios in a window, or NaN. `blinks` holds spans of samples to avoid.

    `eeg_only` leaves out the channels whose spectrum is that of white noise.
    """
    sfreq, own = signals.sfreq, window.samples(signals.sfreq)
    size, stop = round(_SEGMENT_S * sfreq), min(own.stop, signals.n_samples)
    if sfreq <= 2 * BETA_HZ[1] or stop - own.start < size:
        return np.nan
    chosen = _between_blinks(own.start + epoch_starts(stop - own.start, size, size), size, blinks, sfreq)
    ratios = [
        _ratio(blocks(read_masked(signals, [name], own.start, stop)[0], size)[chosen], sfreq, eeg_only)
        for name in names
    ]
    measured = np.array([ratio for ratio in ratios if not np.isnan(ratio)])
    return float(median(measured)) if measured.size else np.nan


def _between_blinks(starts: Indices, size: int, blinks: Indices | None, sfreq: float) -> Indices:
    """Return the numbers of the segments to use."""
    chosen = np.arange(len(starts))
    if blinks is not None:
        begun = np.searchsorted(np.sort(blinks[:, 0]), starts + size)
        ended = np.searchsorted(np.sort(blinks[:, 1]) + _AFTER_BLINK_S * sfreq, starts)
        chosen = chosen[begun == ended] if np.count_nonzero(begun == ended) >= _FEWEST_SEGMENTS else chosen
    return chosen[:: 1 + len(chosen) // _MOST_SEGMENTS]


def _ratio(segments: Floats, sfreq: float, eeg_only: bool) -> float:
    """Divide the median powers of the segments without movement, which adds theta and would read as sleep."""
    hz, fourier, drift_free = _bases(segments.shape[1], sfreq)
    segments = detrended(segments)
    ranges_uv = np.ptp(segments, axis=1)
    whole = np.sort(ranges_uv[~np.isnan(ranges_uv)])
    if len(whole) < MOSTLY * len(segments):
        return np.nan
    quartile_uv = np.interp((len(whole) - 1) / 4, np.arange(len(whole)), whole)
    calm = segments[ranges_uv <= _MOVEMENT_FACTOR * quartile_uv]
    if eeg_only and _is_white(_power(calm, drift_free), hz.round()):
        return np.nan
    power_uv2 = _power(calm, fourier)
    theta, beta = (median(power_uv2[within(hz, *band_hz)].sum(axis=0)) for band_hz in (THETA_HZ, BETA_HZ))
    in_beta = median(power_uv2[within(hz, *BETA_HZ)])
    is_filtered = in_beta[-2:].max() < _FILTERED_SHARE * in_beta[:2].min()
    return np.nan if beta < _DEAD_UV2 or is_filtered else float(theta / beta)


def _power(segments: Floats, waves: Floats) -> Floats:
    """Return frequencies × segments."""
    cosines, sines = np.split(np.square(waves @ segments.T), 2)
    return np.asarray(cosines + sines)


def _is_white(power: Floats, hz: Floats) -> bool:
    """Tell whether the spectrum is flat from 1 to 24 Hz, as that of an open input is and that of EEG is not."""
    spectrum = np.minimum(power, _CAP_FACTOR * median(power)[:, np.newaxis]).mean(axis=1)
    bands = [spectrum[within(hz, *band_hz)].mean() for band_hz in _SHAPE_BANDS_HZ]
    return bool(max(bands) < np.clip(np.exp(_CHANCE / np.sqrt(power.shape[1])), *_FLAT_RATIOS) * min(bands))


@lru_cache(maxsize=4)
def _bases(size: int, sfreq: float) -> tuple[Floats, Floats, Floats]:
    """Return the frequencies from 1 to 24 Hz, and two sets of their cosines and sines.

    The first set gives the Hann periodogram in µV². The second is blind to drift and has equal gain at all
    frequencies, so that white noise is exactly flat.
    """
    cycles = np.arange(1.0, _SHAPE_BANDS_HZ[-1][1])
    taper, line = signal.get_window("hann", size), np.vander(np.linspace(-1, 1, size), 2)
    waves = taper * np.exp(2j * np.pi * np.outer(cycles, np.arange(size)) / size)
    fourier = waves * np.sqrt(2 / (size * np.sum(taper**2)))
    # A line fitted without the taper would turn mains noise into slow waves.
    drift_free = waves - waves @ line @ (np.linalg.pinv(line * taper[:, np.newaxis]) * taper)
    drift_free /= np.linalg.norm(drift_free, axis=1, keepdims=True)
    fourier, drift_free = (np.vstack([each.real, each.imag]) for each in (fourier, drift_free))
    return cycles * sfreq / size, fourier, drift_free
