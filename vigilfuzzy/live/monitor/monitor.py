"""Score the last two minutes of a stream every few seconds, and raise the alerts."""

import importlib
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from vigilfuzzy.core.arrays import Floats, as_vector
from vigilfuzzy.core.settings import as_settings
from vigilfuzzy.core.signals import Window
from vigilfuzzy.display.wording import clock_time
from vigilfuzzy.errors import FileError, InputError, check_number, warn
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.io.raw.markers import Markers, joined, without_echoes
from vigilfuzzy.live.monitor.alerts import BELOW, HOLD_S, SIGNAL_LOST, WARMING_UP, Alerts, Trend
from vigilfuzzy.live.monitor.recorder import Recorder
from vigilfuzzy.live.monitor.timeline import Timeline, marker_channels
from vigilfuzzy.live.monitor.window import (
    Buffered,
    History,
    as_markers,
    baseline_window,
    calibrate_stream,
    lag_s,
    lead_s,
    no_targets,
    score_window,
    trial_recording,
)
from vigilfuzzy.measures.baseline import FittedPeriod
from vigilfuzzy.measures.preprocessing import MOSTLY, mask_bad_samples
from vigilfuzzy.pipeline.options import Options
from vigilfuzzy.result.calibration import Calibration, advice, strength
from vigilfuzzy.tracking.observations import ERP, WindowEvidence
from vigilfuzzy.tracking.sequential import DEFAULT_RATE, RATE_LIMITS, Follower, Threshold, can_test, find_threshold

# The signal is lost if the channels hold no EEG over this time.
_RECENT_S = 4.0
# The characters in the progress bar of the calibration.
_BAR = 20

_NO_SIGNAL = "the channels are flat, saturated or empty; check the electrodes, and that the samples are in µV"
_FILE_ONLY = ("events", "columns", "blocks", "step_s", "sfreq", "units")
_NEED_WHOLE_RECORDING = ("spindle_rate_relative", "wakefulness_level", "sleepy_pct", "asleep_pct")


@dataclass(frozen=True)
class Update:
    """The monitor's state at one moment.

    Attributes
    ----------
    time_s : float
        The end of the window, in seconds from the first sample.
    status : str
        A status of the window table, or "warming_up" or "signal_lost". `reason` says more.
    vigilance, level
        NaN and None unless this window itself was scored.
    trend_per_min : float
        The slope of the last five minutes' scores.
    alerts : tuple of str
        The active alerts: "low_vigilance", "signal_lost", and "no_score" for a lasting run of unscored windows.
    window : dict
        The window's row of the window table, if it was measured.
    note : str
        A message, given once, on whether the calibration allows this set-up to be monitored.
    lost_s : float
        How many seconds of samples have been found missing since the last update. They are a gap in the window.
    track : dict
        Under rules that use an alert baseline, the latest row of the track as in `result.track`, computed from past
        data only. It follows a change far sooner than the window's score does, and the sequential test alerts on it.
    """

    time_s: float
    status: str
    reason: str = ""
    vigilance: float = math.nan
    level: str | None = None
    trend_per_min: float = math.nan
    alerts: tuple[str, ...] = ()
    window: dict[str, Any] = field(default_factory=dict)
    note: str = ""
    lost_s: float = 0.0
    track: dict[str, float] = field(default_factory=dict)


