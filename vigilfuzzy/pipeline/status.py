"""Decide each window's status, and say why. Nothing else gives a measured window its status.

Each list of checks is read in order, and the first check that finds something decides. docs/model.md has the same
lists. The measures supply the evidence.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import special

from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.status import CAPPED, SCORED, UNCONFIRMED, Status, Verdict
from vigilfuzzy.errors import listing
from vigilfuzzy.indicators import INDICATORS
from vigilfuzzy.indicators.bands import is_widespread, spectrum
from vigilfuzzy.indicators.base import Measured, Reading
from vigilfuzzy.measures.baseline import Baseline, FittedModel
from vigilfuzzy.measures.blink_rate import BLINK_COLUMNS, LIVE_PROBLEMS, TOO_NOISY, WindowBlinks
from vigilfuzzy.measures.epochs import Rejection, Trials
from vigilfuzzy.measures.erp import ErpTest, WindowErp
from vigilfuzzy.measures.preprocessing import describe_problems
from vigilfuzzy.measures.projection import LARGEST_ERROR_PCT, LEAST_VISIBLE_SHARE, WindowResponse
from vigilfuzzy.measures.spectra import DRIFT_FACTOR, SLOWED_FACTOR, Spectrum, may_be_drift
from vigilfuzzy.pipeline.options import Options

# Less of the ERP than this, in every window, may mean that the calibration is of another person or set-up.
_FITTING_PCT = 50.0
# An EEG is clearly that of sleep at the first multiple of the baseline's theta/beta ratio, or at the second if the
# ratio itself is that of stage N2, which is 7 to 18. A ratio above the range comes from movement.
_SLEEP_FACTORS, _SLEEP_RATIOS = (2.5, SLOWED_FACTOR), (7.0, 50.0)
# A gain that differs by more than this factor is mentioned. Smaller changes are within the error of its estimate.
_MENTIONED_GAIN = 1.4
# A window gets no score if another marker delay, with a very different ERP, has this probability. A smaller one
# only widens the confidence interval.
_RIVAL_PROBABILITY = 0.25

SCORED_AS_SLEEP = f"the ERP cannot be measured and the EEG indicates sleep{CAPPED}set to low"

_NO_RESPONSE = Verdict(
    Status.NO_RESPONSE,
    "no target ERP has been established for this person, so its absence does not indicate low vigilance",
)

Evidence = TypeVar("Evidence")


def _first(checks: Iterable[Callable[[Evidence], Verdict | None]], evidence: Evidence) -> Verdict | None:
    return next(filter(None, (check(evidence) for check in checks)), None)


def join_reasons(*reasons: str) -> str:
    """Join the reasons that are not empty, and omit any that another one already contains."""
    distinct = list(dict.fromkeys(filter(None, reasons)))
    return "; ".join(each for each in distinct if sum(each in other for other in distinct) == 1)


def _too_few_targets(trials: Trials, least: int, settings: Settings) -> Verdict | None:
    """Name the cause that cost a window its targets."""
    n_accepted, needed = (
        trials.count(Rejection.ACCEPTED),
        f"at least {least} accepted {'epoch is' if least == 1 else 'epochs are'} needed",
    )
    if n_accepted >= least:
        return None
    if trials.n_targets - trials.count(Rejection.DUPLICATE_MARKER) < least:
        return Verdict(Status.FEW_TRIALS, f"too few targets; {needed}")
    if n_accepted + trials.count(Rejection.AMPLITUDE) >= least:
        return Verdict(
            Status.NOISY,
            f"nearly every epoch exceeds the rejection threshold of {settings.reject_uv:g} µV peak to peak; {needed}",
        )
    if trials.count(Rejection.BLINK) > trials.count(Rejection.GAP):
        return Verdict(Status.FEW_TRIALS, f"too many targets coincide with a blink; {needed}")
    return Verdict(Status.FEW_TRIALS, f"too many targets fall on a gap or a segment marked as bad; {needed}")


# ---- The N100 and the P300 ---------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Peaks:
    erp: WindowErp
    test: ErpTest
    calibrated: Status
    settings: Settings


def erp_verdict(erp: WindowErp, calibrated: Status, has_nontargets: bool, settings: Settings) -> Verdict:
    """Judge a window's N100 and P300. `calibrated` is its status against a calibration, or else NO_RESPONSE."""
    if not erp.channels:
        return Verdict(Status.BAD_SIGNAL, f"no ERP channel is usable ({describe_problems(erp.bad_channels)})")
    if (too_few := _too_few_targets(erp.trials, settings.min_trials, settings)) or erp.test is None:
        return too_few or Verdict(Status.FEW_TRIALS)
    if not settings.safeguards:
        return Verdict(Status.OK)
    checks = (_eye_movement, _erp_not_significant, _no_significant_component, _chance_finding, _no_peak)
    if verdict := _first(checks, _Peaks(erp, erp.test.with_polarity(erp.inverted), calibrated, settings)):
        return verdict
    # A P300 without an N100 is ordinary, and needs no remark.
    absent = "" if erp.has_p300 else "the P300 is not significant, so the score rests on the N100"
    weaker = (
        "too few non-targets, so the targets are tested alone, which is a weaker test"
        if has_nontargets and not erp.test.n_nontargets
        else ""
    )
    return Verdict(Status.OK, join_reasons(absent, weaker))


