"""Blinking and the slowing of the EEG, each against the person's own baseline."""

import numpy as np

from vigilfuzzy.errors import listing
from vigilfuzzy.indicators.bands import slowing
from vigilfuzzy.indicators.base import Indicator, Measured, Reading
from vigilfuzzy.measures.baseline import Baseline
from vigilfuzzy.measures.blinks.rate import WindowBlinks

# Going from one blink a minute to three is chance, and no tripling.
_LEAST_PER_MIN = 4.0
# A ratio under this comes from tense muscles, and their easing is no slowing.
_LEAST_RATIO = 2.0
_FEWEST_BLINKS = 3
_WORDS = {
    "blink_rate_relative": "blink rate",
    "blink_duration_relative": "blink duration",
    "theta_over_beta_relative": "slowing",
}


def typical_blink_ms(blinks: WindowBlinks) -> float:
    """Return the median duration of a window's blinks and closures, or NaN if they are too few."""
    durations_ms = blinks.events["duration_ms"].to_numpy()[blinks.rows]
    return float(np.median(durations_ms)) if len(durations_ms) >= _FEWEST_BLINKS else np.nan


def _measure(measured: Measured) -> list[Reading]:
    baseline = measured.baseline or Baseline(0)
    return [_reading(measured, place, baseline) for place in range(len(measured.windows))]


def _reading(measured: Measured, place: int, baseline: Baseline) -> Reading:
    blinks, slowed = measured.blinks[place], slowing(measured, place)
    # The ratio differs over the head, so a stand-in's says nothing against the baseline's.
    ratio = np.nan if slowed.remark else slowed.ratio
    ratios = (
        baseline.relative("blink_rate_per_min", blinks.row()["blink_rate_per_min"], _LEAST_PER_MIN),
        baseline.relative("blink_duration_ms", typical_blink_ms(blinks)),
        baseline.relative("theta_over_beta", ratio, _LEAST_RATIO),
    )
    values = dict(zip(_WORDS, ratios, strict=True))
    absent = [_WORDS[name] for name, value in values.items() if np.isnan(value)]
    return Reading(values, f"too little to measure, here or in the baseline, for {listing(absent)}" if absent else "")


INDICATOR = Indicator(
    tuple(_WORDS),
    _measure,
    "The blink rate, the median blink duration and theta (3-7.5 Hz) over beta (15-24 Hz) power were each divided by "
    "the baseline's.",
    needs_baseline=True,
)
