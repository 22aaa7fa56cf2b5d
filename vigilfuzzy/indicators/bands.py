"""Band powers and their ratios in each window."""

from dataclasses import replace

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.indicators.base import Indicator, Measured, Reading, mean_over_channels, rhythm_names, sound_samples
from vigilfuzzy.measures.quality import MOSTLY
from vigilfuzzy.measures.rhythms.slowing import theta_over_beta
from vigilfuzzy.measures.rhythms.spectra import BANDS_HZ, POWERS, band_powers, epochs_of

# Kim et al. (2009): the share of middle and fast alpha in 10 s epochs.
_RATIO_EPOCH_S, _FAST_ALPHA_HZ, _TOTAL_HZ = 10, (9.5, 13.0), (0.5, 30.0)
_EPOCH_S = 2
_ARTEFACT_FACTOR = 10.0


def _measure(measured: Measured) -> list[Reading]:
    signals, channels = measured.signals, []
    for name in rhythm_names(signals, measured.settings):
        samples = sound_samples(signals, name)
        channels.append([_in_window(samples[each.samples(signals.sfreq)], signals.sfreq) for each in measured.windows])
    readings = (mean_over_channels([own[at] for own in channels], "band power") for at in range(len(measured.windows)))
    return [_with_slowing(reading, measured, place) for place, reading in enumerate(readings)]


def slowing(measured: Measured, place: int) -> float:
    """Return a window's `theta_over_beta`."""
    names = rhythm_names(measured.signals, measured.settings)
    return theta_over_beta(measured.signals, names, measured.windows[place], measured.blinks[place].spans)


def _with_slowing(reading: Reading, measured: Measured, place: int) -> Reading:
    if not reading.values:
        return reading
    if np.isnan(ratio := slowing(measured, place)):
        return replace(reading, reason="no theta over beta, as the signal holds nothing up to 24 Hz")
    return Reading({**reading.values, "theta_over_beta": ratio})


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
