"""Score one window of a stream, or calibrate on one, by way of the code that does this for files."""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, within
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Stimuli, Window
from vigilfuzzy.core.status import Status
from vigilfuzzy.errors import FileError, InputError, collecting_warnings
from vigilfuzzy.indicators import INDICATORS
from vigilfuzzy.io.events.stimuli import choose_others
from vigilfuzzy.io.raw.assemble import assemble
from vigilfuzzy.io.raw.markers import TARGET_WORDS, Markers, target_names
from vigilfuzzy.io.raw.timing import POOR_TIMING, even_grid, grid_from_stamps, when_taken
from vigilfuzzy.io.recordings.recording import Recording, open_recording, with_samples
from vigilfuzzy.measures.baseline import FittedPeriod
from vigilfuzzy.measures.discriminant import BAND_HZ
from vigilfuzzy.measures.erp import ErpTest
from vigilfuzzy.measures.preprocessing import settling_s
from vigilfuzzy.pipeline.calibrate import AlertPeriod, calibration_from
from vigilfuzzy.pipeline.estimate import estimate_recording
from vigilfuzzy.pipeline.measure import marker_names, measure_windows
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.pipeline.status import shows_calibrated_erp
from vigilfuzzy.pipeline.window_table import table_row, window_table
from vigilfuzzy.result.calibration import Calibration
from vigilfuzzy.tracking.observations import WindowEvidence, window_evidence

# Markers this far from the EEG are on another clock, not late.
_OTHER_CLOCK_S = 600.0
# With a larger share of its trials misplaced, a window's P300 would shrink by enough to look absent.
_POOR_SHARE = 0.15
# The noise on which the options are tried before the stream starts.
_TRIAL_S, _NOISE_UV = 4.0, 5.0
# The earlier windows that are remembered. The first are kept for good, as they are the likeliest to be alert ones.
_FIRST_WINDOWS, _LATEST_WINDOWS = 10, 30


@dataclass(frozen=True)
class Buffered:
    """Part of a stream: its samples' times, channels × samples in µV, and its markers. `montage` types its channels."""

    channels: Sequence[str]
    montage: Recording
    times_s: Floats
    samples_uv: Floats
    heard: Markers


@dataclass(frozen=True)
class _Opened:
    """A window of a stream as a recording, with the window and the stimuli on that recording's clock."""

    recording: Recording
    stimuli: Stimuli | None
    window: Window


class History:
    """The tests of earlier windows that share no trial. An ERP counts as absent only after it has been present."""

    def __init__(self) -> None:
        self._first: list[ErpTest] = []
        self._latest: deque[ErpTest] = deque(maxlen=_LATEST_WINDOWS)
        self._free_from_s = 0.0
        self.erp_was_seen = False

    def add(self, window: Window, found: ErpTest | None) -> None:
        """Keep a window's tests, unless it overlaps the last one kept."""
        if found is not None and window.start_s >= self._free_from_s - 1e-6:
            (self._first if len(self._first) < _FIRST_WINDOWS else self._latest).append(found)
            self._free_from_s = window.end_s

    @property
    def tests(self) -> list[ErpTest]:
        """What has been kept."""
        return [*self._first, *self._latest]


def trial_recording(channels: Sequence[str], sfreq: float, options: Options) -> tuple[Recording, list[int]]:
    """Return a few seconds of noise on the stream's channels, and the places of those whose loss is the signal's.

    The noise is scored, so that a wrong channel or rate is refused now and not in two minutes. The channels' names
    decide their types, as in a file.
    """
    n_samples = round(_TRIAL_S * sfreq) + 2
    noise_uv = np.random.default_rng(0).normal(0, _NOISE_UV, (len(channels), n_samples))
    with collecting_warnings():
        recording = open_recording(
            assemble(channels, ["eeg"] * len(channels), noise_uv * 1e-6, even_grid(n_samples, sfreq))
        )
    stimuli = Stimuli(np.ones(1), np.zeros(0), "target", "non-target") if options.measures_erp else None
    trial = replace(options, target=None, nontarget=None, events=stimuli, marker_delay_ms=0)
    trial = replace(trial, settings=replace(options.settings, baseline_s=Settings.baseline_s))
    used = estimate_recording(recording, trial).channels.erp or recording.signals.eeg
    return recording, [recording.places[name] for name in used]


def lead_s(options: Options) -> float:
    """Return how much signal before a window its filter needs."""
    return settling_s(min(options.settings.highpass_hz, BAND_HZ[0])) + 1


def lag_s(options: Options) -> float:
    """Return how long after a window's end its last trial is complete, and late markers have come."""
    return (options.settings.epoch_ms[1] + max(0, -options.marker_delay_ms)) / 1000 + 1


def as_markers(markers: Collection[tuple[float, str]]) -> Markers:
    """Return times with labels as markers."""
    return Markers(np.array([at for at, _ in markers]), [label for _, label in markers], [""] * len(markers))


def targets_among(heard: Markers, options: Options) -> Bools:
    """Mark the targets, of which there may be none as yet."""
    target = marker_names(heard, options)[0]
    return heard.matching_any(TARGET_WORDS if target is None else target_names(target))


