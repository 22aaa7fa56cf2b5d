"""Score one window of a stream, by way of the code that scores files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vigilfuzzy.core.arrays import Floats, within
from vigilfuzzy.core.signals import Window
from vigilfuzzy.core.status import Status
from vigilfuzzy.errors import FileError, InputError, collecting_warnings
from vigilfuzzy.io.raw.assemble import assemble
from vigilfuzzy.io.raw.markers import TARGET_WORDS, Markers, target_names
from vigilfuzzy.io.raw.timing import Grid, grid_from_stamps
from vigilfuzzy.io.recordings.recording import Recording, open_recording
from vigilfuzzy.measures.filters import settling_s
from vigilfuzzy.pipeline.estimate import estimate_recording
from vigilfuzzy.pipeline.options import Options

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
        targets_s = heard.onsets_s[heard.matching_any(names)]
        own = targets_s[within(targets_s + options.marker_delay_ms / 1000, window.start_s, window.end_s)]
        if not own.size and options.scores_erp:
            return {"status": Status.FEW_TRIALS.value, "reason": _no_targets(heard, names[0], window)}
        options = replace(options, target=None, events=clock.times_of(own) if own.size else None)
    start_s, end_s = clock.times_of(np.array([window.start_s, window.end_s])).clip(0, grid.length / sfreq)
    try:
        with collecting_warnings():
            result = estimate_recording(as_recording(channels, samples_uv, grid), options, [Window(start_s, end_s)])
    except (FileError, InputError) as error:
        return {"status": Status.BAD_SIGNAL.value, "reason": str(error)}
    return {**{str(name): value for name, value in result.windows.to_dict("records")[0].items()}, **vars(window)}


def _no_targets(heard: Markers, name: str, window: Window) -> str:
    if not heard.labels:
        return "no markers are coming in"
    if (away_s := np.abs(heard.onsets_s - window.end_s).min()) > _OTHER_CLOCK_S:
        return f"the markers' clock is {away_s:.0f} s from the EEG's; stamp both streams with the same clock"
    return f"no marker {name!r} in the window. {heard.describe()}"
