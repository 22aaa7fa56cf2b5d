"""Score one window of a stream, by way of the code that scores files."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, within
from vigilfuzzy.core.signals import Stimuli, Window
from vigilfuzzy.core.status import Status
from vigilfuzzy.errors import FileError, InputError, collecting_warnings
from vigilfuzzy.indicators import INDICATORS
from vigilfuzzy.io.events.stimuli import choose_others
from vigilfuzzy.io.raw.assemble import assemble
from vigilfuzzy.io.raw.markers import TARGET_WORDS, Markers, target_names
from vigilfuzzy.io.raw.timing import POOR_TIMING, Grid, grid_from_stamps, when_taken
from vigilfuzzy.io.recordings.recording import Recording, open_recording
from vigilfuzzy.live.monitor.history import History
from vigilfuzzy.measures.baseline import FittedPeriod
from vigilfuzzy.measures.discriminant import BAND_HZ
from vigilfuzzy.measures.preprocessing import settling_s
from vigilfuzzy.pipeline.measure import measure_windows
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.pipeline.window_table import window_table

# Markers this far from the EEG are on another clock, not late.
_OTHER_CLOCK_S = 600.0
# With more of its trials misplaced, a window's P300 would shrink by enough to pass for a lapse.
_POOR_SHARE = 0.15


def lead_s(options: Options) -> float:
    """Return how much signal before a window its filter needs."""
    return settling_s(min(options.settings.highpass_hz, BAND_HZ[0])) + 1


def lag_s(options: Options) -> float:
    """Return how long after a window's end its last trial is complete, and late markers have come."""
    return (options.settings.epoch_ms[1] + max(0, -options.marker_delay_ms)) / 1000 + 1


def as_recording(channels: Sequence[str], samples_uv: Floats, grid: Grid) -> Recording:
    """Return channels × samples as a recording. The channels' names decide their types, as in a file."""
    with collecting_warnings():
        return open_recording(assemble(channels, ["eeg"] * len(channels), samples_uv * 1e-6, grid))


@dataclass(frozen=True)
class Buffered:
    """Part of a stream: its samples' times, channels × samples in µV, and the markers heard."""

    channels: Sequence[str]
    sfreq: float
    times_s: Floats
    samples_uv: Floats
    heard: Markers


@dataclass(frozen=True)
class Opened:
    """A window of a stream as a recording, with the window and the stimuli on that recording's clock."""

    recording: Recording
    stimuli: Stimuli | None
    window: Window


def as_markers(markers: Collection[tuple[float, str]]) -> Markers:
    """Return times with labels as markers."""
    return Markers(np.array([at for at, _ in markers]), [label for _, label in markers], [""] * len(markers))


def targets_among(heard: Markers, options: Options) -> Bools:
    """Mark the targets, of which there may be none as yet."""
    return heard.matching_any(TARGET_WORDS if options.target is None else target_names(options.target))


def open_window(buffered: Buffered, window: Window, options: Options) -> Opened:
    """Turn a window and its margins into a recording."""
    if (
        within(buffered.times_s, window.start_s, window.end_s).sum()
        < max(2, (window.end_s - window.start_s) / 2) * buffered.sfreq
    ):
        raise InputError("most of the window has no samples")
    taken = when_taken(buffered.times_s, buffered.sfreq)
    if options.measures_erp and taken.poor.mean() > _POOR_SHARE:
        raise InputError(POOR_TIMING)
    grid = grid_from_stamps(taken.stamps_s, buffered.sfreq)
    clock, recording = grid.clock(), as_recording(buffered.channels, buffered.samples_uv, grid)
    start_s, end_s = clock.times_of(np.array([window.start_s, window.end_s])).clip(0, grid.length / buffered.sfreq)
    stimuli = _stimuli(buffered.heard, window, options) if options.measures_erp else None
    if stimuli:
        targets_s, others_s = (
            clock.times_of(own_s) + options.marker_delay_ms / 1000 for own_s in (stimuli.targets_s, stimuli.others_s)
        )
        stimuli = replace(stimuli, targets_s=targets_s, others_s=others_s)
    return Opened(recording, stimuli, Window(start_s, end_s))


def score_window(
    buffered: Buffered, window: Window, options: Options, history: History, own: FittedPeriod | None
) -> dict[str, Any]:
    """Return the window's row of the window table, or only its `status` and `reason` if there is nothing to measure.

    `own` is the part of the stream that the calibration was learnt from.
    """
    try:
        with collecting_warnings():
            opened = open_window(buffered, window, options)
            if opened.stimuli is None and (options.scores_erp or options.scores_response):
                return {"status": Status.FEW_TRIALS.value, "reason": no_targets(buffered.heard, window, options)}
            if opened.stimuli is None:
                options = replace(
                    options, indicators=tuple(name for name in options.indicators if not INDICATORS[name].needs_erp)
                )
            own = own and own.moved(opened.window.start_s - window.start_s)
            signals = opened.recording.signals
            measured = measure_windows(signals, opened.stimuli, [opened.window], options, history.findings, own)
            row = {name: np.asarray(column).tolist()[0] for name, column in window_table(measured, options).items()}
    except (FileError, InputError) as error:
        return {"status": Status.BAD_SIGNAL.value, "reason": str(error)}
    if measured.erps:
        history.add(window, measured.erps[0].test)
    return {**{str(name): value for name, value in row.items()}, **vars(window)}


def _stimuli(heard: Markers, window: Window, options: Options) -> Stimuli | None:
    chosen = targets_among(heard, options)
    targets_s = np.unique(heard.onsets_s[chosen])
    if not within(targets_s + options.marker_delay_ms / 1000, window.start_s, window.end_s).any():
        return None
    try:
        others_s, other_label = choose_others(heard, targets_s, chosen, options.nontarget)
    except InputError:
        others_s, other_label = np.zeros(0), ""
    # Non-targets that have not come lately may come again, so a window says that it lacks them.
    return Stimuli(targets_s, others_s, heard.labels[int(chosen.argmax())], other_label or "non-targets")


def no_targets(heard: Markers, window: Window, options: Options) -> str:
    """Say why a window has no target."""
    if not heard.labels:
        return "no markers are coming in"
    if (away_s := np.abs(heard.onsets_s - window.end_s).min()) > _OTHER_CLOCK_S:
        return f"the markers' clock is {away_s:.0f} s from the EEG's; stamp both streams with the same clock"
    name = TARGET_WORDS[0] if options.target is None else target_names(options.target)[0]
    return f"no marker {name!r} in the window. {heard.describe()}"
