"""Measure the N100 and the P300 of each window, and of all windows pooled.

The steps are: average the accepted epochs over the ERP channels, test each window, sum up what the whole recording
shows, and find the peaks in the light of that. `pipeline/status.py` then decides which windows can be scored.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, within
from vigilfuzzy.core.channels import BEHIND_EARS, NEAR_EYES, groups_of
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Stimuli, Window
from vigilfuzzy.core.status import SCORED, Status, Verdict
from vigilfuzzy.measures import significance
from vigilfuzzy.measures.blink_rate import WindowBlinks
from vigilfuzzy.measures.epochs import Epoching, Trials, join_trials, pooled_from_s, read_segment, trials_in
from vigilfuzzy.measures.preprocessing import Band
from vigilfuzzy.measures.significance import Profile, amplitude_profile, pooled_profile, profile_latencies_ms

PEAK_COLUMNS = ("n100_amplitude_uv", "n100_latency_ms", "p300_amplitude_uv", "p300_latency_ms")
ERP_COLUMNS = ("n_targets", "n_kept", *PEAK_COLUMNS, "p300_sme_uv", "erp_p")

# Epochs that wait to be pooled are decimated to about this rate, so that those of a whole night fit in memory.
_POOLED_HZ = 100
# The ratios of an eye movement's size by the eyes to its size elsewhere. A blink fades to under a half at F3, and
# to a tenth at the back of the head. The first is against the largest distant group, the second the smallest group.
_STEEP_RATIO, _FADED_RATIO = 1.6, 2.2
# The targets' own average must hold this share of a rise in the difference. Otherwise it is the non-targets' dip.
_TARGETS_SHARE = 0.5
# The least ratio of a rise in the difference to its deepest dip, because the flank of a dip looks like a rise to a
# filter. The second holds where the targets are frequent: the rare marker's N2 is a rise once it is subtracted.
_RISE_RATIO, _FREQUENT_RISE_RATIO = 1 / 3, 1.5
# Targets are frequent if there are this many for each non-target.
_FREQUENT_RATIO = 2.0
# A wave before about 280 ms is more likely the sensory P2, so its weight rises from 0.4 to 1 between these times.
_EARLY_MS, _EARLY_WEIGHT = (250.0, 310.0), 0.4
# The SD of a window's P300 latency around the recording's, and how far a peak may lie from the middle of its wave.
_LATENCY_SD_MS, _PEAK_REACH_MS = 100.0, 70.0
# The polarity is inverted if, at the usual time of a P300, the negative wave is this many times the positive one.
_POLARITY_MS, _POLARITY_RATIO = (300.0, 450.0), 1.25
# Once the recording has shown a P300, a significant window needs only to point the same way, at this p value.
_DIRECTION_ALPHA = 0.1
# Noise has favoured the significant windows, so the usual P300 is taken this many standard errors below theirs.
_SELECTION_ERRORS = 2.0


@dataclass(frozen=True)
class ErpTest:
    """The tests of one set of epochs.

    Attributes
    ----------
    p, n100_p, p300_p : float
        The p values of an ERP of any kind, of the N100 and of the P300.
    targets, difference : Profile
        Of the targets, and of the targets minus the non-targets. They are the same if `n_nontargets` is 0.
    is_target_wave : array
        For each latency of a profile, whether the difference is a rise of the targets, not a dip of the non-targets.
    ocular : bool
        The average is an eye movement.
    inverted : ErpTest or None
        The same tests with the opposite polarity, where the reference leaves the polarity open.
    """

    p: float
    n100_p: float
    p300_p: float
    targets: Profile
    difference: Profile
    n_nontargets: int
    is_target_wave: Bools
    ocular: bool
    inverted: "ErpTest | None" = None

    def with_polarity(self, inverted: bool) -> "ErpTest":
        """Return the tests for the recording's polarity."""
        return self.inverted if inverted and self.inverted else self


@dataclass(frozen=True)
class RecordingErp:
    """What a recording, or a stream so far, shows of the person's ERP.

    Attributes
    ----------
    is_present : bool
        More windows are significant than chance explains, or their pooled trials are.
    latency_ms, p300_uv : float
        The latency of the P300, or NaN if there is none, and its amplitude while the person was at their best.
    """

    is_present: bool = False
    latency_ms: float = np.nan
    p300_uv: float = 0.0


