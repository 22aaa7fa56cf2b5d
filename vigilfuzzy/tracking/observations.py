"""The measures that are tracked, and what a window has observed of each: its trials, its seconds and its blinks.

Every value is relative to the person's calibration. Whether an observation is used does not depend on whether its
window could be scored, since a window can be too noisy to score and still add to what its neighbours show.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from vigilfuzzy.core.arrays import Floats, median
from vigilfuzzy.core.status import Status
from vigilfuzzy.indicators.bands import spectrum
from vigilfuzzy.indicators.base import Measured
from vigilfuzzy.indicators.relative import LEAST_PER_MIN, LEAST_RATIO
from vigilfuzzy.measures.baseline import Baseline
from vigilfuzzy.measures.delay import DELAYS_MS, STEP_MS
from vigilfuzzy.measures.discriminant import LEAST_Z
from vigilfuzzy.measures.projection import WindowResponse
from vigilfuzzy.measures.spectra import Spectrum, may_be_drift
from vigilfuzzy.tracking.model import STEP_S, Model, Observations

ERP, THETA_BETA, ALPHA, BLINK_RATE, BLINK_DURATION = "erp", "theta/beta", "alpha", "blink rate", "blink duration"
# The theta/beta ratio and the blink duration are tracked as the logarithm of their multiple of the calibration's, and
# the others as that multiple. Each wander is about the SD between the windows of an alert person.
MODELS = {
    ERP: Model((-0.2, 1.6), 1, wander=0.15, n_delays=len(DELAYS_MS), vanishing=0.5),
    THETA_BETA: Model((-1.6, 2.4), 0, wander=0.2),
    ALPHA: Model((0.2, 5), 1, wander=0.12),
    BLINK_RATE: Model((0, 7), 1, wander=0.5),
    BLINK_DURATION: Model((-0.5, 1), 0, wander=0.1, reach_s=120),
}
# The measure behind each input that can be tracked.
SOURCES = {
    "response_pct": ERP,
    "theta_over_beta": THETA_BETA,
    "theta_over_beta_relative": THETA_BETA,
    "alpha_share_pct": ALPHA,
    "alpha_share_relative": ALPHA,
    "blink_rate_per_min": BLINK_RATE,
    "blink_rate_relative": BLINK_RATE,
    "blink_duration_relative": BLINK_DURATION,
}
# This input is taken from the window, and is 0 in the calibration period.
LATENCY = "response_delay_ms"

# The SD of one second's value in a steady EEG. A calibration that shows less has been lucky.
_LEAST_SECOND_SDS = {THETA_BETA: 0.75, ALPHA: 0.45}
# Blinks come in clusters, so their count has this many times the variance of a Poisson count.
_BLINK_DISPERSION = 2.0
# The SD of the logarithm of one blink's duration.
_DURATION_SD = 0.3
# Delays that differ by no more than this match the same sensory ERP.
_SAME_DELAY_MS = 40.0
# A trial is clipped this many SDs beyond the range from no ERP to the whole of it.
_CLIP_SDS = 3.0
# The noise at a trial is that of this many non-targets around it, if that is over this many times the window's.
_NEIGHBOURS, _BURST_FACTOR = 5, 1.5


@dataclass(frozen=True)
class WindowEvidence:
    """What one window adds to the track.

    Attributes
    ----------
    observed : dict
        The observations of each tracked measure.
    row : dict
        Its row of the window table. This gives the inputs that are not tracked, and any cap on the score.
    """

    observed: Mapping[str, Observations]
    row: Mapping[str, Any]

    def moved(self, by_s: float) -> "WindowEvidence":
        """Return the same on a clock that reads this much more."""
        return replace(self, observed={name: each.moved(by_s) for name, each in self.observed.items()})


def input_values(name: str, values: Floats, baseline: Baseline) -> Floats:
    """Turn the values of a tracked measure into those of a rule input, as the window table defines it."""
    ratio, per_min = (baseline.usual.get(each, np.nan) for each in ("theta_over_beta", "blink_rate_per_min"))
    match name:
        case "response_pct":
            return 100 * values
        case "theta_over_beta":
            return np.asarray(ratio * np.exp(values))
        case "theta_over_beta_relative":
            return np.asarray(np.maximum(ratio * np.exp(values), LEAST_RATIO) / max(ratio, LEAST_RATIO))
        case "alpha_share_pct":
            return values * baseline.usual.get("alpha_share_pct", np.nan)
        case "blink_rate_per_min":
            return np.asarray(values.clip(0) * max(per_min, LEAST_PER_MIN))
        case "blink_rate_relative":
            return values.clip(LEAST_PER_MIN / max(per_min, LEAST_PER_MIN))
        case "blink_duration_relative":
            return np.exp(values)
    return values


def calibration_errors(baseline: Baseline) -> dict[str, float]:
    """Return the standard error of the logarithm of each measure's calibration value."""
    errors = {SOURCES[name]: error for name, error in baseline.relative_errors().items()}
    return errors | {BLINK_RATE: min(errors[BLINK_RATE], MODELS[BLINK_RATE].wander), BLINK_DURATION: 0.0}