def _open_window(buffered: Buffered, window: Window, options: Options) -> _Opened:
    """Turn a window and its margins into a recording."""
    sfreq, n_inside = (
        buffered.montage.signals.sfreq,
        np.count_nonzero(within(buffered.times_s, window.start_s, window.end_s)),
    )
    if n_inside < max(2, (window.end_s - window.start_s) / 2) * sfreq:
        raise InputError("most of the window has no samples")
    taken = when_taken(buffered.times_s, sfreq)
    if options.measures_erp and taken.poor.mean() > _POOR_SHARE:
        raise InputError(POOR_TIMING)
    grid = grid_from_stamps(taken.stamps_s, sfreq)
    clock, recording = (
        grid.clock(),
        with_samples(buffered.montage, buffered.channels, grid.with_gaps(buffered.samples_uv)),
    )
    start_s, end_s = clock.times_of(np.array([window.start_s, window.end_s])).clip(0, grid.length / sfreq)
    stimuli = _stimuli(buffered.heard, window, options) if options.measures_erp else None
    if stimuli:
        targets_s, others_s = (
            clock.times_of(own_s) + options.marker_delay_ms / 1000 for own_s in (stimuli.targets_s, stimuli.others_s)
        )
        stimuli = replace(stimuli, targets_s=targets_s, others_s=others_s)
    return _Opened(recording, stimuli, Window(start_s, end_s))


def score_window(
    buffered: Buffered, window: Window, options: Options, history: History, own: FittedPeriod | None
) -> tuple[dict[str, Any], WindowEvidence | None]:
    """Return the window's row of the window table, and what it adds to the track on the stream's clock.

    If there is nothing to measure, the row holds only a `status` and a `reason`.
    `own` is the part of the stream that the calibration was fitted to.
    """
    try:
        with collecting_warnings():
            opened = _open_window(buffered, window, options)
            if opened.stimuli is None and (options.scores_erp or options.scores_response):
                return {"status": Status.FEW_TRIALS.value, "reason": no_targets(buffered.heard, window, options)}, None
            if opened.stimuli is None:
                options = replace(
                    options, indicators=tuple(name for name in options.indicators if not INDICATORS[name].needs_erp)
                )
            fitted = [own.moved(opened.window.start_s - window.start_s)] if own else []
            signals = opened.recording.signals
            measured = measure_windows(
                signals,
                opened.stimuli,
                [opened.window],
                options,
                history.tests,
                fitted,
                erp_was_seen=history.erp_was_seen,
            )
            row = table_row(window_table(measured, options), 0)
    except (FileError, InputError) as error:
        return {"status": Status.BAD_SIGNAL.value, "reason": str(error)}, None
    if measured.erps:
        history.add(window, measured.erps[0].test)
    history.erp_was_seen |= any(map(shows_calibrated_erp, measured.responses))
    # The latest observations are the new ones, so the clocks are matched at the window's end.
    evidence = (
        window_evidence(measured, 0, row).moved(window.end_s - opened.window.end_s) if options.is_tracked else None
    )
    return row | vars(window), evidence


def _stimuli(heard: Markers, window: Window, options: Options) -> Stimuli | None:
    chosen = targets_among(heard, options)
    targets_s = np.unique(heard.onsets_s[chosen])
    if not within(targets_s + options.marker_delay_ms / 1000, window.start_s, window.end_s).any():
        return None
    try:
        others_s, other_label = choose_others(heard, targets_s, chosen, marker_names(heard, options)[1])
    except InputError:
        others_s, other_label = np.zeros(0), ""
    # Non-targets that have not come lately may come again, so a window says that it lacks them.
    return Stimuli(targets_s, others_s, heard.labels[int(chosen.argmax())], other_label or "non-targets")


def no_targets(heard: Markers, window: Window, options: Options) -> str:
    """Say why a window has no target."""
    if not heard.labels:
        return "no markers are coming in"
    if (away_s := np.abs(heard.onsets_s - window.end_s).min()) > _OTHER_CLOCK_S:
        return (
            f"the markers' clock differs from the EEG's by {away_s:.0f} s; timestamp both streams with the same clock"
        )
    default = options.calibration.target if options.calibration and options.calibration.target else TARGET_WORDS[0]
    name = default if options.target is None else target_names(options.target)[0]
    return f"no marker {name!r} in the window. {heard.describe()}"


def baseline_window(heard: Markers, baseline_s: tuple[float, float], options: Options) -> Window | None:
    """Return the baseline's place in the stream, once known. The monitor is started first, so it waits for the task."""
    start_s, end_s = baseline_s
    if not options.measures_erp:
        return Window(start_s, end_s)
    targets_s = heard.onsets_s[targets_among(heard, options) & (heard.onsets_s >= start_s)]
    return Window(float(targets_s.min()), float(targets_s.min()) + end_s - start_s) if targets_s.size else None


def calibrate_stream(buffered: Buffered, baseline: Window, options: Options) -> tuple[Calibration, FittedPeriod | None]:
    """Return the calibration, and the period that it was fitted to on the stream's clock."""
    with collecting_warnings():
        opened = _open_window(buffered, baseline, options)
        alert = AlertPeriod(opened.recording, opened.stimuli, opened.window.start_s, opened.window.end_s)
        calibration = calibration_from([alert], options)
    model = calibration.baseline.response
    return calibration, model.periods[0].moved(baseline.start_s - opened.window.start_s) if model else None
