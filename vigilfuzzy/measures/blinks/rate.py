"""Count each window's blinks on a channel that could have shown them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats, Indices, within
from vigilfuzzy.core.channels import BEHIND_EARS, FRONTAL, NEAR_EYES, far_from_eyes
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Window
from vigilfuzzy.core.status import Status
from vigilfuzzy.measures.blinks.deflections import no_blinks
from vigilfuzzy.measures.blinks.detect import BlinkTrack, track_blinks
from vigilfuzzy.measures.blinks.published import track_published_blinks
from vigilfuzzy.measures.blinks.slow_waves import may_be_waves
from vigilfuzzy.measures.blinks.witnesses import with_confirmed, without_widespread
from vigilfuzzy.measures.quality import MOSTLY, describe_problems, mask_faults
from vigilfuzzy.measures.rhythms.slowing import SLOW_RATIO, theta_over_beta

BLINK_COLUMNS = ("blink_count", "blink_rate_per_min", "blink_interval_s")

# Where the published model's range of intervals ends. A window without blinks never reads as less.
_SLOWEST_INTERVAL_S = 10.0
_MARGINS_S = (-0.05, 0.1)
_FEWEST_PER_MIN, _SUSPECT_PER_MIN = 1.0, 3.0
_WITNESSES = 3
_CONVINCING = 3
_FOLLOWS = 0.25
_NOISY = "too noisy to show blinks"


@dataclass(frozen=True)
class WindowBlinks:
    """One window's blinks, or why they could not be counted.

    Attributes
    ----------
    events : DataFrame
        The whole recording's blinks and closures on `channel`. `rows` picks those in the window.
    spans : array
        The first and stop samples of all those events.
    usable_s : float
        The time in which a blink could have been seen.
    """

    channel: str | None = None
    events: pd.DataFrame = field(default_factory=no_blinks)
    rows: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    spans: Indices = field(default_factory=lambda: np.zeros((0, 2), dtype=np.intp))
    usable_s: float = 0.0
    bad_channels: dict[str, str] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """The blinks, with the long closures: slower lids must not read as rarer blinking."""
        return len(self.rows)

    def typical_uv(self) -> float:
        """Return the median height of the blinks, or NaN if they are too few."""
        heights_uv = np.abs(self.events["amplitude_uv"].to_numpy()[self.rows])
        return float(np.median(heights_uv)) if len(heights_uv) >= _CONVINCING else np.nan

    def row(self) -> dict[str, float]:
        """Return the window table's blink columns."""
        if self.channel is None:
            return dict.fromkeys(BLINK_COLUMNS, np.nan)
        interval_s = self.usable_s / self.count if self.count else max(self.usable_s, _SLOWEST_INTERVAL_S)
        return dict(zip(BLINK_COLUMNS, (self.count, 60 * self.count / self.usable_s, interval_s), strict=True))

    def failure(self) -> tuple[Status, str]:
        """Return the status and the reason for a window whose blinks could not be counted."""
        if not self.bad_channels:
            return (
                Status.BAD_SIGNAL,
                "no frontal channel to count blinks on; name one as the blink channel, or name the sites (--channels)",
            )
        status = Status.NOISY if _NOISY in self.bad_channels.values() else Status.BAD_SIGNAL
        return status, f"no blink channel works ({describe_problems(self.bad_channels)})"


@dataclass(frozen=True)
class _Channel:
    """A channel's track, with its columns as arrays so that each window is cheap."""

    name: str
    track: BlinkTrack
    loss: str
    peaks_s: Floats
    spans_s: Floats
    closures: Indices


def count_blinks(
    signals: Signals, candidates: Sequence[str], windows: Sequence[Window], settings: Settings, *, vouched: bool = False
) -> list[WindowBlinks]:
    """Count on the first candidate that works in each window. Later ones are read only if needed.

    `vouched` takes the first to be on the forehead, whatever its name.
    """
    alone = cache(lambda name: _track(signals, name, settings))

    @cache
    def channel(name: str) -> _Channel:
        track, loss = alone(name)
        if settings.safeguards and settings.blink_method == "adaptive":
            witnesses = [other for other in candidates if other != name and other in NEAR_EYES][:_WITNESSES]
            track = with_confirmed(track, (alone(other)[0] for other in witnesses))
            track = _without_slow_waves(track, name, signals)
        return _as_channel(name, track, loss)

    choices = candidates if settings.safeguards else candidates[:1]
    known = [name for place, name in enumerate(choices) if name in (NEAR_EYES if place else FRONTAL)]
    trusted = {*known, *(choices[:1] if vouched or not settings.safeguards else ())}
    by_the_eyes = [name for name in choices if name in (*NEAR_EYES, *BEHIND_EARS, *choices[:1])]
    counted = []
    for window in windows:
        found = _choose(choices, channel, window, signals.sfreq, trusted)
        # In sleep, an EOG's rolling eyes and heartbeats would outvote a forehead channel that rightly sees no blink.
        if found.channel not in (None, *by_the_eyes) and _is_slow(signals, choices[0], window):
            found = _choose(by_the_eyes, channel, window, signals.sfreq, trusted)
        counted.append(found)
    return counted


def _is_slow(signals: Signals, name: str, window: Window) -> bool:
    return theta_over_beta(signals, [name], window, np.zeros((0, 2), dtype=np.intp)) >= SLOW_RATIO


