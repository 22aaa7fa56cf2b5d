"""The target ERP, the blinking and the spectrum, each against the person's own calibration."""

from collections.abc import Mapping

import numpy as np

from vigilfuzzy.core.arrays import Floats, median
from vigilfuzzy.errors import listing
from vigilfuzzy.indicators.bands import spectrum, why_no_ratio
from vigilfuzzy.indicators.base import Indicator, Measured, Reading
from vigilfuzzy.measures.baseline import Baseline
from vigilfuzzy.measures.blink_rate import WindowBlinks, count_draws
from vigilfuzzy.measures.projection import RESPONSE_COLUMNS
from vigilfuzzy.measures.spectra import Spectrum

# Lower blink rates count as this one. Going from one blink a minute to three is chance, and no tripling.
LEAST_PER_MIN = 4.0
# Lower theta/beta ratios count as this one. They come from tense muscles, whose relaxing is no sign of sleep.
LEAST_RATIO = 2.0

_COLUMNS = ("blink_rate_relative", "blink_duration_relative", "theta_over_beta_relative", "alpha_share_relative")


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
    ratios = (
        baseline.relative("blink_rate_per_min", blinks.row()["blink_rate_per_min"], LEAST_PER_MIN),
        baseline.relative("blink_duration_ms", blinks.typical("duration_ms")),
        *_relative_spectrum(found, baseline),
    )
    values = dict(zip(_COLUMNS, ratios, strict=True))
    # It is ordinary for an alert person to blink too rarely for a typical duration, so that needs no reason.
    reasons = [_why_no_blink_rate(blinks)] if np.isnan(values["blink_rate_relative"]) else []
    reasons += [_why_no_spectrum(found, baseline)] if np.isnan(values["alpha_share_relative"]) else []
    return Reading(values | {"alpha_share_pct": found.alpha_share_pct}, "; ".join(reasons))


def _why_no_blink_rate(blinks: WindowBlinks) -> str:
    return "no blinks could be counted in the calibration period" if blinks.channel else blinks.why_uncounted()


def _why_no_spectrum(found: Spectrum, baseline: Baseline) -> str:
    if not found.is_eeg:
        return why_no_ratio(found)
    if not baseline.spectra:
        return "the calibration has no alpha share"
    return (
        f"the spectrum was measured on {listing(found.channels)} here, and on {listing(baseline.spectra)} in the "
        "calibration period, so the two cannot be compared"
    )


def _relative_spectrum(found: Spectrum, baseline: Baseline) -> tuple[float, float]:
    """Compare the channels that the window and the baseline share, because the spectrum differs over the head."""
    if not baseline.spectra:
        return baseline.relative("theta_over_beta", np.nan if found.remark else found.ratio, LEAST_RATIO), np.nan
    if not (shared := [name for name in found.channels if name in baseline.spectra and found.is_eeg]):
        return np.nan, np.nan
    own, usual = (median(np.array([each[name] for name in shared]).T) for each in (found.channels, baseline.spectra))
    return max(own[0], LEAST_RATIO) / max(usual[0], LEAST_RATIO), own[1] / usual[1]


def relative_draws(
    measured: Measured, place: int, row: Mapping[str, float], draws: Mapping[str, Floats], rng: np.random.Generator
) -> dict[str, Floats]:
    """Return samples of a window's relative measures, with the errors of both the window and the baseline."""
    baseline, found, count = measured.baseline or Baseline(0), spectrum(measured, place), measured.settings.n_bootstrap
    errors = {"theta_over_beta_relative": found.ratio_error, "alpha_share_relative": found.alpha_error}
    drawn = {
        name: row[name] * np.exp(np.hypot(error, baseline.relative_errors()[name]) * rng.standard_normal(count))
        for name, error in errors.items()
    }
    if not np.isnan(row["blink_rate_relative"]):
        minutes = baseline.duration_s / 60
        usual_per_min = count_draws(baseline.usual["blink_rate_per_min"] * minutes, rng, count) / minutes
        drawn["blink_rate_relative"] = draws["blink_rate_per_min"].clip(LEAST_PER_MIN) / usual_per_min.clip(
            LEAST_PER_MIN
        )
    return drawn


RESPONSE = Indicator(
    RESPONSE_COLUMNS,
    _responses,
    "The size of the target ERP was the mean projection of the target epochs minus that of the non-target epochs on a "
    "linear discriminant (all usable channels, 0.5-15 Hz, means of 40 ms up to 800 ms, a stationary Ledoit-Wolf "
    "covariance) fitted to the person's alert baseline. It was expressed as a percentage of the same measure in that "
    "baseline, cross-validated in five contiguous blocks.",
    needs_erp=True,
    needs_baseline=True,
)
RELATIVE = Indicator(
    (*_COLUMNS, "alpha_share_pct"),
    _measure,
    "The blink rate, the median blink duration, the ratio of theta (3-7.5 Hz) to beta (15-24 Hz) power and the share "
    "of alpha (7.5-13 Hz) in the power at 3-24 Hz were each divided by their value in the alert baseline.",
    needs_baseline=True,
)
