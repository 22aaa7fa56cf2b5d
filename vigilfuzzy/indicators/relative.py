"""The target ERP, the blinking and the spectrum, each against the person's own calibration."""

from collections.abc import Mapping

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.errors import listing
from vigilfuzzy.indicators.bands import spectrum
from vigilfuzzy.indicators.base import Indicator, Measured, Reading
from vigilfuzzy.measures.baseline import Baseline
from vigilfuzzy.measures.blink_rate import count_draws
from vigilfuzzy.measures.projection import RESPONSE_COLUMNS

# Lower blink rates count as this one. Going from one blink a minute to three is chance, and no tripling.
_LEAST_PER_MIN = 4.0
# Lower theta/beta ratios count as this one. They come from tense muscles, whose relaxing is no sign of sleep.
_LEAST_RATIO = 2.0

_WORDS = {
    "blink_rate_relative": "blink rate",
    "blink_duration_relative": "blink duration",
    "theta_over_beta_relative": "theta/beta ratio",
    "alpha_share_relative": "alpha share",
}
_DRAWN = {
    "blink_rate_per_min": ("blink_rate_relative", _LEAST_PER_MIN),
    "theta_over_beta": ("theta_over_beta_relative", _LEAST_RATIO),
    "alpha_share_pct": ("alpha_share_relative", 0.0),
}


def _responses(measured: Measured) -> list[Reading]:
    return [
        Reading(dict(zip(RESPONSE_COLUMNS, (each.pct, each.delay_ms), strict=True)), each.reason)
        for each in measured.responses
    ]


def _measure(measured: Measured) -> list[Reading]:
    baseline = measured.baseline or Baseline(0)
    return [_reading(measured, place, baseline) for place in range(len(measured.windows))]


def _reading(measured: Measured, place: int, baseline: Baseline) -> Reading:
    blinks, found = measured.blinks[place], spectrum(measured, place)
    # The spectrum differs over the head, so that of other channels says nothing against the baseline's.
    is_comparable = (
        bool(set(found.channels) & set(baseline.rhythm_channels)) if baseline.rhythm_channels else not found.remark
    )
    is_comparable &= found.is_eeg
    ratios = (
        baseline.relative("blink_rate_per_min", blinks.row()["blink_rate_per_min"], _LEAST_PER_MIN),
        baseline.relative("blink_duration_ms", blinks.typical("duration_ms")),
        baseline.relative("theta_over_beta", found.ratio if is_comparable else np.nan, _LEAST_RATIO),
        baseline.relative("alpha_share_pct", found.alpha_share_pct if is_comparable else np.nan),
    )
    values = dict(zip(_WORDS, ratios, strict=True))
    absent = [_WORDS[name] for name, value in values.items() if np.isnan(value)]
    reason = f"too little to measure, here or in the baseline, for {listing(absent)}" if absent else ""
    if found.is_eeg and baseline.rhythm_channels and not is_comparable:
        reason += f" (measured on {listing(found.channels)} here, and on {listing(baseline.rhythm_channels)} there)"
    return Reading(values | {"alpha_share_pct": found.alpha_share_pct}, reason)


def relative_draws(measured: Measured, draws: Mapping[str, Floats], rng: np.random.Generator) -> dict[str, Floats]:
    """Divide samples of a window's measures by samples of the baseline's, which has an error too."""
    if (baseline := measured.baseline) is None:
        return {}
    count, minutes = measured.settings.n_bootstrap, baseline.duration_s / 60
    usual = {
        name: value * np.exp(rng.normal(0, baseline.log_errors.get(name, 0), count))
        for name, value in baseline.usual.items()
        if name in _DRAWN
    }
    if "blink_rate_per_min" in usual:
        usual["blink_rate_per_min"] = count_draws(baseline.usual["blink_rate_per_min"] * minutes, rng, count) / minutes
    return {
        relative: np.maximum(draws[name], least) / np.maximum(usual[name], least)
        for name, (relative, least) in _DRAWN.items()
        if name in draws and name in usual
    }


RESPONSE = Indicator(
    RESPONSE_COLUMNS,
    _responses,
    "The response was the targets' mean projection minus the non-targets', on a linear discriminant (all usable "
    "channels, 0.5-15 Hz, means of 40 ms up to 800 ms, a stationary Ledoit-Wolf covariance) "
    "fitted to the person's alert baseline, "
    "as a share of the same figure cross-validated in five contiguous blocks of that baseline.",
    needs_erp=True,
    needs_baseline=True,
)
RELATIVE = Indicator(
    (*_WORDS, "alpha_share_pct"),
    _measure,
    "The blink rate, the median blink duration, the ratio of theta (3-7.5 Hz) to beta (15-24 Hz) power and the "
    "share of alpha (7.5-13 Hz) in the power at 3-24 Hz were each divided by the baseline's.",
    needs_baseline=True,
)
