"""Count each window's blinks on a channel that could have shown them.

A dead electrode looks like a person who never blinks, so each channel is checked against the others.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import ndimage

from vigilfuzzy.core.arrays import Floats, Indices, median
from vigilfuzzy.core.channels import BEHIND_EARS, FRONTAL, NEAR_EYES, far_from_eyes
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Window
from vigilfuzzy.measures.blinks import ChannelBlinks, Events, blink_table, find_blinks, find_published_blinks, no_blinks
from vigilfuzzy.measures.preprocessing import MOSTLY, close_gaps, describe_problems, read_masked, why_missing
from vigilfuzzy.measures.spectra import SLOW_RATIO, channel_spectrum

BLINK_COLUMNS = ("blink_count", "blink_rate_per_min", "blink_interval_s")
# Why a channel that is alive could not count blinks.
TOO_NOISY, _SHOWS_NONE, _EYES_CLOSED = "too noisy to show blinks", "shows no blinks", "eyes closed"
LIVE_PROBLEMS = frozenset({TOO_NOISY, _SHOWS_NONE, _EYES_CLOSED})

# Where the published model's range of intervals ends. A window without blinks never reads as less.
_SLOWEST_INTERVAL_S = 10.0
# A blink contaminates the EEG from a little before its onset until a little after its end.
_MARGINS_S = (-0.05, 0.1)
# This many blinks give a median, and show that a channel sees them.
_FEWEST_BLINKS = 3
# A channel that is not known to be frontal must show the first rate. Under the second, other channels are consulted.
_LEAST_PER_MIN, _SUSPECT_PER_MIN = 1.0, 3.0
# The most other channels that are consulted. Each has to be read whole.
_MOST_CONSULTED = 3
# A live frontal channel shows at least this share of a deflection that is seen further back.
_FOLLOWING_SHARE = 0.25
# Peaks on two channels are one blink within the first time. Within the second, one blink was counted twice.
_SIMULTANEOUS_S, _SAME_BLINK_S = 0.08, 0.15
# A slow wave of sleep has at least this share of its height far from the eyes, after smoothing over this time.
_WIDESPREAD_SHARE, _SMOOTHING_S = 0.6, 0.05
# With the reference at the nose, blinks too are large all over the head, but a lid closes faster than this.
_FASTEST_WAVE_MS = 110.0


@dataclass(frozen=True)
class WindowBlinks:
    """One window's blinks, or why they could not be counted.

    Attributes
    ----------
    table : array
        The whole recording's blinks and closures on `channel`. `rows` picks those in the window.
    spans : array
        The first and stop samples of all those events.
    usable_s : float
        The time in which a blink could have been seen.
    """

    channel: str | None = None
    table: Events = field(default_factory=no_blinks)
    rows: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    spans: Indices = field(default_factory=lambda: np.zeros((0, 2), dtype=np.intp))
    usable_s: float = 0.0
    bad_channels: dict[str, str] = field(default_factory=dict)

    @cached_property
    def events(self) -> pd.DataFrame:
        """The same table as a DataFrame."""
        return pd.DataFrame(self.table)

    @property
    def count(self) -> int:
        """The blinks, with the long closures: slower lids must not read as rarer blinking."""
        return len(self.rows)

    def typical(self, column: str) -> float:
        """Return the median of a column of `table` in this window, or NaN if the blinks are too few."""
        return float(median(self.table[column][self.rows])) if self.count >= _FEWEST_BLINKS else np.nan

    def row(self) -> dict[str, float]:
        """Return the window table's blink columns."""
        if self.channel is None:
            return dict.fromkeys(BLINK_COLUMNS, np.nan)
        interval_s = self.usable_s / self.count if self.count else max(self.usable_s, _SLOWEST_INTERVAL_S)
        return dict(zip(BLINK_COLUMNS, (self.count, 60 * self.count / self.usable_s, interval_s), strict=True))

    def draws(self, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        """Return samples of the blink columns, with the error of a Poisson count."""
        if self.channel is None:
            return {}
        counts = count_draws(self.count, rng, size)
        return dict(zip(BLINK_COLUMNS, (counts, 60 * counts / self.usable_s, self.usable_s / counts), strict=True))

    def why_uncounted(self) -> str:
        """Say why no channel could count this window's blinks."""
        if self.bad_channels:
            return f"no blink channel is usable ({describe_problems(self.bad_channels)})"
        return "no frontal channel to count blinks on; choose a blink channel, or give the electrode names (--channels)"


@dataclass(frozen=True)
class _Channel:
    """A channel's blinks, with their columns as arrays so that each window is cheap."""

    name: str
    track: ChannelBlinks
    peaks_s: Floats
    spans_s: Floats
    closures: Indices


def count_draws(count: float, rng: np.random.Generator, size: int) -> Floats:
    """Return samples of the expected number of blinks, given the number seen (Poisson, with Jeffreys' prior)."""
    return rng.gamma(count + 0.5, size=size)


def count_blinks(
    signals: Signals,
    candidates: Sequence[str],
    windows: Sequence[Window],
    settings: Settings,
    *,
    first_is_frontal: bool = False,
) -> list[WindowBlinks]:
    """Count on the first candidate that works in each window. Later ones are read only if needed.

    `first_is_frontal` takes the first to be on the forehead, whatever its name.
    """
    channel = partial(_checked_channel, signals, tuple(candidates), settings)
    choices = candidates if settings.safeguards else candidates[:1]
    known = [name for place, name in enumerate(choices) if name in (NEAR_EYES if place else FRONTAL)]
    trusted = {*known, *(choices[:1] if first_is_frontal or not settings.safeguards else ())}
    by_the_eyes = [name for name in choices if name in (*NEAR_EYES, *BEHIND_EARS, *choices[:1])]
    counted = []
    for window in windows:
        found = _choose(choices, channel, window, signals, trusted)
        # In sleep, an EOG's rolling eyes and heartbeats would outvote a forehead channel that rightly sees no blink.
        if (
            found.channel not in (None, *by_the_eyes)
            and channel_spectrum(signals, choices[0], window).ratio >= SLOW_RATIO
        ):
            found = _choose(by_the_eyes, channel, window, signals, trusted)
        counted.append(found)
    return counted


def _detected(signals: Signals, name: str, settings: Settings) -> ChannelBlinks:
    """Return the blinks that a channel shows on its own. They are detected once for each recording."""
    detected: dict[str, ChannelBlinks] = signals.cache.setdefault(("blinks", settings), {})
    if name not in detected:
        (samples,) = read_masked(signals, [name]) if settings.safeguards else signals.read([name])
        if name in signals.marked_bad:
            samples[:] = np.nan
        if settings.blink_method == "published":
            detected[name] = find_published_blinks(samples, signals.sfreq, settings)
        else:
            detected[name] = find_blinks(samples, signals.sfreq, settings.blink_min_uv)
    return detected[name]


def _checked_channel(signals: Signals, candidates: tuple[str, ...], settings: Settings, name: str) -> _Channel:
    """Return a channel's blinks, corrected by what the other channels show."""
    checked: dict[str, _Channel] = signals.cache.setdefault(("checked blinks", candidates, settings), {})
    if name not in checked:
        track = _detected(signals, name, settings)
        if settings.safeguards and settings.blink_method == "adaptive":
            neighbours = [other for other in candidates if other != name and other in NEAR_EYES][:_MOST_CONSULTED]
            track = _with_confirmed(track, (_detected(signals, other, settings) for other in neighbours))
            track = _without_slow_waves(track, signals) if name in FRONTAL else track
        columns = ("onset_s", "peak_s", "duration_ms", "long_closure")
        onsets_s, peaks_s, durations_ms, is_closure = (track.events[column] for column in columns)
        spans_s = np.column_stack([onsets_s, onsets_s + durations_ms / 1000])
        checked[name] = _Channel(name, track, peaks_s, spans_s, np.flatnonzero(is_closure))
    return checked[name]


def _with_confirmed(track: ChannelBlinks, neighbours: Iterable[ChannelBlinks]) -> ChannelBlinks:
    """Add the unconfirmed deflections that are blinks on another frontal channel."""
    if track.unconfirmed is None or not len(track.unconfirmed.peaks):
        return track
    seen_s = np.sort(np.concatenate([np.zeros(0), *(each.events["peak_s"] for each in neighbours)]))
    peaks_s = track.unconfirmed.peaks / track.rate
    confirmed = np.searchsorted(seen_s, peaks_s + _SIMULTANEOUS_S) > np.searchsorted(seen_s, peaks_s - _SIMULTANEOUS_S)
    if not confirmed.any():
        return track
    events = np.concatenate([track.events, blink_table(track.unconfirmed.where(confirmed), track.rate)])
    return replace(track, events=events[events["peak_s"].argsort()])


def _without_slow_waves(track: ChannelBlinks, signals: Signals) -> ChannelBlinks:
    """Drop the slow events that are about as large on a channel far from the eyes. A blink fades on the way."""
    far = far_from_eyes([name for name in signals.eeg if name not in signals.marked_bad])
    is_slow = track.events["closing_ms"] > _FASTEST_WAVE_MS
    if far is None or not is_slow.any():
        return track
    far_uv = close_gaps(signals.read([far])[0], signals.sfreq)
    smooth_uv = ndimage.uniform_filter1d(far_uv, max(1, round(_SMOOTHING_S * signals.sfreq)))
    own_uv, distant_uv = (
        each.rises_uv(track.events) for each in (track, replace(track, trace=smooth_uv, rate=signals.sfreq))
    )
    is_wave = is_slow & (
        np.divide(distant_uv, own_uv, out=np.zeros(len(own_uv)), where=own_uv != 0) > _WIDESPREAD_SHARE
    )
    return replace(track, events=track.events[~is_wave])


def _choose(
    candidates: Sequence[str], channel: Callable[[str], _Channel], window: Window, signals: Signals, trusted: set[str]
) -> WindowBlinks:
    def count(name: str) -> WindowBlinks:
        return _count(channel(name), window, signals)

    bad: dict[str, str] = {}
    for place, name in enumerate(candidates):
        found = count(name)
        # A channel that is not known to be near the eyes must show that it sees blinks.
        if found.channel and name not in trusted and not _sees_blinks(channel(name)):
            found = WindowBlinks(bad_channels={name: _SHOWS_NONE})
        if found.channel:
            found = _second_opinion(found, channel(name).track, count, candidates[place + 1 :])
            return replace(found, bad_channels=bad | found.bad_channels)
        bad |= found.bad_channels
    return WindowBlinks(bad_channels=bad)


def _count(channel: _Channel, window: Window, signals: Signals) -> WindowBlinks:
    track = channel.track
    usable, own = track.present & track.quiet, np.zeros(len(track.present), dtype=bool)
    for part in window.parts:
        # The last samples of a recording fill no block, and take the state of the last whole one.
        first = min(int(part.start_s / track.block_s), len(own) - 1)
        own[first : max(first + 1, int(part.end_s / track.block_s))] = True
    if not len(usable) or usable[own].mean() < MOSTLY:
        live = len(usable) and track.present[own].mean() >= MOSTLY
        return WindowBlinks(
            bad_channels={channel.name: TOO_NOISY if live else _why_dead(signals, channel.name, window)}
        )
    seen = usable.take((channel.peaks_s / track.block_s).astype(np.intp), mode="clip")
    rows = np.flatnonzero(seen & window.holds(channel.peaks_s))
    closures_s = channel.spans_s[channel.closures]
    closed_s = sum(np.diff(closures_s.clip(part.start_s, part.end_s)).sum() for part in window.parts)
    usable_s = float(usable[own].mean() * sum(part.end_s - part.start_s for part in window.parts) - closed_s)
    if usable_s <= 0:
        return WindowBlinks(bad_channels={channel.name: _EYES_CLOSED})
    spans = np.round((channel.spans_s + _MARGINS_S) * signals.sfreq).astype(np.intp)
    return WindowBlinks(channel.name, track.events, rows, spans, usable_s)


def _why_dead(signals: Signals, name: str, window: Window) -> str:
    span = window.samples(signals.sfreq)
    if name in signals.marked_bad:
        return "marked bad"
    is_masked = np.isnan(read_masked(signals, [name], span.start, span.stop)).any()
    return why_missing(signals, name, span) if is_masked else "flat"


def _sees_blinks(channel: _Channel) -> bool:
    minutes = channel.track.present.sum() * channel.track.block_s / 60
    return bool(len(channel.peaks_s) - len(channel.closures) >= max(_FEWEST_BLINKS, _LEAST_PER_MIN * minutes))


def _second_opinion(
    found: WindowBlinks, track: ChannelBlinks, count: Callable[[str], WindowBlinks], others: Sequence[str]
) -> WindowBlinks:
    """Check rare blinking against other channels: a loose electrode can look alive and yet see no blinks."""
    suspect = 60 * found.count / found.usable_s < _SUSPECT_PER_MIN
    consulted = [name for name in others if suspect or name in BEHIND_EARS][:_MOST_CONSULTED]
    for other in sorted(map(count, consulted), key=lambda other: -other.count):
        if other.count < max(found.count + _FEWEST_BLINKS, 2 * found.count):
            break
        if other.channel in BEHIND_EARS:
            return other
        # Further back on the head a large P300 can pass for a blink, but then a live channel follows it.
        if other.channel in NEAR_EYES or track.share_of(other.table[other.rows]) < _FOLLOWING_SHARE:
            return replace(other, bad_channels={str(found.channel): "misses blinks"})
    return found


def gather_blinks(counted: Sequence[WindowBlinks]) -> pd.DataFrame:
    """Return every blink and closure that some window counted, once, with its channel."""
    parts, names = [no_blinks()], []
    for name in dict.fromkeys(window.channel for window in counted if window.channel):
        windows = [window for window in counted if window.channel == name]
        parts.append(windows[0].table[np.unique(np.concatenate([window.rows for window in windows]))])
        names += [name] * len(parts[-1])
    order = np.concatenate(parts)["peak_s"].argsort(kind="stable")
    blinks, channels = np.concatenate(parts)[order], np.array(names, dtype=str)[order]
    # Overlapping windows that use different channels find the same blink twice.
    once = (np.diff(blinks["peak_s"], prepend=-np.inf) >= _SAME_BLINK_S) | (channels == np.roll(channels, 1))
    return pd.DataFrame({**{name: blinks[name][once] for name in blinks.dtype.names or ()}, "channel": channels[once]})