def _without_slow_waves(track: BlinkTrack, name: str, signals: Signals) -> BlinkTrack:
    far = far_from_eyes([other for other in signals.eeg if other not in signals.marked_bad])
    if far is None or name not in FRONTAL or not may_be_waves(track.events).any():
        return track
    return without_widespread(track, signals.read([far])[0], signals.sfreq)


def _track(signals: Signals, name: str, settings: Settings) -> tuple[BlinkTrack, str]:
    """Return a channel's own blinks, and the likeliest reason why it would not work."""
    data = signals.read([name])
    loss = mask_faults(data, signals.sfreq)[0] if settings.safeguards else "mostly missing"
    if name in signals.marked_bad:
        data[:], loss = np.nan, "marked bad"
    if settings.blink_method == "published":
        track = track_published_blinks(data[0], signals.sfreq, settings)
    else:
        track = track_blinks(data[0], signals.sfreq, settings.blink_min_uv)
    return track, loss if np.isnan(data).any() else "flat"


def _as_channel(name: str, track: BlinkTrack, loss: str) -> _Channel:
    onsets_s, events = track.events["onset_s"].to_numpy(), track.events
    spans_s = np.column_stack([onsets_s, onsets_s + events["duration_ms"].to_numpy() / 1000])
    return _Channel(name, track, loss, events["peak_s"].to_numpy(), spans_s, np.flatnonzero(events["long_closure"]))


def _count(channel: _Channel, window: Window, sfreq: float) -> WindowBlinks:
    track = channel.track
    # The last samples of a recording fill no block, and take the state of the last whole one.
    first = min(int(window.start_s / track.block_s), len(track.present) - 1)
    own = slice(first, max(first + 1, int(window.end_s / track.block_s)))
    usable = track.present & track.quiet
    if not len(usable) or usable[own].mean() < MOSTLY:
        live = len(usable) and track.present[own].mean() >= MOSTLY
        return WindowBlinks(bad_channels={channel.name: _NOISY if live else channel.loss})
    seen = usable.take((channel.peaks_s / track.block_s).astype(np.intp), mode="clip")
    rows = np.flatnonzero(seen & within(channel.peaks_s, window.start_s, window.end_s))
    closed_s = np.diff(channel.spans_s[channel.closures].clip(window.start_s, window.end_s)).sum()
    usable_s = float(usable[own].mean() * (window.end_s - window.start_s) - closed_s)
    if usable_s <= 0:
        return WindowBlinks(bad_channels={channel.name: "eyes closed"})
    spans = np.round((channel.spans_s + _MARGINS_S) * sfreq).astype(np.intp)
    return WindowBlinks(channel.name, track.events, rows, spans, usable_s)


def _choose(
    candidates: Sequence[str], channel: Callable[[str], _Channel], window: Window, sfreq: float, trusted: set[str]
) -> WindowBlinks:
    def count(name: str) -> WindowBlinks:
        return _count(channel(name), window, sfreq)

    bad: dict[str, str] = {}
    for place, name in enumerate(candidates):
        found = count(name)
        # A channel that is not known to be near the eyes must show that it sees blinks.
        if found.channel and name not in trusted and not _sees_blinks(channel(name)):
            found = WindowBlinks(bad_channels={name: "shows no blinks"})
        if found.channel:
            found = _second_opinion(found, channel(name).track, count, candidates[place + 1 :])
            return replace(found, bad_channels=bad | found.bad_channels)
        bad |= found.bad_channels
    return WindowBlinks(bad_channels=bad)


def _sees_blinks(channel: _Channel) -> bool:
    minutes = channel.track.present.sum() * channel.track.block_s / 60
    return bool(len(channel.peaks_s) - len(channel.closures) >= max(_CONVINCING, _FEWEST_PER_MIN * minutes))


def _second_opinion(
    found: WindowBlinks, track: BlinkTrack, count: Callable[[str], WindowBlinks], others: Sequence[str]
) -> WindowBlinks:
    """Check rare blinking against other channels: a loose electrode can look alive and yet see no blinks."""
    suspect = 60 * found.count / found.usable_s < _SUSPECT_PER_MIN
    witnesses = [name for name in others if suspect or name in BEHIND_EARS][:_WITNESSES]
    for other in sorted(map(count, witnesses), key=lambda other: -other.count):
        if other.count < max(found.count + _CONVINCING, 2 * found.count):
            break
        if other.channel in BEHIND_EARS:
            return other
        # Further back on the head a large P300 can pass for a blink, but then a live channel follows it.
        if other.channel in NEAR_EYES or track.share_of(other.events.iloc[other.rows]) < _FOLLOWS:
            return replace(other, bad_channels={str(found.channel): "misses blinks"})
    return found


def gather_blinks(counted: Sequence[WindowBlinks]) -> pd.DataFrame:
    """Return every blink and closure that some window counted, once, with its channel."""
    tables = []
    for name in dict.fromkeys(window.channel for window in counted if window.channel):
        windows = [window for window in counted if window.channel == name]
        rows = np.unique(np.concatenate([window.rows for window in windows]))
        tables.append(windows[0].events.iloc[rows].assign(channel=name))
    if not tables:
        return no_blinks().assign(channel="")
    blinks = pd.concat(tables).sort_values("peak_s", kind="stable")
    # Overlapping windows that use different channels find the same blink twice.
    twice = (blinks["peak_s"].diff() < 0.15) & (blinks["channel"] != blinks["channel"].shift())
    return blinks[~twice].reset_index(drop=True)
