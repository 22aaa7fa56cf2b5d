"""The nap alarm of Xie et al. (2019), doi:10.2991/ijcis.d.190304.001."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vigilfuzzy.alarms import recovery
from vigilfuzzy.alarms.recovery import GRADES, MAX_SCALE, NapClusters
from vigilfuzzy.core.arrays import Floats, as_vector
from vigilfuzzy.core.channels import find_channel
from vigilfuzzy.display.wording import clock_time
from vigilfuzzy.errors import InputError, check_number, listing, naming
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.io.formats.known import is_table
from vigilfuzzy.io.logs.intervals import read_intervals
from vigilfuzzy.io.raw.montage import ChannelNames
from vigilfuzzy.io.recordings.recording import open_ecg
from vigilfuzzy.measures.heart import LOWEST_RATE_HZ, PLAUSIBLE_S, detect_heartbeats

if TYPE_CHECKING:
    from mne.io import BaseRaw

# Beats are detected block by block, with this much ECG before and after for the filters and the threshold.
_BLOCK_S, _BEFORE_S, _AFTER_S = 10, 20, 2
# Two detections this close are one beat, since the heart's refractory period is longer.
_SAME_BEAT_S = 0.2

# The paper's t1 and t2.
SLEEP_S, GIVE_UP_S = 20 * 60, 45 * 60


class _BeatStream:
    """Runs the detector on fixed blocks, so that the beats do not depend on how the samples were divided."""

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq
        self.searched_s = 0.0
        self._samples, self._first = np.zeros(0), 0
        self._last_beat_s = -np.inf

    def feed(self, samples: Floats) -> tuple[Floats, Floats]:
        """Return the new intervals, and the time at which each ends."""
        self._samples, beats_s = np.concatenate([self._samples, samples]), [self._last_beat_s]
        while (stop := round((self.searched_s + _BLOCK_S + _AFTER_S) * self.sfreq) - self._first) <= len(self._samples):
            found_s = self._first / self.sfreq + detect_heartbeats(self._samples[:stop], self.sfreq)
            # Blocks overlap a little, since two runs of the detector can place one beat on both sides of a border.
            after_s = max(self.searched_s - _SAME_BEAT_S, beats_s[-1] + _SAME_BEAT_S)
            self.searched_s += _BLOCK_S
            beats_s += found_s[(found_s > after_s) & (found_s < self.searched_s)].tolist()
            first = max(0, round((self.searched_s - _BEFORE_S) * self.sfreq))
            self._samples, self._first = self._samples[first - self._first :], first
        self._last_beat_s = beats_s[-1]
        intervals_s, ends_s = np.diff(beats_s), np.array(beats_s[1:])
        return intervals_s[np.isfinite(intervals_s)], ends_s[np.isfinite(intervals_s)]


@dataclass(frozen=True, eq=False)
class Nap:
    """The current state of a nap. Times are in seconds from its start.

    Attributes
    ----------
    alarm_s : float or None
        When the alarm sounded, or None if it has not sounded yet.
    due_s : float
        When the alarm is due, given the data so far.
    first_good_s : float or None
        When recovery was first good.
    windows : DataFrame
        One row for each window up to the alarm: `time_s`, `centroid_rise_s`, `fluctuation_rise_s` and `recovery`.
    """

    alarm_s: float | None
    due_s: float
    first_good_s: float | None
    windows: pd.DataFrame = field(repr=False)

    def summary(self) -> str:
        """Say when the alarm sounds, and why."""
        when = f"Alarm at {clock_time(self.due_s)}"
        if self.alarm_s is None:
            when = f"The data end before the alarm, which is due at {clock_time(self.due_s)}"
        if self.first_good_s is not None:
            return f"{when}: recovery was first good at {clock_time(self.first_good_s)}."
        if self.windows.empty:
            return f"{when}: recovery could not be graded, because it needs {recovery.WINDOW_BEATS} plausible beats."
        return f"{when}: no good recovery was seen."


class NapAlarm:
    """An alarm that sounds after the first good recovery, or at a time limit. Pass data to `feed` as they arrive.

    Parameters
    ----------
    clusters : NapClusters or path, optional
        Centres from `fit_nap_clusters`. The defaults are provisional: they come from patients' nights, not naps.
    sleep_s : float
        The time from the first good recovery to the alarm.
    give_up_s : float
        When the alarm sounds if recovery has not been good by then.
    """

    def __init__(
        self, clusters: NapClusters | PathLike | None = None, *, sleep_s: float = SLEEP_S, give_up_s: float = GIVE_UP_S
    ) -> None:
        self._clusters = (
            clusters if isinstance(clusters, NapClusters) else NapClusters.load(clusters or recovery.PROVISIONAL)
        )
        self._sleep_s = check_number("sleep_s", sleep_s, above=0)
        self._give_up_s = check_number("give_up_s", give_up_s, above=0)
        self._intervals_s, self._ends_s, self._now_s = np.zeros(0), np.zeros(0), 0.0
        self._beats: _BeatStream | None = None

    def feed(self, rr_s: ArrayLike, ends_s: ArrayLike | None = None) -> Nap:
        """Take the next intervals in seconds. Where beats were lost, also give the time at which each ends."""
        intervals_s = as_vector("rr_s", np.atleast_1d(rr_s))
        if np.any(intervals_s <= 0) or (len(intervals_s) and np.all(intervals_s > 100 * PLAUSIBLE_S[1])):
            raise InputError("The intervals must be above 0, and in seconds.")
        last_s = self._ends_s[-1:] if self._ends_s.size else [0.0]
        times_s = (
            np.nancumsum([*last_s, *intervals_s])[1:] if ends_s is None else as_vector("ends_s", np.atleast_1d(ends_s))
        )
        if len(times_s) != len(intervals_s) or not np.all(np.diff([*last_s, *times_s]) >= 0):
            raise InputError("ends_s must give one time for each interval, and the times must not decrease.")
        if self._now_s <= self._give_up_s + self._sleep_s:
            self._intervals_s = np.concatenate([self._intervals_s, intervals_s])
            self._ends_s = np.concatenate([self._ends_s, times_s])
        return self.wait_until(times_s.max(initial=0))

    def feed_ecg(self, ecg: ArrayLike, sfreq: float) -> Nap:
        """Take the next samples of one ECG lead. The result is delayed by up to 12 s."""
        self._beats = self._beats or _BeatStream(check_number("sfreq", sfreq, above=LOWEST_RATE_HZ))
        if sfreq != self._beats.sfreq:
            raise InputError(
                f"The sampling rate changed from {self._beats.sfreq:g} to {sfreq:g} Hz; start a new alarm."
            )
        self.feed(*self._beats.feed(as_vector("ecg", ecg)))
        return self.wait_until(self._beats.searched_s)

    def wait_until(self, time_s: float) -> Nap:
        """Let time pass without beats, so that the alarm sounds even if the sensor has failed."""
        self._now_s = max(self._now_s, check_number("time_s", time_s))
        lasts, centroids, fluctuations = recovery.window_measures(self._intervals_s, self._clusters.max_scale)
        features, times_s = recovery.running_features(centroids, fluctuations), self._ends_s[lasts]
        grades = np.array(GRADES)[self._clusters.grade(features)]
        good_s = times_s[(grades == "good") & (times_s <= self._give_up_s)]
        first_good_s = float(good_s[0]) if good_s.size else None
        due_s = self._give_up_s if first_good_s is None else first_good_s + self._sleep_s
        rises = {"centroid_rise_s": features[:, 0], "fluctuation_rise_s": features[:, 1]}
        windows = pd.DataFrame({"time_s": times_s, **rises, "recovery": grades})[times_s <= due_s]
        return Nap(due_s if self._now_s >= due_s else None, due_s, first_good_s, windows)


def nap_alarm(
    heart: "ArrayLike | PathLike | BaseRaw",
    *,
    ecg_channel: str | None = None,
    sfreq: float | None = None,
    channels: ChannelNames | None = None,
    **options: Any,
) -> Nap:
    """Return when the nap alarm would have sounded.

    Parameters
    ----------
    heart : array, path or mne.io.Raw
        RR intervals in seconds, a table of them (`rr_s` or `rr_ms`, and optionally `time_s`), a Polar .hrm file,
        an Empatica E4 IBI.csv file, or a recording with an ECG.
    ecg_channel : str, optional
        The default is the first ECG channel, or the only channel.
    sfreq : float, optional
        The sampling rate of an ECG in a table with no time column.
    channels : str, list of str or mapping, optional
        Names for the recording's channels, as for `read_recording`.
    **options
        As for `NapAlarm`: `clusters`, `sleep_s` and `give_up_s`.
    """
    alarm = NapAlarm(**options)
    intervals_s, ends_s, length_s = _heartbeats(heart, ecg_channel, sfreq, channels)
    alarm.feed(intervals_s, ends_s)
    return alarm.wait_until(length_s)


def fit_nap_clusters(
    naps: "Sequence[ArrayLike | PathLike | BaseRaw]",
    *,
    max_scale: int = MAX_SCALE,
    ecg_channel: str | None = None,
    sfreq: float | None = None,
    channels: ChannelNames | None = None,
) -> NapClusters:
    """Fit the three grades of recovery to your own naps, each given as for `nap_alarm`.

    The paper used 278 naps of 20 minutes. `max_scale` is the greatest lag, in beats, of the fluctuation.
    """
    return recovery.fit_clusters([_heartbeats(nap, ecg_channel, sfreq, channels)[0] for nap in naps], max_scale)


def _heartbeats(
    heart: Any, ecg_channel: str | None, sfreq: float | None, channels: ChannelNames | None
) -> tuple[Floats, Floats | None, float]:
    """Return the intervals, their ends if those are known, and the time that an ECG covers."""
    is_path = isinstance(heart, str | os.PathLike)
    if not (is_path or hasattr(heart, "ch_names")):
        return as_vector("The intervals", heart), None, 0.0
    if is_path and is_table(Path(heart)) and (listed := read_intervals(heart)):
        return *listed, 0.0
    recording = open_ecg(heart, sfreq, channels)
    signals = recording.signals
    with naming(recording.source):
        names = [find_channel(ecg_channel, signals.names)] if ecg_channel else signals.of_kind("ecg")
        if not names and len(signals.names) != 1:
            raise InputError(
                "The recording has no ECG channel. If one of its channels is the ECG, name it as ecg_channel "
                f"(--ecg-channel): {listing(signals.names)}. A table of intervals needs the column rr_s or rr_ms."
            )
        beats = _BeatStream(check_number("The sampling rate", signals.sfreq, above=LOWEST_RATE_HZ))
        return *beats.feed(signals.read((names or signals.names)[:1])[0]), signals.duration_s
