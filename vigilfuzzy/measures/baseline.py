"""Fit a person's model to the alert periods of one recording or several, and recognise those periods again."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import signal

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Stimuli, Window
from vigilfuzzy.measures.blink_rate import WindowBlinks
from vigilfuzzy.measures.delay import SENSORY_MS, sensory_delay_ms, sensory_evidence, sensory_fits
from vigilfuzzy.measures.discriminant import (
    APART_S,
    LEAST_Z,
    Discriminant,
    discriminant_epoching,
    discriminant_trials,
    features,
    fit_discriminant,
)
from vigilfuzzy.measures.epochs import Segment, Trials, join_trials, read_segment
from vigilfuzzy.measures.preprocessing import MOSTLY
from vigilfuzzy.measures.spectra import OPEN_EYES_IF_SLOW_PER_MIN

# The accepted trials of each kind that a discriminant needs: three for each block of the cross-validation.
FEWEST_TRIALS = 15
# A channel is excluded if it is bad for more than a third of the targets. Otherwise those windows are excluded.
_BAD_SHARE = 0.34
# A baseline with this theta/beta ratio, in a person who is not seen to blink, is probably sleep.
_SLEEPING_RATIO = 7.5
# The standard errors that a change needs to pass a one-sided 95% limit with a power of 80%.
_DETECTABLE_ERRORS = 2.5

# A fingerprint has one sign for each bin of this length, and is sought at this many offsets within a bin.
_BIN_S, _PHASES = 0.25, 5
# A recording shares a period's noise at this z, which independent noise does not reach in a night's EEG.
_MATCH_Z = 7.0
# It is the same recording if the signs also correlate this well. A cropped copy reaches 0.8, and two simulations that
# have only their seed in common about 0.6.
_SAME_RECORDING = 0.7
_SIGNS = "-0+"


@dataclass(frozen=True)
class FittedPeriod:
    """The part of a recording that a model was fitted to, so that its trials can be scored held out.

    `fingerprint` holds the bends of one channel, which outlast cropping, filtering, another gain or another rate.
    `offset_s` moves the period's times onto those of the discriminant.
    """

    channel: str
    fingerprint: str
    start_s: float
    end_s: float
    offset_s: float

    def moved(self, by_s: float) -> "FittedPeriod":
        """Return the same period on a clock that reads this much more."""
        return replace(self, start_s=self.start_s + by_s, end_s=self.end_s + by_s, offset_s=self.offset_s - by_s)


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A person's target ERP. With too few accepted trials there is no `discriminant`.

    Attributes
    ----------
    between : bool
        There were no non-targets, so the targets were compared with the EEG between them.
    sensory_uv : array
        Channels × `SENSORY_MS`: the average of the non-targets.
    blinks_uv : dict
        The typical blink's amplitude on each channel that counted them, as a check of the gain.
    """

    channels: tuple[str, ...]
    n_targets: int
    n_nontargets: int
    between: bool
    sensory_uv: Floats
    periods: tuple[FittedPeriod, ...]
    discriminant: Discriminant | None = None
    bad_channels: dict[str, str] = field(default_factory=dict)
    blinks_uv: dict[str, float] = field(default_factory=dict)

    @property
    def has_response(self) -> bool:
        """Whether the target ERP is significant in the held-out blocks."""
        return self.discriminant is not None and self.discriminant.z >= LEAST_Z