@dataclass(frozen=True)
class WindowErp:
    """One window's ERP.

    Attributes
    ----------
    channels : tuple of str
        Those that were averaged.
    epochs_uv : array or None
        The accepted targets × times. It is None, as `test` is, if they are too few.
    has_n100, has_p300 : bool
        Whether each component is significant.
    peaks, draws : array or None
        The values of `PEAK_COLUMNS`, and the same for each bootstrap sample.
    """

    trials: Trials
    channels: tuple[str, ...]
    bad_channels: dict[str, str]
    times_ms: Floats
    epochs_uv: Floats | None = None
    nontarget_uv: Floats | None = None
    test: ErpTest | None = None
    recording: RecordingErp = field(default_factory=RecordingErp)
    inverted: bool = False
    has_n100: bool = True
    has_p300: bool = True
    p300_window_ms: tuple[float, float] = Settings.p300_window_ms
    peaks: Floats | None = None
    draws: Floats | None = None
    status: Status = Status.OK
    reason: str = ""

    @property
    def target_uv(self) -> Floats | None:
        """The average of the targets."""
        return None if self.epochs_uv is None else self.epochs_uv.mean(axis=0)

    def with_verdict(self, verdict: Verdict, settings: Settings) -> "WindowErp":
        """Keep the peaks only if they are valid, and add their bootstrap samples if the window can be scored."""
        peaks, draws = self.peaks if verdict.status == Status.OK else None, None
        if verdict.status in SCORED and self.epochs_uv is not None:
            averages = np.vstack(
                [self.epochs_uv.mean(axis=0), significance.bootstrap_averages(self.epochs_uv, settings)]
            )
            found = _components(averages, self.times_ms, settings.n100_window_ms, self.p300_window_ms)
            draws = _without_bias(found[:, 0], found[:, 1:])
            # An absent ERP has no peaks, but its interval shows the P300 that the noise could be hiding.
            drawn = (False, True) if peaks is None else (self.has_n100, self.has_p300)
            draws[~np.repeat(drawn, 2)] = np.nan
        return replace(self, status=verdict.status, reason=verdict.reason, peaks=peaks, draws=draws)

    def row(self) -> dict[str, float]:
        """Return the ERP columns of the window table."""
        row = dict.fromkeys(ERP_COLUMNS, np.nan) | self.trials.row()
        if self.peaks is not None and self.draws is not None:
            row |= dict(zip(PEAK_COLUMNS, self.peaks, strict=True))
            heights = self.draws[PEAK_COLUMNS.index("p300_amplitude_uv")]
            if row["n_kept"] > 1 and np.isfinite(row["p300_amplitude_uv"]) and np.isfinite(heights).sum() > 1:
                row["p300_sme_uv"] = float(heights[np.isfinite(heights)].std(ddof=1))
        return row | {"erp_p": self.test.p if self.test else np.nan}


@dataclass(frozen=True)
class _Epochs:
    """A window's accepted epochs as trials × rows × times.

    The rows are the channel groups (left-right pairs, or single channels), the mean of all ERP channels, and the
    blink channel. `sites` names one channel of each group.
    """

    trials: Trials
    channels: tuple[str, ...]
    bad_channels: dict[str, str]
    times_ms: Floats
    sites: tuple[str, ...]
    targets: Floats
    nontargets: Floats


_GROUPS, _MEAN, _EYE = slice(-2), -2, -1


def erp_epoching(settings: Settings) -> Epoching:
    """Return how the epochs of the N100 and the P300 are made."""
    band = Band(settings.highpass_hz, settings.lowpass_hz, settings.filter_family)
    return Epoching(band, settings.epoch_ms, settings.response_ms[1], settings)


def measure_erps(
    signals: Signals,
    channels: Sequence[str],
    stimuli: Stimuli,
    windows: Sequence[Window],
    blinks: Sequence[WindowBlinks],
    settings: Settings,
    earlier: Sequence[ErpTest] = (),
) -> list[WindowErp]:
    """Measure every window and, if there are several, lastly their pooled trials.

    Each is read in the light of them all, and of the `earlier` windows of a stream.
    """
    erps, parts = [], []
    for window, counted, from_s in zip(windows, blinks, pooled_from_s(windows), strict=True):
        epochs = _cut(signals, channels, stimuli, window, counted, settings)
        erps.append(_tested(epochs, settings))
        parts.append(_for_pooling(epochs, from_s))
    tests, pooled = [*earlier, *(erp.test for erp in erps if erp.test)], None
    if len(windows) > 1:
        erps.append(_tested(_pooled(parts), settings))
        pooled = erps[-1].test
    inverted = _is_inverted([pooled] if pooled else tests, settings)
    tests = [test.with_polarity(inverted) for test in tests]
    recording = _recording_erp(tests, pooled and pooled.with_polarity(inverted), settings)
    return [_with_peaks(erp, recording, inverted, settings) for erp in erps]


