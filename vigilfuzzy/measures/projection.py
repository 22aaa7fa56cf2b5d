"""Measure how much of a person's calibrated ERP each window holds.

The steps are: find the channels that work, map them onto the calibration's channels, project each accepted epoch onto
the discriminant at every delay, and correct the gain. `pipeline/status.py` then decides which windows can be scored.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, product
from statistics import median_low

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, median, within
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Stimuli, Window
from vigilfuzzy.core.status import SCORED, Status, Verdict
from vigilfuzzy.measures.baseline import FittedModel, FittedPeriod
from vigilfuzzy.measures.blink_rate import WindowBlinks
from vigilfuzzy.measures.delay import (
    DELAYS_MS,
    ON_TIME,
    STEP_MS,
    Estimate,
    estimate_erp,
    sensory_evidence,
    sensory_fits,
    sliding_products,
    times_read_ms,
)
from vigilfuzzy.measures.discriminant import (
    APART_S,
    BIN_MS,
    TIMES_MS,
    Discriminant,
    centred,
    discriminant_epoching,
    discriminant_trials,
)
from vigilfuzzy.measures.epochs import Rejection, Segment, Trials, join_trials, pooled_from_s, read_segment

RESPONSE_COLUMNS = ("response_pct", "response_delay_ms")

# A channel whose SD has changed this many times as much as the others' has come loose, or is dead.
_CHANGE_FACTOR = 3.0
# Channels have an average reference if their mean covariance is under this share of their mean variance.
_AVERAGE_REFERENCE_SHARE = 1e-3
# Channels whose RMS correlation exceeded the first hold only their own noise once it falls to this share of that.
_CORRELATED, _DECORRELATED_SHARE = 0.2, 0.2
# The channels that work must show this share of the ERP. With less, interpolation would mostly amplify noise.
LEAST_VISIBLE_SHARE = 0.3
# With a larger standard error, noise alone would too often look like the whole calibrated ERP.
LARGEST_ERROR_PCT = 50.0
# People blink harder and move more as they tire, so a gain is taken as raised only from this factor on.
_RAISED_GAIN = 1.5
# The draws of the calibration's ERP are kept above this share of it, so that no ratio explodes.
_LEAST_DRAWN_SHARE = 0.3


@dataclass(frozen=True)
class WindowResponse:
    """A window's target ERP as a percentage of the calibration's.

    Attributes
    ----------
    channels : tuple of str
        Those that were projected.
    decorrelated : bool
        The channels no longer correlate as they did in the calibration.
    visible_share : float
        The share of the calibration's ERP that those channels would show.
    projections : array
        The accepted trials × `DELAYS_MS`, in shares of the calibration's ERP, minus the mean of the non-targets.
    sensory_fits, sensory : array
        Each trial's match with the sensory ERP at each delay, and the evidence of them all for each delay.
    gain : float
        The change of the amplifier's gain that was corrected.
    shift_ms : float
        The change of the marker delay that was corrected. The epochs start this much later than their markers.
    draws_pct : array or None
        Samples of the estimate, with the errors of both the window and the calibration.
    """

    trials: Trials
    channels: tuple[str, ...]
    bad_channels: dict[str, str]
    decorrelated: bool = False
    visible_share: float = 1.0
    projections: Floats = field(default_factory=lambda: np.zeros((0, len(DELAYS_MS))))
    sensory_fits: Floats = field(default_factory=lambda: np.zeros((0, len(DELAYS_MS))))
    sensory: Floats = field(default_factory=lambda: np.zeros((2, len(DELAYS_MS))))
    gain: float = 1.0
    shift_ms: float = 0.0
    estimate: Estimate | None = None
    draws_pct: Floats | None = None
    status: Status = Status.OK
    reason: str = ""

    @property
    def is_inverted(self) -> bool:
        """Whether the ERP more probably has the opposite polarity than the calibration's."""
        return self.estimate is not None and self.estimate.inverted > 1 / 2

    @property
    def pct(self) -> float:
        """The size of the ERP, or NaN if the window cannot be scored."""
        return 100 * self.estimate.size if self.estimate and self.status in SCORED else np.nan

    @property
    def delay_ms(self) -> float:
        """The latency of the ERP against the calibration's, or NaN if the window cannot be scored."""
        return self.estimate.latency_ms if self.estimate and self.status in SCORED else np.nan

    def with_verdict(self, verdict: Verdict, model: FittedModel, settings: Settings) -> "WindowResponse":
        """Add the status and, if the window can be scored, samples of its estimate."""
        judged = replace(self, status=verdict.status, reason=verdict.reason)
        if verdict.status not in SCORED or model.discriminant is None or self.estimate is None:
            return judged
        rng = np.random.default_rng(settings.seed)
        own, calibration = rng.standard_normal((2, settings.n_bootstrap))
        shares = np.maximum(1 + model.discriminant.relative_error * calibration, _LEAST_DRAWN_SHARE)
        return replace(judged, draws_pct=100 * self.estimate.draws(rng, own) / shares)