def _eye_movement(found: _Peaks) -> Verdict | None:
    return (
        Verdict(Status.NOISY, "the average is an eye movement artefact that is time-locked to the targets")
        if found.test.ocular
        else None
    )


def _erp_not_significant(found: _Peaks) -> Verdict | None:
    """An ERP is absent only if the trials rule out one of a size that this person is known to have."""
    test, recording, ordinary_uv = found.test, found.erp.recording, found.settings.ordinary_p300_uv
    if test.p <= found.settings.alpha:
        return None
    if ordinary_uv is not None and test.targets.upper_limit_uv < ordinary_uv:
        return Verdict(
            Status.NO_ERP,
            f"no significant target ERP, although the data are clean enough to detect a P300 of {ordinary_uv:.3g} µV",
        )
    if ordinary_uv is None and max(test.difference.upper_limit_uv, 0) < recording.p300_uv:
        size = f"{recording.p300_uv:.1f} µV"
        return Verdict(
            Status.NO_ERP,
            "no significant target ERP, although the data are clean enough to detect this person's usual P300 "
            f"({size})",
        )
    if found.calibrated == Status.NO_ERP:
        return _ABSENT
    if ordinary_uv is None and not recording.is_present and found.calibrated == Status.NO_RESPONSE:
        return _NO_RESPONSE
    return Verdict(Status.NOISY, "too noisy to decide whether a target ERP is present")


def _no_significant_component(found: _Peaks) -> Verdict | None:
    reason = (
        "the target ERP has neither a significant N100 nor a significant P300; check the EEG reference and the marker "
        "delay"
    )
    return None if found.erp.has_n100 or found.erp.has_p300 else Verdict(Status.NOISY, reason)


def _chance_finding(found: _Peaks) -> Verdict | None:
    return None if found.erp.recording.is_present else _NO_RESPONSE


def _no_peak(found: _Peaks) -> Verdict | None:
    has_peak = found.erp.peaks is not None and not np.isnan(found.erp.peaks).all()
    return None if has_peak else Verdict(Status.NOISY, "the target ERP has no peak in the N100 or P300 latency range")


# ---- The target ERP against a calibration ------------------------------------------------------------------------

_ABSENT = Verdict(
    Status.NO_ERP, "no significant target ERP, although the data are clean enough to detect the calibration ERP"
)


@dataclass(frozen=True)
class _Calibrated:
    response: WindowResponse
    model: FittedModel
    settings: Settings

    @property
    def error_pct(self) -> float:
        """The standard error of the estimate."""
        return 100 * self.response.estimate.error if self.response.estimate else np.inf

    @property
    def margin_pct(self) -> float:
        """The one-sided confidence margin of the estimate."""
        degrees = self.response.trials.count(Rejection.ACCEPTED) - 1
        return float(-special.stdtrit(degrees, self.settings.alpha) * self.error_pct)


def response_verdict(response: WindowResponse, model: FittedModel, settings: Settings) -> Verdict:
    """Judge a window's target ERP against the calibration's."""
    found = _Calibrated(response, model, settings)
    checks = (_failed_calibration, _no_channel, _decorrelated_channels, _erp_channels_lost, _too_few_trials)
    status, reason = _first((*checks, _inverted_erp, _uncertain_delay, _too_noisy, _absent_erp), found) or Verdict(
        Status.OK
    )
    return Verdict(status, join_reasons(reason, *_changes_of_set_up(response)) if status in SCORED else reason)


def shows_calibrated_erp(response: WindowResponse) -> bool:
    """Tell whether a window holds enough of the ERP to show that the calibration fits this recording."""
    return response.status == Status.OK and response.pct >= _FITTING_PCT