@dataclass(frozen=True, eq=False)
class Baseline:
    """What was measured while the person was alert.

    Attributes
    ----------
    usual : dict
        Their blinking and band powers, under the names of the window table's columns. What could not be measured
        is excluded.
    response : FittedModel or None
        Their target ERP, if there were markers.
    spectra : dict
        The theta/beta ratio and the alpha share of each channel. A calibration of 0.2 has none.
    log_errors : dict
        The standard errors of the logarithms of those two. A calibration of 0.2 has none.
    periods : tuple of FittedPeriod
        The periods that it was measured in, if there is no `response` to hold them.
    """

    duration_s: float
    usual: dict[str, float] = field(default_factory=dict)
    response: FittedModel | None = None
    spectra: dict[str, tuple[float, float]] = field(default_factory=dict)
    log_errors: dict[str, float] = field(default_factory=dict)
    periods: tuple[FittedPeriod, ...] = ()

    @property
    def discriminant(self) -> Discriminant | None:
        """The discriminant, if one could be fitted."""
        return self.response.discriminant if self.response else None

    @property
    def why_no_spectrum(self) -> str:
        """Why the spectrum cannot serve as that of an alert person, or nothing."""
        if "alpha_share_pct" not in self.usual:
            old = "theta_over_beta" in self.usual
            return (
                "the calibration is from version 0.2, so calibrate again"
                if old
                else "the calibration period has no usable EEG spectrum"
            )
        blinks = self.usual.get("blink_rate_per_min", 0) >= OPEN_EYES_IF_SLOW_PER_MIN
        is_asleep = self.usual["theta_over_beta"] >= _SLEEPING_RATIO and not blinks
        return (
            "the theta/beta ratio of the calibration period is as high as in sleep, so choose an alert period "
            "(baseline_s)"
            if is_asleep
            else ""
        )

    def relative_errors(self) -> dict[str, float]:
        """Return the error that this baseline adds to each measure that is taken against it, as a share."""
        n_blinks = self.usual.get("blink_rate_per_min", 0) * self.duration_s / 60
        return {
            "response_pct": self.discriminant.relative_error if self.discriminant else 0.0,
            "blink_rate_relative": n_blinks**-0.5 if n_blinks > 0 else 0.0,
            "theta_over_beta_relative": self.log_errors.get("theta_over_beta", 0.0),
            "alpha_share_relative": self.log_errors.get("alpha_share_pct", 0.0),
        }

    def detectable_change_pct(self, window_s: float) -> float:
        """Return the drop in `response_pct` that one window would show four times in five."""
        z = self.discriminant.z if self.discriminant else np.nan
        return float(_DETECTABLE_ERRORS * 100 / z * np.sqrt(self.duration_s / window_s))

    def relative(self, name: str, value: float, least: float = 0) -> float:
        """Return a value divided by the usual one, with both taken as `least` at the least."""
        return float(np.maximum(value, least) / np.maximum(self.usual.get(name, np.nan), least))


@dataclass(frozen=True)
class AlertRun:
    """A recording's alert windows, with their blinks."""

    signals: Signals
    stimuli: Stimuli | None
    windows: Sequence[Window]
    blinks: Sequence[WindowBlinks]


@dataclass(frozen=True)
class _Part:
    """One alert window. Its epochs start `delay_ms` after their markers."""

    run: int
    segment: Segment
    trials: Trials
    delay_ms: float = 0.0

    def accepted_s(self, *, targets_too: bool) -> Floats:
        chosen = self.trials.accepted & (targets_too | ~self.trials.is_target)
        return np.asarray(self.trials.onsets_s[chosen] + self.delay_ms / 1000)


def fit_model(runs: Sequence[AlertRun], names: Sequence[str], settings: Settings) -> FittedModel:
    """Fit the discriminant on those of the channels that work in most of the calibration period."""
    between = not all(run.stimuli and run.stimuli.others_s.size for run in runs)
    parts = [
        _Part(
            number,
            read_segment(run.signals, names, window, blinks.spans, discriminant_epoching(run.signals.sfreq, settings)),
            discriminant_trials(run.stimuli, window, between=between),
        )
        for number, run in enumerate(runs)
        if run.stimuli
        for window, blinks in zip(run.windows, run.blinks, strict=True)
    ]
    bad, parts = _without_bad_channels(parts, names)
    channels = tuple(name for name in names if name not in bad)
    rows = [names.index(name) for name in channels]
    sensory_uv = _sensory_uv([] if between else [_accepted(part, channels) for part in parts], rows)
    parts = [_aligned(part, channels, sensory_uv) for part in parts]
    periods, discriminant = fitted_periods(runs, (channels or names)[0]), None
    trials = join_trials([part.trials for part in parts]) if parts else None
    counts = trials.n_accepted if trials else (0, 0)
    if trials and min(counts) >= FEWEST_TRIALS:
        onsets_s = [part.accepted_s(targets_too=True) for part in parts]
        epochs = np.concatenate(
            [features(part.segment, at_s)[:, rows] for part, at_s in zip(parts, onsets_s, strict=True)]
        )
        times_s = np.concatenate(
            [at_s + periods[part.run].offset_s for part, at_s in zip(parts, onsets_s, strict=True)]
        )
        discriminant = fit_discriminant(epochs, trials.is_target[trials.accepted], times_s, channels)
    return FittedModel(channels, *counts, between, sensory_uv, periods, discriminant, bad, _blinks_uv(runs))


def _without_bad_channels(parts: Sequence[_Part], names: Sequence[str]) -> tuple[dict[str, str], list[_Part]]:
    """Return the channels to leave out, and the windows in which all the others work."""
    problems = [part.segment.bad_channels(part.trials, names) for part in parts]
    failed = np.array([[name in own for name in names] for own in problems])
    # Where most channels fail at once, the cause lies with that window and not with a channel.
    weights = np.array([part.trials.n_targets for part in parts]) * (failed.mean(axis=1) <= MOSTLY) + 1e-9
    shares = dict(zip(names, np.average(failed, axis=0, weights=weights), strict=True))
    bad = {name: max(own.get(name, "") for own in problems) for name in names if shares[name] > _BAD_SHARE}
    return bad, [part for part, own in zip(parts, problems, strict=True) if own.keys() <= bad.keys() < {*names}]


