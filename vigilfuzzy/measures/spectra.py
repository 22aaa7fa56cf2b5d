"""Measure the spectrum of the EEG: the power in each band, the alpha share and the theta/beta ratio.

The alpha share rises in early drowsiness, and the theta/beta ratio in sleep. Both are taken from the seconds without
blinks or movement, and only from channels whose signal looks like EEG.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from vigilfuzzy.core.arrays import Bools, Floats, Indices, blocks, detrended, median, quantile, within
from vigilfuzzy.core.signals import Signals, Window
from vigilfuzzy.measures.preprocessing import MOSTLY, read_masked

# QinetiQ's study of pilots for the UK Civil Aviation Authority, section 2.4.2.
BANDS_HZ = {"delta": (0.5, 3.0), "theta": (3.0, 7.5), "alpha": (7.5, 13.0), "beta": (13.0, 30.0)}
POWERS = tuple(f"{band}_power_uv2" for band in BANDS_HZ)
# The ratio's beta starts above sleep spindles, and ends below most muscle activity and within what 50 Hz can hold.
THETA_HZ, BETA_HZ = BANDS_HZ["theta"], (15.0, 24.0)
# The alpha share is this band's part of the power in the second, which also holds theta and beta.
_ALPHA_HZ, _SHARE_HZ = BANDS_HZ["alpha"], (THETA_HZ[0], BETA_HZ[1])
# Most awake adults have a ratio of 1 to 4, and sleep 8 or more, but some children and quiet adults reach 8 awake.
SLOW_RATIO, SLEEP_RATIO = 6.0, 10.0
# Where the EEG is slow, some of its waves pass for blinks. This many blinks per minute show open eyes even then.
OPEN_EYES_IF_SLOW_PER_MIN = 4.0
# From this multiple of the baseline's theta/beta ratio on, an EEG has slowed as in light sleep.
SLOWED_FACTOR = 1.9
# In N2, the power at 1 and 2 Hz is at most 1.5 times that of theta. With electrode drift it is twice, or more.
DRIFT_FACTOR = 1.75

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
# The kurtosis of a second of EEG has a median under 4.4 and an upper quartile under 6.1. That of an ECG exceeds these.
_PULSE_KURTOSIS = (5.0, 8.0)
# The power at the spectral peak varies between seconds by 60% of its mean or more in EEG. A generator's varies less.
_STEADY_SHARE = 0.3
# In waking and in sleep, 5 to 7.5 Hz holds a quarter of theta or more. With less than this share, the theta is only the
# flank of slower movement or drift.
_UPPER_THETA_HZ, _UPPER_THETA_SHARE = (5.0, THETA_HZ[1]), 0.17
# Standard errors come from this many consecutive batches of seconds, because neighbouring seconds are alike.
_BATCHES = 8
# What is kept of each second. Its powers have this much added, so that their ratios and logarithms are finite.
_SECOND_BANDS_HZ = {
    "delta": (0, THETA_HZ[0]),
    "theta": THETA_HZ,
    "beta": BETA_HZ,
    "alpha": _ALPHA_HZ,
    "total": _SHARE_HZ,
}
_SECOND = np.dtype(
    [*((name, float) for name in ("time_s", *_SECOND_BANDS_HZ)), ("is_calm", bool), ("counts_for_alpha", bool)]
)
_TINY_UV2 = 1e-12

NO_SIGNAL = "the signal is flat, mostly missing, or without activity in the beta band (15-24 Hz)"


@dataclass(frozen=True)
class Spectrum:
    """A window's theta/beta ratio and alpha share, from one channel or from several.

    Attributes
    ----------
    ratio_error, alpha_error : float
        The standard errors of their logarithms.
    delta_over_theta : float
        The power at 1 and 2 Hz divided by that of theta, which is high for drift.
    channels : dict
        The ratio and the alpha share of each channel that they are from.
    seconds : dict
        For each of those channels, a record of each second: its middle `time_s`, the powers `delta`, `theta`, `beta`,
        `alpha` and `total`, and the flags `is_calm` and `counts_for_alpha`.
    remark : str
        Why they are missing, or that other channels replaced the usual ones.
    is_steady : bool
        The signal is a generator's. Its values are kept, as a check of the equipment, but must not be scored.
    """

    ratio: float = np.nan
    alpha_share_pct: float = np.nan
    ratio_error: float = np.nan
    alpha_error: float = np.nan
    delta_over_theta: float = np.nan
    channels: dict[str, tuple[float, float]] = field(default_factory=dict)
    seconds: dict[str, NDArray[np.void]] = field(default_factory=dict, compare=False)
    remark: str = ""
    is_steady: bool = False

    @property
    def is_eeg(self) -> bool:
        """Whether the values are those of EEG."""
        return bool(self.channels) and not self.is_steady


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


def channel_spectrum(
    signals: Signals, name: str, window: Window, blinks: Indices | None = None, *, eeg_only: bool = False
) -> Spectrum:
    """Measure one channel in a window. `blinks` holds spans of samples to avoid, and `eeg_only` checks the signal."""
    sfreq, own = signals.sfreq, window.samples(signals.sfreq)
    size, stop = round(_SEGMENT_S * sfreq), min(own.stop, signals.n_samples)
    if sfreq <= 2 * BETA_HZ[1] or stop - own.start < size:
        return Spectrum(remark=NO_SIGNAL)
    starts = own.start + epoch_starts(stop - own.start, size, size)
    inside = np.flatnonzero(window.holds((starts + size / 2) / sfreq))
    chosen = inside[_between_blinks(starts[inside], size, blinks, sfreq)]
    segments = detrended(blocks(read_masked(signals, [name], own.start, stop)[0], size)[chosen])
    ranges_uv = np.ptp(segments, axis=1)
    whole = ranges_uv[~np.isnan(ranges_uv)]
    if len(whole) < MOSTLY * len(segments):
        return Spectrum(remark=NO_SIGNAL)
    is_calm = ranges_uv <= _MOVEMENT_FACTOR * quantile(whole, 1 / 4)
    hz, fourier, drift_free = _bases(size, sfreq)
    power_uv2 = _power(segments, fourier)
    if eeg_only and (problem := _why_not_eeg(segments[is_calm], power_uv2[:, is_calm], hz, drift_free)):
        return Spectrum(remark=problem)
    seconds = _second_records((starts[chosen] + size / 2) / sfreq, power_uv2, hz, is_calm)
    delta, theta, beta = (seconds[band][is_calm] for band in ("delta", "theta", "beta"))
    in_beta = median(power_uv2[within(hz, *BETA_HZ)][:, is_calm])
    if median(beta) < _DEAD_UV2 or in_beta[-2:].max() < _FILTERED_SHARE * in_beta[:2].min():
        return Spectrum(remark=NO_SIGNAL)
    alpha, total = (seconds[band][seconds["counts_for_alpha"]] for band in ("alpha", "total"))
    ratio, share_pct = float(median(theta) / median(beta)), float(100 * alpha.sum() / total.sum())
    at_peak = power_uv2[power_uv2[:, is_calm].sum(axis=1).argmax(), is_calm]
    is_steady = eeg_only and len(at_peak) >= _FEWEST_SEGMENTS and at_peak.std() < _STEADY_SHARE * at_peak.mean()
    delta_over_theta = float(median(delta) / median(theta))
    errors = _log_error(theta, beta), _log_error(alpha, total)
    channels = {name: (ratio, share_pct)}
    return Spectrum(ratio, share_pct, *errors, delta_over_theta, channels, {name: seconds}, is_steady=bool(is_steady))


def _second_records(times_s: Floats, power_uv2: Floats, hz: Floats, is_calm: Bools) -> NDArray[np.void]:
    seconds = np.empty(len(times_s), _SECOND)
    for band, band_hz in _SECOND_BANDS_HZ.items():
        seconds[band] = power_uv2[within(hz, *band_hz)].sum(axis=0) + _TINY_UV2
    seconds["time_s"], seconds["is_calm"] = times_s, is_calm
    # A burst of alpha can be as large as a movement, and is what the share is meant to show.
    seconds["counts_for_alpha"] = is_calm | (seconds["alpha"] > MOSTLY * power_uv2.sum(axis=0))
    return seconds


def may_be_drift(relative_ratio: Floats | float, delta_over_theta: Floats | float) -> Bools:
    """Mark slow activity that may be drift, which raises the theta/beta ratio as sleep does but delta far more."""
    return np.asarray((relative_ratio >= SLOWED_FACTOR) & (delta_over_theta >= DRIFT_FACTOR))


def _log_error(numerators: Floats, denominators: Floats) -> float:
    """Return the standard error of the logarithm of a ratio of powers."""
    if (count := min(_BATCHES, len(numerators))) < 2:
        return np.nan
    firsts = np.arange(count) * len(numerators) // count
    logs = np.log(np.add.reduceat(numerators, firsts) / np.add.reduceat(denominators, firsts))
    return float(logs.std(ddof=1) / np.sqrt(count))


def median_spectrum(spectra: Sequence[Spectrum], remark: str) -> Spectrum:
    """Return the median over channels. Neighbouring channels share their noise, so the errors do not shrink."""
    names = ("ratio", "alpha_share_pct", "ratio_error", "alpha_error", "delta_over_theta")
    medians = {name: float(median(np.array([getattr(each, name) for each in spectra]))) for name in names}
    channels = {name: values for each in spectra for name, values in each.channels.items()}
    seconds = {name: values for each in spectra for name, values in each.seconds.items()}
    if is_steady := any(each.is_steady for each in spectra):
        remark = "the signal is a steady wave, like a test signal and unlike EEG"
    return Spectrum(**medians, channels=channels, seconds=seconds, remark=remark, is_steady=is_steady)


def _between_blinks(starts: Indices, size: int, blinks: Indices | None, sfreq: float) -> Indices:
    """Return the numbers of the segments to use."""
    chosen = np.arange(len(starts))
    if blinks is not None:
        begun = np.searchsorted(np.sort(blinks[:, 0]), starts + size)
        ended = np.searchsorted(np.sort(blinks[:, 1]) + _AFTER_BLINK_S * sfreq, starts)
        chosen = chosen[begun == ended] if np.count_nonzero(begun == ended) >= _FEWEST_SEGMENTS else chosen
    return chosen[:: 1 + len(chosen) // _MOST_SEGMENTS]


def _why_not_eeg(segments: Floats, power_uv2: Floats, hz: Floats, drift_free: Floats) -> str:
    """Say what a channel's calm segments hold in place of EEG, or return nothing."""
    if _is_white(_power(segments, drift_free), hz.round()):
        return "the spectrum is flat from 1 to 24 Hz, like noise and unlike EEG"
    squares = np.square(segments)
    kurtosis = np.sort(np.vecdot(squares, squares) * segments.shape[1] / np.maximum(squares.sum(axis=1), 1e-12) ** 2)
    if kurtosis[len(kurtosis) // 2] > _PULSE_KURTOSIS[0] or kurtosis[3 * len(kurtosis) // 4] > _PULSE_KURTOSIS[1]:
        return "the signal is a train of pulses, like an ECG and unlike EEG"
    upper, theta = (median(power_uv2[within(hz, *band_hz)].sum(axis=0)) for band_hz in (_UPPER_THETA_HZ, THETA_HZ))
    return "slow movement or drift masks the EEG" if upper < _UPPER_THETA_SHARE * theta else ""


def _power(segments: Floats, waves: Floats) -> Floats:
    """Return frequencies × segments."""
    squares = np.square(waves @ segments.T)
    return np.asarray(squares[: len(waves) // 2] + squares[len(waves) // 2 :])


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