def with_caution(responses: Sequence[WindowResponse]) -> list[WindowResponse]:
    """Add a caution to every window if none shows the ERP. It is for a calibration from another recording."""
    if any(map(shows_calibrated_erp, responses)) or not any(response.status in SCORED for response in responses):
        return list(responses)
    return [replace(response, reason=join_reasons(response.reason, UNCONFIRMED)) for response in responses]


def _failed_calibration(found: _Calibrated) -> Verdict | None:
    if found.model.discriminant is None:
        return Verdict(
            Status.NO_RESPONSE,
            "the calibration period has too few accepted epochs; use the drowsiness rules, which need no ERP",
        )
    reason = "the calibration period has no significant target ERP; use the drowsiness rules, which need no ERP"
    return None if found.model.has_response else Verdict(Status.NO_RESPONSE, reason)


def _no_channel(found: _Calibrated) -> Verdict | None:
    reason = f"no channel is usable ({describe_problems(found.response.bad_channels)})"
    return None if found.response.channels else Verdict(Status.BAD_SIGNAL, reason)


def _decorrelated_channels(found: _Calibrated) -> Verdict | None:
    reason = "the channels are no longer correlated as they were in the calibration period; check the electrodes"
    return Verdict(Status.BAD_SIGNAL, reason) if found.response.decorrelated else None


def _erp_channels_lost(found: _Calibrated) -> Verdict | None:
    reason = (
        "the channels that contribute most to the target ERP are not usable "
        f"({describe_problems(found.response.bad_channels)})"
    )
    return Verdict(Status.BAD_SIGNAL, reason) if found.response.visible_share < LEAST_VISIBLE_SHARE else None


def _too_few_trials(found: _Calibrated) -> Verdict | None:
    trials, least = found.response.trials, max(2, found.settings.min_trials)
    if (too_few := _too_few_targets(trials, least, found.settings)) or trials.n_accepted[1] >= least:
        return too_few
    return Verdict(Status.FEW_TRIALS, f"too few accepted non-target epochs; at least {least} are needed")


def _inverted_erp(found: _Calibrated) -> Verdict | None:
    reason = (
        "the target ERP is inverted in polarity relative to the calibration; check the person, the EEG reference and "
        "the channel order"
    )
    return Verdict(Status.BAD_SIGNAL, reason) if found.response.is_inverted else None


def _uncertain_delay(found: _Calibrated) -> Verdict | None:
    if (estimate := found.response.estimate) is None or estimate.rival[0] < _RIVAL_PROBABILITY:
        return None
    moved = _moved_markers(max(estimate.rival[1], estimate.marker_delay_ms, key=abs), "may be")
    return Verdict(Status.NOISY, f"{moved}; check the marker delay")


def _too_noisy(found: _Calibrated) -> Verdict | None:
    """The estimate must differ from no ERP, or from the whole of it."""
    pct, margin_pct = found.response.pct, found.margin_pct
    if found.error_pct <= LARGEST_ERROR_PCT and (pct > margin_pct or pct + margin_pct < 100):
        return None
    return Verdict(
        Status.NOISY, "too noisy to distinguish the calibration ERP from an absent ERP; longer windows may help"
    )


def _absent_erp(found: _Calibrated) -> Verdict | None:
    return None if found.response.pct > found.margin_pct else _ABSENT


def _moved_markers(delay_ms: float, verb: str) -> str:
    way = "earlier" if delay_ms > 0 else "later"
    return f"the markers {verb} about {round(abs(delay_ms), -1):.0f} ms {way} than in the calibration period"


def _changes_of_set_up(response: WindowResponse) -> list[str]:
    remarks = []
    if response.estimate and (delay_ms := response.estimate.marker_delay_ms):
        remarks.append(f"{_moved_markers(delay_ms, 'seem to be')}, which was corrected; check the marker delay")
    if abs(np.log(response.gain)) > np.log(_MENTIONED_GAIN):
        remarks.append(
            f"the signal amplitude is {response.gain:.1f} times that of the calibration period, which was corrected"
        )
    return remarks


# ---- The window --------------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Inputs:
    names: tuple[str, ...]
    row: Mapping[str, float]
    blinks: WindowBlinks
    readings: Mapping[str, Reading]
    score: float
    spectrum: Spectrum | None
    baseline: Baseline | None

    @property
    def needs_no_blinks(self) -> bool:
        """Tell whether rules that read the theta/beta ratio can score the EEG alone.

        They do so in waking and in sleep alike, or only sleep would get a score: where there is no frontal channel, and
        where a live one shows no usable blinks, as when slow waves swamp it.
        """
        problems = set(self.blinks.bad_channels.values())
        return "theta_over_beta" in self.names and (not problems or bool(problems & LIVE_PROBLEMS))


