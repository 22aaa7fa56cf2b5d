"""Alpha spindles in each window."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats, within
from vigilfuzzy.core.signals import Window
from vigilfuzzy.indicators.base import Indicator, Measured, Reading, rhythm_readings, sound_samples
from vigilfuzzy.measures.preprocessing import MOSTLY
from vigilfuzzy.measures.spindles import SEGMENT_S, STEP_S, join_segments, measure_segments, with_refined_edges

_MEANS = ("duration_s", "amplitude_uv", "frequency_hz")


def _measure(measured: Measured) -> list[Reading]:
    signals, settings = measured.signals, measured.settings
    baseline = Window(settings.baseline_s[0], min(settings.baseline_s[1], signals.duration_s))
    windows = [baseline, *measured.windows]

    def of_channel(name: str) -> list[dict[str, float]]:
        samples = sound_samples(signals, name)
        segments = measure_segments(samples, signals.sfreq)
        spindles = join_segments(segments, settings.spindle_index, settings.spindle_width_hz)
        if settings.spindle_refine_edges:
            spindles = with_refined_edges(spindles, samples, signals.sfreq)
        usable_s = segments.onset_s[~np.isnan(segments.index)] + SEGMENT_S / 2
        return [_in_window(spindles, usable_s, window) for window in windows]

    usual, *readings = rhythm_readings(measured, of_channel, len(windows), "alpha spindles")
    return [_relative(reading, usual) for reading in readings]


def _in_window(spindles: pd.DataFrame, usable_s: Floats, window: Window) -> dict[str, float]:
    times_s = usable_s[within(usable_s, window.start_s, window.end_s)]
    if not len(times_s) or len(times_s) * STEP_S < MOSTLY * (window.end_s - window.start_s):
        return {}
    onsets_s = spindles["onset_s"].to_numpy()
    ends_s = onsets_s + spindles["duration_s"].to_numpy()
    own = spindles[within((onsets_s + ends_s) / 2, window.start_s, window.end_s)]
    # Spindles can overlap, so their time is counted moment by moment and not by adding up durations.
    begun, ended = (np.searchsorted(np.sort(edges_s), times_s, side="right") for edges_s in (onsets_s, ends_s))
    during = begun > ended
    values = {"spindle_rate_per_min": 60 * len(own) / (len(times_s) * STEP_S), "spindle_time_pct": 100 * during.mean()}
    return values | {f"spindle_{name}": float(own[name].mean()) for name in _MEANS if len(own)}


def _relative(reading: Reading, usual: Reading) -> Reading:
    if not reading.values:
        return reading
    usual_per_min = usual.values.get("spindle_rate_per_min", 0)
    # Each one's reason names the channels that replaced the usual ones.
    if not usual_per_min or reading.reason != usual.reason:
        why = "was measured on other channels" if usual_per_min else "has no alpha spindles"
        reason = f"no relative alpha spindle rate, as the calibration period {why}"
        return replace(reading, reason=reason, concerns="spindle_rate_relative")
    relative = reading.values["spindle_rate_per_min"] / usual_per_min
    return replace(reading, values={**reading.values, "spindle_rate_relative": relative})


INDICATOR = Indicator(
    ("spindle_rate_per_min", "spindle_rate_relative", "spindle_time_pct", *(f"spindle_{name}" for name in _MEANS)),
    _measure,
    "Alpha spindles were detected as in Simon et al. (2011, doi:10.1016/j.clinph.2010.10.044).",
)