def _accepted(part: _Part, channels: Sequence[str], delay_ms: float = 0) -> _Part:
    return replace(part, trials=part.segment.reject(part.trials, channels, delay_ms), delay_ms=delay_ms)


def _sensory_uv(parts: Sequence[_Part], rows: list[int]) -> Floats:
    """Return the non-targets' average in the first recording. The markers of a later one may have another delay."""
    first = [part for part in parts if part.run == parts[0].run]
    epochs = [features(part.segment, part.accepted_s(targets_too=False), SENSORY_MS) for part in first]
    return (
        np.concatenate(epochs).mean(axis=0)[rows] if sum(map(len, epochs)) else np.zeros((len(rows), len(SENSORY_MS)))
    )


def _aligned(part: _Part, channels: Sequence[str], sensory_uv: Floats) -> _Part:
    picking = np.eye(len(part.segment.names))[part.segment.rows(channels)]
    trials = _accepted(part, channels).trials
    evidence = sensory_evidence(sensory_fits(part.segment, trials, sensory_uv, picking), trials)
    return _accepted(part, channels, sensory_delay_ms(evidence))


def _blinks_uv(runs: Sequence[AlertRun]) -> dict[str, float]:
    heights_uv = defaultdict(list)
    for blinks in (blinks for run in runs for blinks in run.blinks):
        if blinks.channel and (typical_uv := blinks.typical("amplitude_uv")) > 0:
            heights_uv[blinks.channel].append(typical_uv)
    return {name: float(np.median(own)) for name, own in heights_uv.items()}


def fitted_periods(runs: Sequence[AlertRun], channel: str) -> tuple[FittedPeriod, ...]:
    """Describe the period of each run, so that `find_periods` can recognise it."""
    periods, offset_s = [], 0.0
    for run in runs:
        window = Window(run.windows[0].start_s, run.windows[-1].end_s)
        own = window.samples(run.signals.sfreq)
        samples = run.signals.read([channel], own.start, own.stop)[0] if channel else np.zeros(1)
        bends = _bends(_running_sum(samples), run.signals.sfreq, 0.0)
        fingerprint = "".join(_SIGNS[bend + 1] for bend in bends.astype(int).tolist())
        periods.append(FittedPeriod(channel, fingerprint, window.start_s, window.end_s, offset_s))
        offset_s += window.end_s + 2 * APART_S
    return tuple(periods)


def find_periods(signals: Signals, periods: Sequence[FittedPeriod]) -> tuple[list[FittedPeriod], bool]:
    """Return the periods that are part of this recording, on its own clock, and whether there are any.

    If there are none, the period whose noise it shares most is returned instead, if there is one. Mains interference
    can make another run share a little, so such a match must never displace the run's own period.
    """
    sought = [period for period in periods if period.channel in signals.names and period.fingerprint]
    sums = {name: _running_sum(signals.read([name])[0]) for name in {period.channel for period in sought}}
    found = [_located(sums[period.channel], signals.sfreq, period) for period in sought]
    matches = sorted((match for match in found if match.z > _MATCH_Z), key=lambda match: match.z)
    same = [match.period for match in matches if match.correlation >= _SAME_RECORDING]
    return same or [match.period for match in matches[-1:]], bool(same)


@dataclass(frozen=True)
class _Match:
    period: FittedPeriod
    z: float
    correlation: float


def _located(sums: Floats, sfreq: float, period: FittedPeriod) -> _Match:
    """Return the period at the time at which it best matches the running sum of its channel."""
    wanted = np.array([_SIGNS.find(sign) - 1.0 for sign in period.fingerprint])
    matches = []
    for phase_s in np.arange(_PHASES) * _BIN_S / _PHASES:
        bends = _bends(sums, sfreq, phase_s)
        compared = np.maximum(signal.correlate(np.abs(bends), np.abs(wanted)), 1)
        z = signal.correlate(bends, wanted) / np.sqrt(compared)
        at = z.argmax()
        start_s = float(phase_s + _BIN_S * (at - len(wanted) + 1))
        matches.append(_Match(period.moved(start_s - period.start_s), z[at], z[at] / np.sqrt(compared[at])))
    return max(matches, key=lambda match: match.z)


def _running_sum(samples: Floats) -> Floats:
    return np.cumsum(np.nan_to_num(samples))


def _bends(sums: Floats, sfreq: float, from_s: float) -> Floats:
    """Return -1, 0 or 1 as the signal bends down or up from bin to bin. Bends, unlike rises, hold no drift."""
    edges = np.arange(from_s * sfreq, len(sums) - 1, _BIN_S * sfreq)
    return np.asarray(np.sign(np.diff(np.interp(edges, np.arange(len(sums)), sums), 3).round(3)))
