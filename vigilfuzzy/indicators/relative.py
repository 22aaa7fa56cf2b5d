"""The target ERP, the blinking and the theta/beta ratio, each against the person's own calibration."""

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.errors import listing
from vigilfuzzy.indicators.bands import theta_beta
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
    blinks, found = measured.blinks[place], theta_beta(measured, place)
    # The ratio differs over the head, so a stand-in's says nothing against the baseline's.
    ratio = np.nan if found.remark else found.ratio
    ratios = (
        baseline.relative("blink_rate_per_min", blinks.row()["blink_rate_per_min"], _LEAST_PER_MIN),
        baseline.relative("blink_duration_ms", blinks.typical("duration_ms")),
        baseline.relative("theta_over_beta", ratio, _LEAST_RATIO),
    )
    values = dict(zip(_WORDS, ratios, strict=True))
    absent = [_WORDS[name] for name, value in values.items() if np.isnan(value)]
    return Reading(values, f"too little to measure, here or in the baseline, for {listing(absent)}" if absent else "")


def relative_rate_draws(rates_per_min: Floats, baseline: Baseline, rng: np.random.Generator) -> Floats:
    """Divide samples of a window's blink rate by samples of the baseline's, which is a count too."""
    minutes = baseline.duration_s / 60
    usual_per_min = count_draws(baseline.usual["blink_rate_per_min"] * minutes, rng, len(rates_per_min)) / minutes
    return np.maximum(rates_per_min, _LEAST_PER_MIN) / np.maximum(usual_per_min, _LEAST_PER_MIN)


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
    tuple(_WORDS),
    _measure,
    "The blink rate, the median blink duration and theta (3-7.5 Hz) over beta (15-24 Hz) power were each divided by "
    "the baseline's.",
    needs_baseline=True,
)