def measure_responses(
    signals: Signals,
    stimuli: Stimuli,
    windows: Sequence[Window],
    blinks: Sequence[WindowBlinks],
    model: FittedModel,
    own: Sequence[FittedPeriod],
    settings: Settings,
) -> list[WindowResponse]:
    """Measure every window and, if there are several, lastly their pooled trials.

    The model was fitted to the trials inside the `own` periods, so these get the weights of their held-out block.
    """
    names = [name for name in model.channels if name in signals.names] or signals.eeg
    epoching, responses = discriminant_epoching(signals.sfreq, settings), []
    for window, counted in zip(windows, blinks, strict=True):
        segment = read_segment(signals, names, window, counted.spans, epoching)
        blink_gain = counted.typical("amplitude_uv") / model.blinks_uv.get(counted.channel or "", np.nan)
        responses.append(
            _projected(segment, discriminant_trials(stimuli, window, between=model.between), blink_gain, model, own)
        )
    return [*responses, _pooled(responses, windows)] if len(windows) > 1 else responses


def _projected(
    segment: Segment, trials: Trials, blink_gain: float, model: FittedModel, own: Sequence[FittedPeriod]
) -> WindowResponse:
    bad = segment.bad_channels(trials, segment.names)
    used = tuple(name for name in segment.names if name not in bad)
    checked = segment.reject(trials, used)
    if (discriminant := model.discriminant) is None or not model.has_response or checked.accepted.sum() < 2:
        return WindowResponse(checked, used, bad)
    covariance_uv2 = _covariance(segment, checked, used)
    fitted = [model.channels.index(name) for name in used]
    changed = _have_changed(covariance_uv2, discriminant.covariance_uv2[np.ix_(fitted, fitted)])
    if changed.any():
        bad |= {
            name: "amplitude unlike the calibration's" for name, is_bad in zip(used, changed, strict=True) if is_bad
        }
        used, covariance_uv2 = (
            tuple(name for name in used if name not in bad),
            covariance_uv2[np.ix_(~changed, ~changed)],
        )
        checked = segment.reject(trials, used)
    restoring, passing, usual_uv2 = channel_mapping(
        covariance_uv2, discriminant.covariance_uv2, np.isin(model.channels, used)
    )
    expected = float(np.sum(passing * discriminant.transfer))
    decorrelated, share = _are_decorrelated(covariance_uv2, usual_uv2), expected / discriminant.difference
    response = WindowResponse(checked, used, bad, decorrelated, share)
    if decorrelated or share < LEAST_VISIBLE_SHARE:
        return response
    mixing = restoring @ np.eye(len(segment.names))[segment.rows(used)]
    fits = sensory_fits(segment, checked, model.sensory_uv, mixing)
    response = replace(response, sensory_fits=fits, sensory=sensory_evidence(fits, checked))

    def measured(accepted: Trials) -> WindowResponse:
        if accepted.n_accepted[1] < 2:
            return replace(response, trials=accepted)
        projections = _projections(segment, accepted.onsets_s[accepted.accepted], mixing, discriminant, own)
        nontargets = projections[~accepted.is_target[accepted.accepted]]
        noise_gain = nontargets[:, ON_TIME].std(ddof=1) / discriminant.sd
        if not np.isclose(share, 1, rtol=1e-3):
            # Interpolated channels hold less noise than they did, so the projections would read as less gain.
            noise_gain = np.sqrt(median(covariance_uv2.diagonal() / usual_uv2.diagonal()))
        gain = _likely_gain(noise_gain, blink_gain)
        projections = (projections - nontargets.mean(axis=0)) / (expected * gain)
        return _estimated(replace(response, trials=accepted, projections=projections, gain=gain))

    first = measured(checked)
    if not (first.estimate and first.estimate.marker_delay_ms):
        return first
    # With the markers moved, other trials hold an artefact.
    shift_ms = first.estimate.marker_delay_ms
    return replace(measured(segment.reject(trials, used, shift_ms)), shift_ms=shift_ms)


def _covariance(segment: Segment, trials: Trials, used: Sequence[str]) -> Floats:
    """Return the covariance of the channels in the features of the accepted trials."""
    epochs, rows = segment.resampled(trials.onsets_s[trials.accepted], TIMES_MS), segment.rows(used)
    samples, levels = epochs.reshape(-1, epochs.shape[2]), np.full(len(TIMES_MS), 1 / len(TIMES_MS)) @ epochs
    return np.asarray((samples.T @ samples / len(samples) - levels.T @ levels / len(levels))[np.ix_(rows, rows)])


def _have_changed(covariance_uv2: Floats, usual_uv2: Floats) -> Bools:
    """Mark the channels that have grown or shrunk far more than the rest."""
    ratios = np.sqrt(covariance_uv2.diagonal() / usual_uv2.diagonal())
    usual = median(ratios)
    return np.asarray((ratios > _CHANGE_FACTOR * usual) | (ratios < usual / _CHANGE_FACTOR))