def _cut(
    signals: Signals,
    channels: Sequence[str],
    stimuli: Stimuli,
    window: Window,
    blinks: WindowBlinks,
    settings: Settings,
) -> _Epochs:
    names, epoching = list(dict.fromkeys([*channels, blinks.channel or channels[0]])), erp_epoching(settings)
    # ICA removes the blinks, and the published method keeps the epochs that hold one.
    spans = blinks.spans if settings.safeguards and not settings.ica else blinks.spans[:0]
    segment = read_segment(signals, names, window, spans, epoching)
    trials = trials_in(window, stimuli.targets_s, stimuli.others_s)
    bad = segment.bad_channels(trials.where(trials.is_target), channels)
    used = tuple(name for name in channels if name not in bad)
    trials = segment.reject(trials, used)
    groups = [[used[at] for at in group] for group in groups_of(used)]
    mixing = np.zeros((len(groups) + 2, len(names)))
    for weights, members in zip(mixing, [*groups, used, [blinks.channel] if blinks.channel else []], strict=True):
        weights[segment.rows(members)] = 1 / max(1, len(members))
    epochs, n_targets = segment.epochs(trials.onsets_s[trials.accepted], mixing), trials.n_accepted[0]
    times_ms, sites = epoching.offsets(signals.sfreq) * 1000 / signals.sfreq, tuple(group[0] for group in groups)
    return _Epochs(trials, used, bad, times_ms, sites, epochs[:n_targets], epochs[n_targets:])


def _for_pooling(epochs: _Epochs, from_s: float) -> _Epochs:
    """Return the trials from a time on, decimated."""
    step = max(1, int(1000 / (epochs.times_ms[1] - epochs.times_ms[0]) / _POOLED_HZ))
    trials, is_new = epochs.trials, epochs.trials.onsets_s >= from_s
    if step == 1 and is_new.all():
        return epochs
    targets = epochs.targets[is_new[trials.accepted & trials.is_target], :, ::step]
    nontargets = epochs.nontargets[is_new[trials.accepted & ~trials.is_target], :, ::step]
    thinned = replace(epochs, times_ms=epochs.times_ms[::step], targets=targets, nontargets=nontargets)
    return replace(thinned, trials=trials.where(is_new))


def _pooled(parts: Sequence[_Epochs]) -> _Epochs:
    """Join the windows' epochs. Where a window lacks a channel group, the mean of its other channels stands in."""
    fullest = max(parts, key=lambda part: len(part.sites))

    def aligned(part: _Epochs, epochs: Floats) -> Floats:
        if part.sites == fullest.sites:
            return epochs
        groups = [part.sites.index(site) if site in part.sites else _MEAN for site in fullest.sites]
        return epochs[:, [*groups, _MEAN, _EYE]]

    return replace(
        fullest,
        trials=join_trials([part.trials for part in parts]),
        bad_channels={} if fullest.channels else fullest.bad_channels,
        targets=np.concatenate([aligned(part, part.targets) for part in parts]),
        nontargets=np.concatenate([aligned(part, part.nontargets) for part in parts]),
    )


def _tested(epochs: _Epochs, settings: Settings) -> WindowErp:
    """Test a window on its own. Only the targets' epochs are kept afterwards."""
    erp = WindowErp(epochs.trials, epochs.channels, epochs.bad_channels, epochs.times_ms)
    if len(epochs.targets) < settings.min_trials:
        return erp
    test = _test(epochs, settings)
    # A Muse has its reference on the forehead, so a wave that is positive over the head can be negative on it.
    if test.n_nontargets and not _targets_are_frequent(test) and set(epochs.sites) <= set(BEHIND_EARS):
        negative = replace(epochs, targets=-epochs.targets, nontargets=-epochs.nontargets)
        test = replace(test, inverted=_test(negative, settings))
    nontarget_uv = epochs.nontargets[:, _MEAN].mean(axis=0) if len(epochs.nontargets) else None
    return replace(erp, epochs_uv=epochs.targets[:, _MEAN].copy(), nontarget_uv=nontarget_uv, test=test)