def rescaled(measure: str, values: Floats, log_factors: Floats) -> Floats:
    """Return what the values would be against a calibration that is smaller by these factors."""
    return values * np.exp(log_factors) if MODELS[measure].alert else values + log_factors


def expected_precisions(baseline: Baseline) -> dict[str, float]:
    """Return the precision of one step of each measure that the calibration holds, if the person stays as they were."""
    usual, precisions = baseline.usual, {name: STEP_S / value for name, value in _second_variances(baseline).items()}
    if fitted := baseline.discriminant:
        precisions[ERP] = fitted.z**2 * STEP_S / baseline.duration_s
    if "blink_rate_per_min" in usual:
        precisions[BLINK_RATE] = max(usual["blink_rate_per_min"], LEAST_PER_MIN) * STEP_S / 60 / _BLINK_DISPERSION
    if "blink_duration_ms" in usual:
        precisions[BLINK_DURATION] = usual["blink_rate_per_min"] * STEP_S / 60 / _DURATION_SD**2
    return precisions


def _second_variances(baseline: Baseline) -> dict[str, float]:
    """Return the noise of one second. It comes from the error of the calibration, so it allows for autocorrelation."""
    columns = {THETA_BETA: "theta_over_beta", ALPHA: "alpha_share_pct"}
    return {
        measure: max(baseline.log_errors.get(column, 0) ** 2 * baseline.duration_s, _LEAST_SECOND_SDS[measure] ** 2)
        for measure, column in columns.items()
        if column in baseline.usual
    }


def window_evidence(measured: Measured, place: int, row: Mapping[str, Any]) -> WindowEvidence:
    """Return what a window shows of each measure, which is nothing without a usable signal and calibration."""
    response, observed = measured.responses[place] if measured.responses else None, {}
    if (baseline := measured.baseline) and row["status"] not in (Status.BAD_SIGNAL, Status.NO_RESPONSE):
        observed = _of_spectrum(spectrum(measured, place), baseline)
        # Movement makes deflections that pass for blinks, and a blink has no measure of its own noise.
        observed |= {} if row["status"] == Status.NOISY else _of_blinks(measured, place, baseline)
        observed |= of_trials(response) if response else {}
    return WindowEvidence(observed, {**row, LATENCY: latency_ms(response) if response else np.nan})


def latency_ms(response: WindowResponse) -> float:
    """Return the latency of a window's ERP, or 0 if the sensory ERP is as late, as when the markers move within it."""
    if (estimate := response.estimate) is None:
        return np.nan
    if len(fits := _sensory_fits(response)):
        delays_ms = estimate.marker_delay_ms + np.array([0, estimate.latency_ms])
        at_markers, at_targets = np.interp(delays_ms, DELAYS_MS, fits.mean(axis=0))
        if abs(estimate.latency_ms) > _SAME_DELAY_MS and at_targets >= at_markers / 2:
            return 0.0
    return estimate.latency_ms


def _sensory_fits(response: WindowResponse) -> Floats:
    """Return the non-targets' fits, or none if the window shows no significant sensory ERP."""
    fits = response.sensory_fits[~np.isnan(response.sensory_fits[:, 0])]
    return fits if len(fits) and fits.mean(axis=0).max() * np.sqrt(len(fits)) >= LEAST_Z else fits[:0]


