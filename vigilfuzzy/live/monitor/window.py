"""Score one window of a stream, by way of the code that scores files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, within
from vigilfuzzy.core.signals import Stimuli, Window
from vigilfuzzy.core.status import Status
from vigilfuzzy.errors import FileError, InputError, collecting_warnings
from vigilfuzzy.io.events.choice import choose_others
from vigilfuzzy.io.raw.assemble import assemble
from vigilfuzzy.io.raw.markers import TARGET_WORDS, Markers, target_names
from vigilfuzzy.io.raw.timing import Grid, grid_from_stamps
from vigilfuzzy.io.recordings.recording import Recording, open_recording
from vigilfuzzy.live.monitor.history import History
from vigilfuzzy.measures.filters import settling_s
from vigilfuzzy.pipeline.measure import measure_windows, stimuli_of
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.pipeline.window_table import window_table

# Markers this far from the EEG are on another clock, not late.
_OTHER_CLOCK_S = 600.0


def lead_s(options: Options) -> float:
    """Return how much signal before a window its filter needs."""
    return settling_s(options.settings.highpass_hz) + 1


def lag_s(options: Options) -> float:
    """Return how long after a window's end its last trial is complete, and late markers have come."""
    return (options.settings.epoch_ms[1] + max(0, -options.marker_delay_ms)) / 1000 + 1


def as_recording(channels: Sequence[str], samples_uv: Floats, grid: Grid) -> Recording:
    """Return channels × samples as a recording. The channels' names decide their types, as in a file."""
    with collecting_warnings():
        return open_recording(assemble(channels, ["eeg"] * len(channels), samples_uv * 1e-6, grid))


def score_window(
    channels: Sequence[str],
    sfreq: float,
    stretch: tuple[Floats, Floats],
    markers: Sequence[tuple[float, str]],
    window: Window,
    options: Options,
    history: History,
) -> dict[str, Any]:
    """Return the window's row of the window table, or only its `status` and `reason` if there is nothing to measure."""
    times_s, samples_uv = stretch
    if within(times_s, window.start_s, window.end_s).sum() < max(2, (window.end_s - window.start_s) / 2) * sfreq:
        return {"status": Status.BAD_SIGNAL.value, "reason": "most of the window has no samples"}
    grid = grid_from_stamps(times_s, sfreq)
    clock = grid.clock()
    heard = Markers(np.array([at for at, _ in markers]), [label for _, label in markers], [""] * len(markers))
    if options.measures_erp:
        names = TARGET_WORDS if options.target is None else target_names(options.target)
        chosen = heard.matching_any(names)
        targets_s = np.unique(heard.onsets_s[chosen])
        own = targets_s[within(targets_s + options.marker_delay_ms / 1000, window.start_s, window.end_s)]
        if not own.size and options.scores_erp:
            return {"status": Status.FEW_TRIALS.value, "reason": _no_targets(heard, names[0], window)}
        stimuli = None
        if own.size:
            others_s = _others_s(heard, targets_s, chosen, options)
            stimuli = Stimuli(clock.times_of(own), clock.times_of(others_s), "targets", "non-targets")
        options = replace(options, target=None, nontarget=None, events=stimuli)
    start_s, end_s = clock.times_of(np.array([window.start_s, window.end_s])).clip(0, grid.length / sfreq)
    try:
        with collecting_warnings():
            recording, placed = as_recording(channels, samples_uv, grid), [Window(start_s, end_s)]
            stimuli = stimuli_of(recording, options)
            measured = measure_windows(recording.signals, stimuli, placed, options, history.findings)
            row = window_table(measured, options).to_dict("records")[0]
    except (FileError, InputError) as error:
        return {"status": Status.BAD_SIGNAL.value, "reason": str(error)}
    if measured.erps:
        history.add(window, measured.erps[0].findings)
    return {**{str(name): value for name, value in row.items()}, **vars(window)}


def _others_s(heard: Markers, targets_s: Floats, chosen: Bools, options: Options) -> Floats:
    try:
        with collecting_warnings():
            return choose_others(heard, targets_s, chosen, options.nontarget)[0]
    except InputError:
        return np.zeros(0)  # The named marker has not come lately, and the window's reason will say so.


def _no_targets(heard: Markers, name: str, window: Window) -> str:
    if not heard.labels:
        return "no markers are coming in"
    if (away_s := np.abs(heard.onsets_s - window.end_s).min()) > _OTHER_CLOCK_S:
        return f"the markers' clock is {away_s:.0f} s from the EEG's; stamp both streams with the same clock"
    return f"no marker {name!r} in the window. {heard.describe()}"