def _test(epochs: _Epochs, settings: Settings) -> ErpTest:
    """Test the targets against the non-targets or, with too few of those, against their own noise."""
    targets, nontargets, times_ms = epochs.targets, epochs.nontargets, epochs.times_ms
    average = targets.mean(axis=0)
    profile = amplitude_profile(targets[:, _MEAN], times_ms, settings)
    n100_p, p300_p = significance.component_p(targets[:, _MEAN], times_ms, settings)
    ocular = _is_ocular(average, epochs.sites, settings)
    if len(nontargets) < settings.min_trials or not settings.safeguards:
        p = significance.average_p(targets[:, _GROUPS], times_ms, settings)
        return ErpTest(p, n100_p, p300_p, profile, profile, 0, profile.heights_uv > 0, ocular)
    p, p300_p = significance.difference_p(targets[:, _GROUPS], nontargets[:, _GROUPS], times_ms, settings)
    difference = profile.minus(amplitude_profile(nontargets[:, _MEAN], times_ms, settings))
    test = ErpTest(p, n100_p, p300_p, profile, difference, len(nontargets), difference.heights_uv > 0, ocular)
    difference_uv = average[_MEAN] - nontargets[:, _MEAN].mean(axis=0)
    near = np.abs(times_ms - profile_latencies_ms(settings)[:, np.newaxis]) <= _PEAK_REACH_MS
    target_uv, rise_uv, dip_uv = (
        np.where(near, wave, -np.inf).max(axis=1) for wave in (average[_MEAN], difference_uv, -difference_uv)
    )
    ratio = _FREQUENT_RISE_RATIO if _targets_are_frequent(test) else _RISE_RATIO
    is_target_wave = (target_uv >= _TARGETS_SHARE * rise_uv) & (rise_uv > ratio * dip_uv.max())
    return replace(test, is_target_wave=test.is_target_wave & is_target_wave)


def _targets_are_frequent(test: ErpTest) -> bool:
    """Tell whether the non-targets are so much the rarer that a difference is likely to be their ERP."""
    return 0 < _FREQUENT_RATIO * test.n_nontargets < test.targets.n_targets


def _is_ocular(average: Floats, sites: Sequence[str], settings: Settings) -> bool:
    """Catch target-locked blinks that are too small to detect one by one, by how they fade from the eyes."""
    eye_uv, sizes_uv = np.abs(average[_EYE]).max(), np.abs(average[_GROUPS]).max(axis=1)
    far = [site not in NEAR_EYES for site in sites]
    is_steep = any(far) and eye_uv > _STEEP_RATIO * sizes_uv[far].max()
    return bool(is_steep and eye_uv > max(settings.blink_min_uv / 4, _FADED_RATIO * sizes_uv.min()))


def _is_inverted(tests: Sequence[ErpTest], settings: Settings) -> bool:
    """Tell whether the P300 is clearly negative, on channels whose reference leaves its polarity open."""
    undecided = [test.difference for test in tests if test.inverted]
    if 2 * len(undecided) <= len(tests):
        return False
    heights_uv = pooled_profile(undecided).heights_uv[within(profile_latencies_ms(settings), *_POLARITY_MS)]
    return bool(-heights_uv.min(initial=0) > _POLARITY_RATIO * heights_uv.max(initial=0))


