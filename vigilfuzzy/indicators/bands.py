"""Band powers and their ratios in each window."""

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.indicators.base import (
    Indicator,
    Measured,
    Reading,
    ThetaBeta,
    rhythm_readings,
    rhythm_sets,
    standing_in,
)
from vigilfuzzy.measures.preprocessing import MOSTLY, read_masked
from vigilfuzzy.measures.spectra import BANDS_HZ, POWERS, band_powers, cuts_beta, epochs_of, theta_over_beta

# Kim et al. (2009): the share of middle and fast alpha in 10 s epochs.
_RATIO_EPOCH_S, _FAST_ALPHA_HZ, _TOTAL_HZ = 10, (9.5, 13.0), (0.5, 30.0)
# Band powers are taken from epochs of this length, whose resolution of 0.5 Hz separates the bands.
_EPOCH_S = 2
# An epoch with this many times the median power is an artefact.
_ARTEFACT_FACTOR = 10.0


def _measure(measured: Measured) -> list[Reading]:
    signals = measured.signals

    def of_channel(name: str) -> list[dict[str, float]]:
        spans = (window.samples(signals.sfreq) for window in measured.windows)
        return [_in_window(read_masked(signals, [name], span.start, span.stop)[0], signals.sfreq) for span in spans]

    readings = rhythm_readings(measured, of_channel, len(measured.windows), "band power")
    return [_with_ratio(reading, measured, place) for place, reading in enumerate(readings)]


def theta_beta(measured: Measured, place: int) -> ThetaBeta:
    """Measure a window's theta/beta ratio on the first set of channels that works in it."""
    if place not in measured.slowings:
        measured.slowings[place] = _theta_beta(measured, place)
    return measured.slowings[place]


def _theta_beta(measured: Measured, place: int) -> ThetaBeta:
    signals, window, spans = measured.signals, measured.windows[place], measured.blinks[place].spans
    if (safeguards := measured.settings.safeguards) and cuts_beta(signals):
        return ThetaBeta(np.nan, f"the recording's low-pass at {signals.lowpass_hz:g} Hz weakens beta (15-24 Hz)")
    sets = rhythm_sets(signals, measured.settings)
    for names in sets:
        if not np.isnan(ratio := theta_over_beta(signals, names, window, spans, eeg_only=safeguards)):
            return ThetaBeta(ratio, standing_in(names, sets[0]))
    if any(not np.isnan(theta_over_beta(signals, names, window, spans)) for names in sets):
        return ThetaBeta(np.nan, "the spectrum is flat from 1 to 24 Hz, like noise and unlike EEG")
    return ThetaBeta(np.nan, "the signal holds nothing up to 24 Hz")


def _with_ratio(reading: Reading, measured: Measured, place: int) -> Reading:
    if not reading.values:
        return reading
    if np.isnan((found := theta_beta(measured, place)).ratio):
        return Reading(reading.values, f"no theta over beta, as {found.remark}")
    return Reading({**reading.values, "theta_over_beta": found.ratio}, found.remark or reading.reason)


def _in_window(samples: Floats, sfreq: float) -> dict[str, float]:
    powers = band_powers(epochs_of(samples, sfreq, _EPOCH_S), sfreq, BANDS_HZ.values())
    totals = powers.sum(axis=0)
    if not totals.size or np.isnan(totals).mean() > MOSTLY:
        return {}
    _, theta, alpha, beta = means = powers[:, totals <= _ARTEFACT_FACTOR * np.nanmedian(totals)].mean(axis=1)
    values = dict(zip(POWERS, means, strict=True)) | {"theta_alpha_over_beta": (theta + alpha) / beta}
    fast, total = band_powers(epochs_of(samples, sfreq, _RATIO_EPOCH_S), sfreq, [_FAST_ALPHA_HZ, _TOTAL_HZ])
    return values | ({"alpha_ratio": float(np.nanmean(fast / total))} if np.isfinite(total).any() else {})


INDICATOR = Indicator(
    (*POWERS, "theta_alpha_over_beta", "alpha_ratio", "theta_over_beta"),
    _measure,
    "Band powers (delta 0.5-3, theta 3-7.5, alpha 7.5-13, beta 13-30 Hz) were averaged over 2 s Hann segments. "
    "Theta over beta (15-24 Hz) was the ratio of their medians in 1 s segments without blinks or movement.",
)