def channel_mapping(covariance_uv2: Floats, usual_uv2: Floats, used: Bools) -> tuple[Floats, Floats, Floats]:
    """Return the matrix that restores the calibration's channels from those in use, and its effect on a wave.

    What is lost is interpolated by regression on the calibration's covariance. `covariance_uv2` is that of the used
    channels, and the third result is what it would have been in the calibration.
    """
    seen = np.eye(len(used))[used]
    if covariance_uv2.mean() < _AVERAGE_REFERENCE_SHARE * covariance_uv2.diagonal().mean():
        # These channels add up to nothing, so they have an average reference.
        seen -= seen.mean(axis=0)
    elif used.all():
        return seen, seen, usual_uv2
    expected_uv2 = seen @ usual_uv2 @ seen.T
    restoring = usual_uv2 @ seen.T @ np.linalg.pinv(expected_uv2, rtol=1e-9, hermitian=True)
    return restoring, restoring @ seen, expected_uv2


def _are_decorrelated(covariance_uv2: Floats, usual_uv2: Floats) -> bool:
    """Tell whether channels that shared much now share next to nothing, as when they hold only their own noise."""
    if len(usual_uv2) < 2:
        return False
    usual = _rms_correlation(usual_uv2)
    return usual > _CORRELATED and _rms_correlation(covariance_uv2) < _DECORRELATED_SHARE * usual


def _rms_correlation(covariance_uv2: Floats) -> float:
    """Return the root mean square of the correlations between channels."""
    sizes = np.sqrt(np.maximum(covariance_uv2.diagonal(), 1e-12))
    correlations = covariance_uv2 / np.outer(sizes, sizes)
    return float(np.sqrt(np.mean(correlations[~np.eye(len(sizes), dtype=bool)] ** 2)))


def _likely_gain(noise: float, blinks: float) -> float:
    """Return the gain against the calibration's, from the sizes of the noise and of the blinks (NaN without any).

    Either changes with the person too, so the gain has changed only as far as both have. Noise that has grown by
    itself only widens the error.
    """
    if np.isnan(blinks):
        return float(np.clip(noise, 1e-6, 1))
    least, most = sorted([noise, blinks])
    return max(most, 1e-6) if most < 1 else least if least > _RAISED_GAIN else 1.0


def _projections(
    segment: Segment, onsets_s: Floats, mixing: Floats, discriminant: Discriminant, own: Sequence[FittedPeriod]
) -> Floats:
    """Return trials × delays."""
    weights = [*discriminant.fold_weights, discriminant.weights]
    choices = np.full(len(onsets_s), len(weights) - 1)
    # Where two runs were joined, the margin of one period must not take over trials from inside the other.
    for margin_s, period in product((APART_S, 0), own):
        fitted = within(onsets_s, period.start_s - margin_s, period.end_s + margin_s)
        choices[fitted] = np.searchsorted(discriminant.edges_s, onsets_s[fitted] + period.offset_s)
    projections = np.zeros((len(onsets_s), len(DELAYS_MS)))
    for choice in np.unique(choices):
        epochs = segment.resampled(onsets_s[choices == choice], times_read_ms(TIMES_MS))
        projections[choices == choice] = sliding_products(
            epochs, mixing.T @ centred(weights[choice]), round(BIN_MS / STEP_MS)
        )
    return projections


def _pooled(responses: Sequence[WindowResponse], windows: Sequence[Window]) -> WindowResponse:
    """Join the trials of the windows whose channels show the ERP, moved to the marker delay that most of them have."""
    starts_s = pooled_from_s(windows)
    inverted = [response for response in responses if response.is_inverted]
    usable = [len(response.projections) > 0 and not response.is_inverted for response in responses]
    records = [
        response.trials.where(response.trials.onsets_s >= at_s)
        for response, at_s in zip(responses, starts_s, strict=True)
    ]
    if sum(usable) <= len(inverted):
        return replace((inverted or responses)[0], trials=join_trials(records))
    chosen = list(compress(zip(responses, starts_s, strict=True), usable))
    delays_ms = [response.estimate.marker_delay_ms if response.estimate else 0.0 for response, _ in chosen]
    projections, sensory = [], []
    for (response, from_s), delay_ms in zip(chosen, delays_ms, strict=True):
        moved = np.arange(len(DELAYS_MS)) + round((delay_ms - median_low(delays_ms)) / STEP_MS)
        is_new = response.trials.onsets_s[response.trials.accepted] >= from_s
        projections.append(response.projections[is_new].take(moved, axis=1, mode="clip"))
        sensory.append(response.sensory.take(moved, axis=1, mode="clip"))
    trials = join_trials(
        [each.rejecting(not used, Rejection.NO_CHANNEL) for each, used in zip(records, usable, strict=True)]
    )
    pooled = WindowResponse(trials, max((response.channels for response in responses), key=len), {})
    return _estimated(replace(pooled, projections=np.concatenate(projections), sensory=np.mean(sensory, axis=0)))


def _estimated(response: WindowResponse) -> WindowResponse:
    if not len(response.projections) or min(response.trials.n_accepted) < 2:
        return response
    is_target, projections = response.trials.is_target[response.trials.accepted], response.projections
    return replace(response, estimate=estimate_erp(projections[is_target], projections[~is_target], response.sensory))
