"""Find heartbeats in an ECG that arrives piece by piece."""

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.measures.heart.beats import detect_heartbeats

_BLOCK_S, _BEFORE_S, _AFTER_S = 10, 20, 2
_SAME_BEAT_S = 0.2


class BeatStream:
    """Runs the detector on fixed blocks, so that the beats do not depend on how the samples were cut up."""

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
            # Blocks overlap a little, since two runs of the detector can place one beat either side of a border.
            after_s = max(self.searched_s - _SAME_BEAT_S, beats_s[-1] + _SAME_BEAT_S)
            self.searched_s += _BLOCK_S
            beats_s += found_s[(found_s > after_s) & (found_s < self.searched_s)].tolist()
            first = max(0, round((self.searched_s - _BEFORE_S) * self.sfreq))
            self._samples, self._first = self._samples[first - self._first :], first
        self._last_beat_s = beats_s[-1]
        intervals_s, ends_s = np.diff(beats_s), np.array(beats_s[1:])
        return intervals_s[np.isfinite(intervals_s)], ends_s[np.isfinite(intervals_s)]
