"""Band powers and their ratios in each window."""

from collections.abc import Iterable
from functools import cache
from itertools import chain

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.errors import listing
from vigilfuzzy.indicators.base import (
    Indicator,
    Measured,
    Reading,
    rhythm_readings,
    rhythm_sets,
    standing_in,
)
from vigilfuzzy.measures.preprocessing import MOSTLY, read_masked
from vigilfuzzy.measures.spectra import (
    BANDS_HZ,
    NO_SIGNAL,
    POWERS,
    SLOW_RATIO,
    Spectrum,
    band_powers,
    channel_spectrum,
    cuts_beta,
    epochs_of,
    median_spectrum,
)

# Kim et al. (2009): the share of middle and fast alpha in 10 s epochs.
_RATIO_EPOCH_S, _FAST_ALPHA_HZ, _TOTAL_HZ = 10, (9.5, 13.0), (0.5, 30.0)
# Band powers are taken from epochs of this length, whose resolution of 0.5 Hz separates the bands.
_EPOCH_S = 2
# An epoch with this many times the median power is an artefact.
_ARTEFACT_FACTOR = 10.0
# Sleep slows the whole head. A channel whose theta/beta ratio is this many times that of all the others is failing.
_LOCAL_FACTOR = 3.0


def _measure(measured: Measured) -> list[Reading]:
    signals = measured.signals

    def of_channel(name: str) -> list[dict[str, float]]:
        spans = (window.samples(signals.sfreq) for window in measured.windows)
        return [_in_window(read_masked(signals, [name], span.start, span.stop)[0], signals.sfreq) for span in spans]

    readings = rhythm_readings(measured, of_channel, len(measured.windows), "band power")
    return [_with_spectrum(reading, measured, place) for place, reading in enumerate(readings)]


def spectrum(measured: Measured, place: int) -> Spectrum:
    """Measure a window's theta/beta ratio and alpha share on the first set of channels that works in it."""
    if place not in measured.slowings:
        measured.slowings[place] = _spectrum(measured, place)
    return measured.slowings[place]


def _spectrum(measured: Measured, place: int) -> Spectrum:
    signals, window, spans = measured.signals, measured.windows[place], measured.blinks[place].spans
    if (safeguards := measured.settings.safeguards) and cuts_beta(signals):
        return Spectrum(remark=f"the recording's low-pass at {signals.lowpass_hz:g} Hz attenuates beta (15-24 Hz)")
    sets, remarks = rhythm_sets(signals, measured.settings), []
    of_channel = cache(lambda name: channel_spectrum(signals, name, window, spans, eeg_only=safeguards))
    for names in sets:
        found = sorted((of_channel(name) for name in names if of_channel(name).channels), key=lambda each: each.ratio)
        remarks += [of_channel(name).remark for name in names]
        if safeguards and found and found[-1].ratio >= SLOW_RATIO:
            others = (of_channel(name).ratio for name in chain(*sets) if name not in found[-1].channels)
            if n_others := _count_if_all_faster(others, found[-1].ratio / _LOCAL_FACTOR):
                remarks.insert(
                    0, f"only {listing(found[-1].channels)} shows slow activity, which suggests a failing electrode"
                )
                # Of only two channels, the other one may be the one that fails, by being noisy.
                found = found[:-1] if n_others > 1 else []
        if found:
            return median_spectrum(
                [each for each in map(of_channel, names) if each in found], standing_in(names, sets[0])
            )
    return Spectrum(remark=next((remark for remark in remarks if remark not in ("", NO_SIGNAL)), NO_SIGNAL))


def is_widespread(measured: Measured, place: int) -> bool:
    """Tell whether any further channel is nearly as slow as those that were measured, or there is none to ask."""
    signals, found = measured.signals, spectrum(measured, place)
    window, spans = measured.windows[place], measured.blinks[place].spans
    others = (
        channel_spectrum(signals, name, window, spans).ratio for name in signals.eeg if name not in found.channels
    )
    return not _count_if_all_faster(others, found.ratio / _LOCAL_FACTOR)


def _count_if_all_faster(ratios: Iterable[float], limit: float) -> int:
    """Count the ratios that could be measured, or return 0 as soon as one reaches the limit."""
    count = 0
    for ratio in ratios:
        if ratio >= limit:
            return 0
        count += ratio < limit
    return count


def why_no_ratio(found: Spectrum) -> str:
    """Give the reason for a window whose spectrum cannot be used."""
    return f"no theta/beta ratio or alpha share, as {found.remark}"


def _with_spectrum(reading: Reading, measured: Measured, place: int) -> Reading:
    if not (found := spectrum(measured, place)).channels:
        return Reading(reading.values, why_no_ratio(found))
    if not reading.values:
        return reading
    values = {"theta_over_beta": found.ratio, "alpha_share_pct": found.alpha_share_pct}
    return Reading({**reading.values, **values}, found.remark or reading.reason)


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
    (*POWERS, "theta_alpha_over_beta", "alpha_ratio", "theta_over_beta", "alpha_share_pct"),
    _measure,
    "Band powers (delta 0.5-3, theta 3-7.5, alpha 7.5-13, beta 13-30 Hz) were averaged over 2 s Hann segments. The "
    "theta/beta ratio was median theta power divided by median beta power (15-24 Hz) in 1 s segments without blinks "
    "or movement, and the alpha share was alpha power as a percentage of that at 3-24 Hz in such segments.",
)
