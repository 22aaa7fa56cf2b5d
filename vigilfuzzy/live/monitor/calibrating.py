"""Calibrate on the first minutes of a stream."""

import importlib

from vigilfuzzy.core.signals import Window
from vigilfuzzy.display.wording import clock_time
from vigilfuzzy.errors import collecting_warnings
from vigilfuzzy.io.raw.markers import Markers
from vigilfuzzy.live.monitor.window import Buffered, open_window, targets_among
from vigilfuzzy.measures.baseline import FittedPeriod
from vigilfuzzy.pipeline.calibrate import AlertPeriod, calibration_from
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.calibration import Calibration, advice, strength

_BAR = 20


def prepare(options: Options) -> None:
    """Import what calibrating will need. That takes about a second, which no update should wait for."""
    if options.lacks_baseline and options.measures_erp:
        importlib.import_module("sklearn.covariance")


def baseline_window(heard: Markers, baseline_s: tuple[float, float], options: Options) -> Window | None:
    """Return the baseline's place in the stream, once known. The monitor is started first, so it waits for the task."""
    start_s, end_s = baseline_s
    if not options.measures_erp:
        return Window(start_s, end_s)
    targets_s = heard.onsets_s[targets_among(heard, options) & (heard.onsets_s >= start_s)]
    return Window(float(targets_s.min()), float(targets_s.min()) + end_s - start_s) if targets_s.size else None


def progress(baseline: Window, now_s: float) -> str:
    """Show how much of the baseline has come."""
    length_s = baseline.end_s - baseline.start_s
    done_s = min(max(0.0, now_s - baseline.start_s), length_s)
    bar = ("#" * round(_BAR * done_s / length_s)).ljust(_BAR, "-")
    return f"calibrating [{bar}] {clock_time(done_s)} of {clock_time(length_s)}; stay alert"


def calibrate_stream(buffered: Buffered, baseline: Window, options: Options) -> tuple[Calibration, FittedPeriod | None]:
    """Return the calibration, and the span that it was learnt from on the stream's clock."""
    with collecting_warnings():
        opened = open_window(buffered, baseline, options)
        alert = AlertPeriod(opened.recording, opened.stimuli, opened.window.start_s, opened.window.end_s)
        calibration = calibration_from([alert], options)
    learnt = calibration.baseline.response
    return calibration, learnt.periods[0].moved(baseline.start_s - opened.window.start_s) if learnt else None


def outcome(calibration: Calibration, options: Options) -> str:
    """Say whether this set-up can be monitored."""
    if not options.scores_response:
        return "Calibrated."
    verdict = "can be monitored" if calibration.has_response else "cannot be monitored with these rules"
    lines = [strength(calibration, options.window_s), *advice(calibration, options.window_s)]
    return " ".join([f"This set-up {verdict}.", *(line.strip() for line in lines)])