class Monitor:
    """Score samples in real time as you pass them in. Memory use is bounded, and LSL is not needed.

    Parameters
    ----------
    channels : sequence of str
        The channels' names. One named like `Markers` or `Trigger` gives markers, as it does in a file.
    sfreq : float
        The nominal sampling rate in Hz.
    update_s : float
        The time between scores.
    false_alarms_per_hour : float
        Under rules that use an alert baseline, `low_vigilance` comes from a sequential test. Its threshold is set from
        the person's calibration so that it gives about this many false alarms while they are alert.
    alert_below, alert_after_s : float, optional
        If either is given, and under other rules, the alert comes on when the window's score has stayed below this
        (by default 5) for this long (30 s). It goes off when the score has stayed half a point above it for as long.
    lost_after_s : float
        With no samples for this long, the signal is lost.
    record : path, optional
        A new .csv file for everything received. Close the monitor, or use it in a `with` block.
    unix_offset_s : float, optional
        The offset that converts a timestamp to Unix time, for the recording's start. Timestamps in Unix time need none.
        For other timestamps, the start is known only to the nearest second without it.
    timer : callable
        Gives the real time in seconds, which is used to detect that the samples have stopped.
    **options
        As for `estimate_vigilance`, except for `events`, `step_s` and `units`. If the rules need a `calibration` and
        none is given, the monitor calibrates on a period that starts at the first target and is as long as
        `Settings.baseline_s`.
    """

    def __init__(
        self,
        channels: Sequence[str],
        sfreq: float,
        *,
        update_s: float = 5,
        false_alarms_per_hour: float = DEFAULT_RATE,
        alert_below: float | None = None,
        alert_after_s: float | None = None,
        lost_after_s: float = 3,
        record: PathLike | None = None,
        unix_offset_s: float | None = None,
        timer: Callable[[], float] = time.monotonic,
        **options: Any,
    ) -> None:
        self._channels, self._sfreq = list(channels), check_number("sfreq", sfreq, above=0)
        self._options = _live_options(options)
        self._baseline_s = as_settings(options.get("settings")).baseline_s
        self._baseline: Window | None = None
        self._own: FittedPeriod | None = None
        self._montage, self._watched = trial_recording(self._channels, self._sfreq, self._options)
        if self._options.lacks_baseline and self._options.measures_erp:
            # Calibrating needs this import. It takes about a second, which no update should wait for.
            importlib.import_module("sklearn.covariance")
        self._update_s = check_number("update_s", update_s, above=0.099)
        self._lost_after_s = check_number("lost_after_s", lost_after_s, above=0)
        below = BELOW if alert_below is None else check_number("alert_below", alert_below)
        hold_s = HOLD_S if alert_after_s is None else check_number("alert_after_s", alert_after_s, above=-1e-9)
        self._alerts, self._trend, self._note = Alerts(below, hold_s), Trend(), ""
        self._rate = _false_alarm_rate(
            false_alarms_per_hour, self._options, by_window=(alert_below, alert_after_s) != (None, None)
        )
        self._follower: Follower | None = None
        self._use_calibration()
        self._timeline = Timeline(len(self._channels), self._sfreq)
        self._marker_channels = marker_channels(self._channels, self._sfreq)
        self._timer, self._heard_at, self._n_updates = timer, timer(), 0
        self._history, self._counted_to_s = History(), 0.0
        self._latest = Update(0.0, WARMING_UP, "no samples yet")
        offset_s = None if unix_offset_s is None else check_number("unix_offset_s", unix_offset_s)
        self._recorder = None if record is None else Recorder(record, self._channels, self._sfreq, offset_s)

    @property
    def latest(self) -> Update:
        """The present state. Once the samples stop, this is "signal_lost" and never the last score."""
        self.poll()
        return self._latest

    @property
    def calibration(self) -> Calibration | None:
        """The calibration in use: the one given or, once it is made, the stream's own."""
        return self._options.calibration

    def feed_samples(self, samples_uv: ArrayLike, timestamps: ArrayLike) -> list[Update]:
        """Take samples × channels in µV, each with its time in seconds, and return the updates that fall due."""
        stamps, samples = as_vector("timestamps", np.atleast_1d(timestamps)), np.array(samples_uv, dtype=float, ndmin=2)
        if not stamps.size:
            return self.poll()
        if samples.shape != (len(stamps), len(self._channels)) or np.isnan(stamps).any():
            raise InputError(
                f"The samples have the shape {samples.shape}; give {len(stamps)} samples × {len(self._channels)} "
                "channels, each with a finite timestamp."
            )
        times_s = self._timeline.add_samples(samples, stamps, self._timer() - self._heard_at)
        if self._recorder:
            self._recorder.write_samples(times_s, samples, stamps)
        self._place_markers()
        self._read_channels(samples, times_s)
        updates = self._catch_up(self._timeline.now_s - lag_s(self._options))
        self._heard_at = self._timer()
        return updates

    def feed_marker(self, label: str | float, timestamp: float) -> None:
        """Take a marker, timestamped on the samples' clock. It may come early, or up to a second late."""
        self._timeline.add_marker(str(label), check_number("timestamp", timestamp))

    def poll(self) -> list[Update]:
        """Return an update if the samples have just stopped. Call it regularly while none arrive."""
        if self._timer() - self._heard_at < self._lost_after_s or self._latest.status == SIGNAL_LOST:
            return []
        return [self._publish(self._timeline.now_s, {"status": SIGNAL_LOST, "reason": "no samples are coming in"})]

    def close(self) -> None:
        """Finish the recording, if there is one."""
        self._place_markers()
        if self._recorder:
            self._recorder.close()
        self._recorder = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _place_markers(self) -> None:
        markers = self._timeline.place_markers()
        if self._recorder:
            self._recorder.write_markers(markers)

    def _read_channels(self, samples: Floats, times_s: Floats) -> None:
        # These stay out of the marker file, since the recording holds their channels.
        for channel in self._marker_channels:
            self._timeline.in_channels.extend(channel.read(samples, times_s))

    def _heard(self) -> Markers:
        sent = as_markers(self._timeline.markers)
        return joined(sent, without_echoes(as_markers(self._timeline.in_channels), sent))

    def _catch_up(self, until_s: float) -> list[Update]:
        updates, window_s = [], self._options.window_s
        # The first full window ends at window_s, so the later ones are those of a file scored with step_s.
        first_s = window_s % self._update_s or self._update_s
        while (end_s := first_s + self._n_updates * self._update_s) <= until_s:
            self._n_updates += 1
            if (resumes_s := self._timeline.next_after(end_s)) > end_s + self._update_s:
                # No update is owed for a gap, in which nothing can be measured.
                self._n_updates = math.ceil((resumes_s - first_s) / self._update_s)
                continue
            lost_s = self._timeline.lost_between(self._counted_to_s, end_s, lag_s(self._options))
            self._counted_to_s = end_s
            row, evidence = self._measure(Window(end_s - window_s, end_s))
            track = self._follower.follow(evidence, end_s - window_s, end_s) if self._follower else {}
            updates.append(self._publish(end_s, row, lost_s, track))
            needed_s = min(end_s - window_s, self._baseline.start_s if self._baseline else math.inf)
            self._timeline.forget(needed_s - lead_s(self._options))
        return updates

    def _measure(self, window: Window) -> tuple[dict[str, Any], WindowEvidence | None]:
        until_s = window.end_s + lag_s(self._options)
        recent = self._timeline.between(until_s - _RECENT_S, until_s)[1][self._watched]
        mask_bad_samples(recent, self._sfreq)
        # A headset that has just come off leaves most of the window sound, and its score would pass as current.
        if recent.size and np.isnan(recent).mean(axis=1).min() > MOSTLY:
            return {"status": SIGNAL_LOST, "reason": _NO_SIGNAL}, None
        if self._options.lacks_baseline and (waiting := self._calibrate(window)):
            return {"status": WARMING_UP, "reason": waiting}, None
        if window.start_s < -1e-6:
            return {"status": WARMING_UP, "reason": f"the first score comes in {-window.start_s:.0f} s"}, None
        return score_window(self._buffered(window), window, self._options, self._history, self._own)

    def _buffered(self, window: Window) -> Buffered:
        segment = self._timeline.between(window.start_s - lead_s(self._options), window.end_s + lag_s(self._options))
        return Buffered(self._channels, self._montage, *segment, self._heard())

    def _calibrate(self, window: Window) -> str:
        """Calibrate once the baseline has come. Until then, return what is being waited for."""
        heard = self._heard()
        self._baseline = self._baseline or baseline_window(heard, self._baseline_s, self._options)
        if self._baseline is None:
            return f"calibration starts with the first target; {no_targets(heard, window, self._options)}"
        if window.end_s < self._baseline.end_s:
            return _progress(self._baseline, window.end_s)
        baseline, self._baseline = self._baseline, None
        try:
            calibration, self._own = calibrate_stream(self._buffered(baseline), baseline, self._options)
        except (FileError, InputError) as error:
            self._baseline_s = (window.end_s, window.end_s + baseline.end_s - baseline.start_s)
            return f"calibration starts again, because {error}"
        self._options = self._options.with_calibration(calibration)
        self._use_calibration()
        return ""

    def _use_calibration(self) -> None:
        """Once there is a calibration, start the track, set the alert's threshold and say what to expect."""
        if (calibration := self.calibration) is None:
            return
        options, baseline = self._options, calibration.baseline
        self._note = _outcome(calibration, options)
        self._follower = Follower(options.rules, baseline) if options.is_tracked else None
        if self._rate and (calibration.has_response if options.scores_response else not baseline.why_no_spectrum):
            threshold = find_threshold(options.rules, baseline, self._rate)
            self._alerts, self._note = (
                Alerts.sequential(threshold),
                f"{self._note} {_expectation(threshold, self._rate)}",
            )

    def _publish(
        self, time_s: float, row: dict[str, Any], lost_s: float = 0, track: dict[str, float] | None = None
    ) -> Update:
        score, status = row.get("vigilance", math.nan), row["status"]
        track, trend = track or {}, self._trend.observe(time_s, score)
        alerts = self._alerts.observe(time_s, score, status, track.get("vigilance", math.nan))
        window = row if "start_s" in row else {}
        note, self._note = self._note, ""
        self._latest = Update(
            time_s, status, row["reason"], score, row.get("level"), trend, alerts, window, note, lost_s, track
        )
        return self._latest


