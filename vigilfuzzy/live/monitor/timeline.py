"""Keep the recent samples and markers of a stream on one time axis that starts at 0 and never goes back."""

from collections import deque
from itertools import dropwhile, pairwise

import numpy as np
from scipy import ndimage

from vigilfuzzy.core.arrays import Floats

# Timestamps of wireless headsets jitter by tens of milliseconds. A step back of this size is a new clock.
JUMP_S = 0.5
# A step forward may be lost samples or a clock that was set. Beyond this, it is shortened to this.
LONGEST_GAP_S = 600.0

_MOST_MARKERS = 100_000
# Stamps given on arrival step back when a delay ends. This much signal shows how late they were.
_CATCH_UP_S = 10.0
# Until then, the first packet may have been this late.
_FIRST_DELAY_S = 1.5


class Timeline:
    """Turns timestamps into seconds from the first sample, across jumps of the sender's clock.

    `markers` are those that were sent apart from the samples, and `in_channels` those that came in them.
    """

    def __init__(self, n_channels: int, sfreq: float) -> None:
        self._chunks: deque[tuple[Floats, Floats]] = deque()
        self._n_channels, self._period_s = n_channels, 1 / sfreq
        self._origins: deque[float] = deque(maxlen=2)
        self._unplaced: deque[tuple[float, str]] = deque(maxlen=_MOST_MARKERS)
        self.markers: deque[tuple[float, str]] = deque(maxlen=_MOST_MARKERS)
        self.in_channels: deque[tuple[float, str]] = deque(maxlen=_MOST_MARKERS)
        self.now_s = 0.0
        self._n_samples = 0
        self._lags: deque[tuple[int, float]] = deque()

    def add_samples(self, samples: Floats, stamps: Floats, silent_s: float) -> Floats:
        """Keep samples × channels, and return their times. `silent_s` is the real time since the last ones.

        The first sample on a new clock is set to NaN, so that no trial spans the place.
        """
        usual = ndimage.median_filter(stamps, 3, mode="nearest")
        stamps, times_s = np.where(np.abs(stamps - usual) > JUMP_S, usual, stamps), np.empty(len(stamps))
        steps = np.diff(stamps)
        for start, stop in pairwise([0, *np.flatnonzero((steps < -JUMP_S) | (steps > LONGEST_GAP_S)) + 1, len(stamps)]):
            pause_s = 0.0 if start else silent_s - (stamps[stop - 1] - stamps[start])
            if (origin := self._new_origin(float(stamps[start]), pause_s)) is not None:
                samples[start] = np.nan if self._origins else samples[start]
                self._origins.append(origin)
                self._lags.clear()
            times_s[start:stop] = stamps[start:stop] - self._origins[-1]
            self.now_s = max(self.now_s, float(times_s[start:stop].max()))
            self._count(times_s[start:stop])
        self._chunks.append((times_s, samples))
        return times_s

    def _new_origin(self, stamp: float, pause_s: float) -> float | None:
        """Return what to take off the stamps from here on, if this one shows a new clock."""
        if not self._origins:
            return stamp
        step_s = stamp - self._origins[-1] - self.now_s
        catches_up = step_s > -_CATCH_UP_S and stamp - self._origins[-1] > self._due_s() - JUMP_S
        if step_s < -JUMP_S and not catches_up:
            # Without a real pause, time goes straight on, and so stays true for markers on the old clock.
            return stamp - self.now_s - (pause_s if pause_s > JUMP_S else self._period_s)
        return stamp - self.now_s - max(pause_s, LONGEST_GAP_S) if step_s > pause_s + LONGEST_GAP_S else None

    def _count(self, times_s: Floats) -> None:
        """Note by how little these samples were behind a count of all that came."""
        numbers = self._n_samples + np.arange(len(times_s))
        self._n_samples += len(times_s)
        self._lags.append((self._n_samples, float(np.min(times_s - numbers * self._period_s))))
        while (self._n_samples - self._lags[0][0]) * self._period_s > _CATCH_UP_S:
            self._lags.popleft()

    def _due_s(self) -> float:
        """Return the next sample's time if it comes as promptly as any has lately."""
        counted_s = self._n_samples * self._period_s
        return counted_s + min(lag_s for _, lag_s in self._lags) - _FIRST_DELAY_S * (counted_s < _CATCH_UP_S)

    def add_marker(self, label: str, stamp: float) -> None:
        """Keep a marker. It is placed with the next samples, which show whether the clock has jumped."""
        self._unplaced.append((stamp, label))

    def place_markers(self) -> list[tuple[float, str]]:
        """Place the waiting markers, each on the clock that brings it nearest to now, and return them."""
        if not self._origins:
            return []
        placed = [
            (min((stamp - origin for origin in self._origins), key=lambda at_s: abs(at_s - self.now_s)), label)
            for stamp, label in self._unplaced
        ]
        self._unplaced.clear()
        self.markers.extend(placed)
        return placed

    def between(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """Return the times and the channels × samples of a stretch."""
        chunks = list(dropwhile(lambda chunk: chunk[0][-1] < start_s - JUMP_S, self._chunks))
        times_s = np.concatenate([np.zeros(0), *(times_s for times_s, _ in chunks)])
        inside = np.flatnonzero((times_s >= start_s) & (times_s < end_s))
        # Jitter must not punch holes at the ends.
        kept = slice(inside[0], inside[-1] + 1) if inside.size else slice(0)
        samples = np.concatenate([np.zeros((0, self._n_channels)), *(own for _, own in chunks)])
        return times_s[kept], samples[kept].T.copy()

    def next_after(self, time_s: float) -> float:
        """Return the time of the first sample from then on."""
        later = next((times_s for times_s, _ in self._chunks if times_s[-1] >= time_s), np.array([time_s]))
        return float(later[np.argmax(later >= time_s)])

    def forget(self, before_s: float) -> None:
        """Drop what no later window will need."""
        while self._chunks and self._chunks[0][0][-1] < before_s:
            self._chunks.popleft()
        for markers in (self.markers, self.in_channels):
            while markers and markers[0][0] < before_s:
                markers.popleft()