def _recording_erp(tests: Sequence[ErpTest], pooled: ErpTest | None, settings: Settings) -> RecordingErp:
    """Sum up the windows and their pooled trials."""

    def components(test: ErpTest) -> tuple[bool, bool]:
        valid = test.p <= settings.alpha and not test.ocular
        return _significant_components(test, RecordingErp(), settings) if valid else (False, False)

    beyond_chance = significance.simes_test(np.array([test.p for test in tests]), settings.alpha)
    significant = [test for test in tests if beyond_chance and any(components(test))]
    if not significant and pooled and any(components(pooled)):
        significant = [pooled]
    if not (with_p300 := [test.difference for test in significant if components(test)[1]]):
        return RecordingErp(is_present=bool(significant))
    overall = pooled.difference if pooled else pooled_profile([test.difference for test in tests])
    latency_ms = float(profile_latencies_ms(settings)[p300_index(overall, settings)])
    # The stronger half of the windows gives the amplitude, because a decline must not lower its own reference.
    indices = [p300_index(each, settings, latency_ms) for each in with_p300]
    sizes = sorted((each.heights_uv[at], each.errors_uv[at]) for each, at in zip(with_p300, indices, strict=True))
    heights_uv, errors_uv = np.array(sizes[len(sizes) // 2 :]).T
    error_uv = np.linalg.norm(errors_uv) / len(errors_uv)
    return RecordingErp(True, latency_ms, float(heights_uv.mean() - _SELECTION_ERRORS * error_uv))


def p300_index(profile: Profile, settings: Settings, usual_ms: float = np.nan) -> int:
    """Return the place of the P300 in a profile, with a preference for the recording's usual latency."""
    at_ms = profile_latencies_ms(settings)
    weights = np.interp(at_ms, _EARLY_MS, (_EARLY_WEIGHT, 1))
    if not np.isnan(usual_ms):
        weights *= significance.gaussians(at_ms, np.array([usual_ms]), _LATENCY_SD_MS)[0]
    return int(np.argmax(profile.heights_uv * weights))


def _significant_components(test: ErpTest, recording: RecordingErp, settings: Settings) -> tuple[bool, bool]:
    """Tell whether the N100 and the P300 are each significant."""
    alpha = settings.alpha if np.isnan(recording.latency_ms) and test.n_nontargets else _DIRECTION_ALPHA
    p300 = test.p300_p <= alpha and bool(
        test.is_target_wave[p300_index(test.difference, settings, recording.latency_ms)]
    )
    # Any stimulus has an N100, so it cannot show that a difference from a rarer marker is the targets' ERP.
    return test.n100_p <= settings.alpha and (p300 or not _targets_are_frequent(test)), p300


def _with_peaks(erp: WindowErp, recording: RecordingErp, inverted: bool, settings: Settings) -> WindowErp:
    """Give a window the recording's polarity, and find the peaks of its significant components."""
    if erp.test is None or erp.epochs_uv is None:
        return erp
    test, epochs_uv, p300_ms = erp.test.with_polarity(inverted), erp.epochs_uv, settings.p300_window_ms
    if test is not erp.test and erp.nontarget_uv is not None:
        erp, epochs_uv = replace(erp, nontarget_uv=-erp.nontarget_uv, inverted=True), -epochs_uv
    if settings.safeguards:
        middle_ms = profile_latencies_ms(settings)[p300_index(test.difference, settings, recording.latency_ms)]
        p300_ms = max(p300_ms[0], middle_ms - _PEAK_REACH_MS), min(p300_ms[1], middle_ms + _PEAK_REACH_MS)
        has_n100, has_p300 = _significant_components(test, recording, settings)
        erp = replace(erp, has_n100=has_n100, has_p300=has_p300)
    peaks = _components(epochs_uv.mean(axis=0, keepdims=True), erp.times_ms, settings.n100_window_ms, p300_ms)[:, 0]
    peaks[np.repeat([not erp.has_n100, not erp.has_p300], 2)] = np.nan
    return replace(erp, epochs_uv=epochs_uv, recording=recording, p300_window_ms=p300_ms, peaks=peaks)


def _components(waves: Floats, times_ms: Floats, n100_ms: tuple[float, float], p300_ms: tuple[float, float]) -> Floats:
    """Return `PEAK_COLUMNS` × waveforms, with NaN for a component that has no peak."""
    depths_uv, at_ms = highest_peak(-waves, times_ms, n100_ms)
    return np.array([-depths_uv, at_ms, *highest_peak(waves, times_ms, p300_ms)])


def highest_peak(waves: Floats, times_ms: Floats, window_ms: tuple[float, float]) -> tuple[Floats, Floats]:
    """Return the height and the latency of each waveform's highest local maximum inside the window.

    A waveform that is still rising at the window's edge has no peak there. A parabola through the top
    three samples places the peak between samples.
    """
    step_ms = times_ms[1] - times_ms[0]
    near = (times_ms > window_ms[0] - 2 * step_ms) & (times_ms < window_ms[1] + 2 * step_ms)
    waves, times_ms = waves[:, near], times_ms[near]
    rise, fall = waves[:, 1:-1] - waves[:, :-2], waves[:, 1:-1] - waves[:, 2:]
    rows, places = np.nonzero((rise > 0) & (fall >= 0))
    rise, fall = rise[rows, places], fall[rows, places]
    shift = (rise - fall) / (rise + fall) / 2
    latencies = times_ms[places + 1] + shift * step_ms
    heights = waves[rows, places + 1] + shift * (rise - fall) / 4
    heights[(latencies <= window_ms[0]) | (latencies >= window_ms[1])] = np.nan
    best, best_ms = np.full((2, len(waves)), np.nan)
    np.fmax.at(best, rows, heights)
    winners = heights == best[rows]
    best_ms[rows[winners]] = latencies[winners]
    return best, best_ms


def _without_bias(peaks: Floats, draws: Floats) -> Floats:
    """Centre bootstrap samples of `PEAK_COLUMNS` on the amplitudes that a noiseless average would have.

    The highest point of a noisy average is too high. Resampling adds the same noise again, so the samples
    overshoot the measured peak by about as much as that overshoots the truth.
    """
    centred = draws.copy()
    for place, name in enumerate(PEAK_COLUMNS):
        excess = draws[place] - peaks[place]
        if name.endswith("_uv") and (measured := ~np.isnan(excess)).any():
            centred[place] -= 2 * excess[measured].mean()
    return centred