def _live_options(given: dict[str, Any]) -> Options:
    """Return the options, if a stream allows them."""
    if refused := [name for name in _FILE_ONLY if name in given]:
        raise InputError(f"The monitor does not take {refused[0]}; it is fed markers, and samples in µV.")
    options = Options.of(given)
    if refused := [name for name in _NEED_WHOLE_RECORDING if name in options.rules.inputs]:
        raise InputError(f"The rules use {refused[0]}, which needs the whole recording; choose other rules.")
    # The baseline has long left the buffer, and no other segment may silently take its place.
    return replace(options, settings=replace(options.settings, baseline_s=(-2, -1), wakefulness_labels=()))


def _false_alarm_rate(per_hour: float, options: Options, *, by_window: bool) -> float | None:
    """Return the rate for the sequential test, or None if the alert goes by the window's score."""
    if not RATE_LIMITS[0] <= (rate := check_number("false_alarms_per_hour", per_hour)) <= RATE_LIMITS[1]:
        raise InputError(
            f"false_alarms_per_hour is {rate:g}; give a rate from {RATE_LIMITS[0]:g} to {RATE_LIMITS[1]:g}."
        )
    if not by_window and options.is_tracked and can_test(options.rules):
        return rate
    if rate != DEFAULT_RATE:
        warn(
            "false_alarms_per_hour is ignored, because the alert is based on the window's score. The sequential test "
            "needs the inputs of the personal or the drowsiness rules, and neither alert_below nor alert_after_s."
        )
    return None