def of_trials(response: WindowResponse) -> dict[str, Observations]:
    """Return each accepted target's projection at every marker delay, and what the non-targets say of that delay."""
    if response.estimate is None or response.is_inverted:
        return {}
    trials = response.trials.where(response.trials.accepted)
    targets, nontargets = response.projections[trials.is_target], response.projections[~trials.is_target]
    powers = np.mean(nontargets**2, axis=1)
    # Differences between neighbours leave out a change of the ERP within the window, which is no noise.
    variance = max(float(np.mean(np.diff(targets[:, response.estimate.best]) ** 2) / 2), float(powers.mean()), 1e-6)
    bursts = ndimage.uniform_filter1d(powers, _NEIGHBOURS) / (_BURST_FACTOR * max(powers.mean(), 1e-12))
    onsets_s = trials.onsets_s[trials.is_target]
    factors = np.interp(onsets_s, trials.onsets_s[~trials.is_target], bursts.clip(1))
    # The mean of the non-targets, which all targets are measured from, has an error too.
    variances = factors * variance + powers.mean() * len(targets) / len(nontargets)
    reach = _CLIP_SDS * np.sqrt(variance)
    # Where the non-targets hold the state at the markers' delay, the targets' own latency must be taken out.
    of_nontargets = _of_nontargets(response)
    delays = np.arange(len(DELAYS_MS)) + (round(latency_ms(response) / STEP_MS) if of_nontargets else 0)
    sizes = targets.take(delays, axis=1, mode="clip").clip(-reach, MODELS[ERP].limits[1] + reach)
    return {ERP: MODELS[ERP].joined([Observations.of(onsets_s, sizes, variances), *of_nontargets])}


def _of_nontargets(response: WindowResponse) -> list[Observations]:
    """Return each non-target's evidence for each marker delay, if the window shows a significant sensory ERP."""
    if not len(fits := _sensory_fits(response)):
        return []
    used, size = ~np.isnan(response.sensory_fits[:, 0]), fits.mean(axis=0).max()
    silent = Observations.of(response.trials.onsets_s[used], np.zeros_like(fits), np.inf)
    return [replace(silent, delay_logs=size * (fits - size / 2))]


def _of_spectrum(found: Spectrum, baseline: Baseline) -> dict[str, Observations]:
    """Return each second's theta/beta ratio and alpha share, on the channels that the calibration has too."""
    variances = _second_variances(baseline)
    usual = baseline.spectra or dict.fromkeys(found.channels, (baseline.usual.get("theta_over_beta", np.nan), np.nan))
    shared = [name for name in found.seconds if name in usual and found.is_eeg]
    parts: dict[str, list[Observations]] = {measure: [] for measure in variances}
    for name in shared if variances else ():
        (ratio, share_pct), seconds = usual[name], found.seconds[name]
        calm, counted = seconds[seconds["is_calm"]], seconds[seconds["counts_for_alpha"]]
        logs = np.log([calm["theta"] / calm["beta"], calm["delta"] / calm["theta"]])
        lately = np.exp(ndimage.uniform_filter1d(logs, round(STEP_S)))
        usual_ratio = max(ratio, LEAST_RATIO)
        drifts = may_be_drift(lately[0] / usual_ratio, lately[1])
        drifts |= may_be_drift(found.ratio / usual_ratio, found.delta_over_theta)
        # Neighbouring channels share their noise, so all of them together count as one.
        noise = np.full(len(calm), len(shared) * variances[THETA_BETA])
        parts[THETA_BETA].append(
            Observations.of(calm["time_s"][~drifts], logs[0, ~drifts] - np.log(ratio), noise[~drifts])
        )
        if ALPHA in parts:
            # Weighted by their power, the seconds average to the alpha share of any longer period.
            noise = len(shared) * variances[ALPHA] * counted["total"].mean() / counted["total"]
            shares = 100 * counted["alpha"] / counted["total"] / share_pct
            parts[ALPHA].append(Observations.of(counted["time_s"], shares, noise))
    return {measure: MODELS[measure].joined(own) for measure, own in parts.items()}


def _of_blinks(measured: Measured, place: int, baseline: Baseline) -> dict[str, Observations]:
    """Return the blinks of each second as a multiple of the usual rate, and the duration of each blink."""
    blinks, window, usual = measured.blinks[place], measured.windows[place], baseline.usual
    if blinks.channel is None or "blink_rate_per_min" not in usual:
        return {}
    events, length_s = blinks.table[blinks.rows], window.end_s - window.start_s
    counts, edges_s = np.histogram(events["peak_s"], max(1, round(length_s)), (window.start_s, window.end_s))
    expected = max(usual["blink_rate_per_min"], LEAST_PER_MIN) / 60 * blinks.usable_s / len(counts)
    variance = _BLINK_DISPERSION * max(1.0, counts.mean() / expected) / expected
    found = {BLINK_RATE: Observations.of((edges_s[1:] + edges_s[:-1]) / 2, counts / expected, variance)}
    if "blink_duration_ms" in usual and not np.isnan(blinks.typical("duration_ms")):
        logs = np.log(events["duration_ms"] / usual["blink_duration_ms"])
        # The window table gives the median duration, which one long closure does not move.
        middle = median(logs)
        found[BLINK_DURATION] = Observations.of(
            events["peak_s"], logs.clip(middle - 2 * _DURATION_SD, middle + 2 * _DURATION_SD), _DURATION_SD**2
        )
    return found