def window_verdict(
    measured: Measured,
    place: int,
    readings: Mapping[str, Reading],
    row: Mapping[str, float],
    score: float,
    options: Options,
) -> Verdict:
    """Judge a window by the measures that its rules read: first the ERP, and then the other inputs."""
    erp = measured.erps[place] if measured.erps else Verdict(Status.OK)
    status = erp.status if options.scores_erp else Status.OK
    if options.scores_response and status in SCORED:
        status = measured.responses[place].status
        if status not in SCORED and _asleep_at_the_task(measured, place, row, options):
            return Verdict(Status.NO_ERP, SCORED_AS_SLEEP)
    # Against a person's own ERP, what the fixed peaks do is beside the point.
    erp_reason = "" if options.uses_discriminant else erp.reason
    # If the ERP leaves the window without a score, the other inputs of the rules no longer matter.
    relevant = (None, *options.rules.inputs) if status in SCORED else ()
    always = ("response", *options.asked_indicators)
    reasons = [each.reason for name, each in readings.items() if name in always or each.concerns in relevant]
    # Rules that read the theta/beta ratio itself rest on the spectrum. The personal rules can do without it.
    found = spectrum(measured, place) if "theta_over_beta" in options.rules.inputs else None
    inputs = _Inputs(options.rules.inputs, row, measured.blinks[place], readings, score, found, measured.baseline)
    checks = (_unusable_baseline, _blinks_not_counted, _input_not_measured, _drift, _no_rule)
    if status in SCORED and (verdict := _first(checks, inputs)):
        return Verdict(verdict.status, join_reasons(verdict.reason, *reasons))
    return Verdict(status, join_reasons(erp_reason, *reasons))


def _asleep_at_the_task(measured: Measured, place: int, row: Mapping[str, float], options: Options) -> bool:
    """Tell whether an ERP cannot be measured because of sleep. Without a task or a calibration, waking has no score."""
    response, found, settings = measured.responses[place], spectrum(measured, place), measured.settings
    if (
        not settings.safeguards
        or response.status == Status.NO_RESPONSE
        or response.trials.n_targets < settings.min_trials
    ):
        return False
    factor = _SLEEP_FACTORS[1 if found.ratio >= _SLEEP_RATIOS[0] else 0]
    is_slow = row.get("theta_over_beta_relative", 0) >= factor and found.ratio <= _SLEEP_RATIOS[1]
    is_sleep = is_slow and found.delta_over_theta < DRIFT_FACTOR and is_widespread(measured, place)
    return is_sleep and "low" in options.rules.levels


def _unusable_baseline(found: _Inputs) -> Verdict | None:
    why = (
        found.baseline.why_no_spectrum
        if found.baseline and found.spectrum and "alpha_share_relative" in found.names
        else ""
    )
    return Verdict(Status.NO_RESPONSE, why) if why else None


def _blinks_not_counted(found: _Inputs) -> Verdict | None:
    if found.blinks.channel or found.needs_no_blinks or not set(found.names) & set(BLINK_COLUMNS):
        return None
    status = Status.NOISY if TOO_NOISY in found.blinks.bad_channels.values() else Status.BAD_SIGNAL
    return Verdict(status, found.blinks.why_uncounted())


def _input_not_measured(found: _Inputs) -> Verdict | None:
    """A table's `when_missing` is for what is absent from a good signal. It must not cover for a bad one."""
    failed = {column for name, each in found.readings.items() if not each.values for column in INDICATORS[name].columns}
    if found.needs_no_blinks:
        failed -= set(INDICATORS["blink_shape"].columns)
    lacks_spectrum = found.spectrum is not None and not found.spectrum.is_eeg
    return Verdict(Status.BAD_SIGNAL) if lacks_spectrum or failed & set(found.names) else None


def _drift(found: _Inputs) -> Verdict | None:
    relative = found.row["theta_over_beta_relative"] if "theta_over_beta_relative" in found.names else np.nan
    if found.spectrum and may_be_drift(relative, found.spectrum.delta_over_theta):
        return Verdict(
            Status.NOISY, "the slow activity may be electrode drift, which cannot be distinguished from stage N3 sleep"
        )
    return None


def _no_rule(found: _Inputs) -> Verdict | None:
    if not np.isnan(found.score):
        return None
    absent = [name for name in found.names if np.isnan(found.row[name])]
    return Verdict(
        Status.NO_RULE, f"the rules cannot give a score without {listing(absent)}" if absent else "no rule fired"
    )