def _expectation(threshold: Threshold, per_hour: float) -> str:
    """Say when the alert comes on, and how soon it should notice a full lapse."""
    rule = (
        f"The alert comes on when the tracked score falls below {threshold.below:.1f}, which should give about "
        f"{per_hour:g} false alarms per hour."
    )
    if not threshold.measure:
        return rule
    change = "A complete loss of the target ERP" if threshold.measure == ERP else "A doubling of the alpha share"
    if math.isinf(threshold.delay_s):
        return f"{rule} {change} would usually not be detected; allow more false alarms, or calibrate for longer."
    return f"{rule} {change} should be detected in about {threshold.delay_s:.0f} s."


def _progress(baseline: Window, now_s: float) -> str:
    """Show how much of the baseline has come."""
    length_s = baseline.end_s - baseline.start_s
    done_s = min(max(0.0, now_s - baseline.start_s), length_s)
    bar = ("#" * round(_BAR * done_s / length_s)).ljust(_BAR, "-")
    return f"calibrating [{bar}] {clock_time(done_s)} of {clock_time(length_s)}; stay alert"


def _outcome(calibration: Calibration, options: Options) -> str:
    """Say whether this set-up can be monitored."""
    if not options.scores_response:
        return "Calibrated."
    verdict = "can be monitored" if calibration.has_response else "cannot be monitored with these rules"
    lines = [strength(calibration, options.window_s), *advice(calibration, options.window_s)]
    return " ".join([f"This set-up {verdict}.", *(line.strip() for line in lines)])
