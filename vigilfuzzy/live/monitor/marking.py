"""Find markers in samples as they come, with the code that finds them in files."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats, Indices
from vigilfuzzy.io.raw.markers import channel_events
from vigilfuzzy.io.raw.montage import is_marker_channel
from vigilfuzzy.io.raw.timing import when_taken

# Enough to show a channel's resting level, and the delays of its packets.
_KEPT_S, _FEWEST_KEPT = 30.0, 200
# A code is final once the port's lines have had this long to settle.
_SETTLING_S, _SETTLING_SAMPLES = 0.003, 3


class Tail:
    """A stream's latest samples × channels. The code for files sees them all, and each event is passed on once."""

    def __init__(self, sfreq: float) -> None:
        self.values: NDArray[Any] = np.zeros((0, 0))
        self.stamps_s: Floats = np.zeros(0)
        self.settling = _SETTLING_SAMPLES + math.ceil(_SETTLING_S * sfreq)
        self._n_kept, self._n_read = max(_FEWEST_KEPT, round(_KEPT_S * sfreq)), 0

    def add(self, values: NDArray[Any], stamps_s: Floats) -> None:
        """Keep new samples, and let go of old ones."""
        n_old = max(0, self._n_read - self._n_kept)
        self.values = np.concatenate([self.values[n_old:], values]) if len(self.values) else values
        self.stamps_s = np.concatenate([self.stamps_s[n_old:], stamps_s])
        self._n_read -= n_old

    @property
    def is_still(self) -> bool:
        """Whether nothing has changed since the last sample that was read."""
        unread = self.values[max(0, self._n_read - 1) :]
        return bool(np.all(unread == unread[0]))

    def take(self, rows: Indices, labels: Sequence[str], held: int) -> list[tuple[int, str]]:
        """Return the events that are new, leaving those of the last `held` samples for later."""
        start, self._n_read = self._n_read, max(self._n_read, len(self.values) - held)
        return [(row, label) for row, label in zip(rows.tolist(), labels, strict=True) if start <= row < self._n_read]


class MarkerChannel:
    """A channel of an EEG stream that holds markers, such as EmotivPRO's `Markers`."""

    def __init__(self, name: str, place: int, sfreq: float) -> None:
        self._name, self._place, self._sfreq, self._tail = name, place, sfreq, Tail(sfreq)

    def read(self, samples: Floats, times_s: Floats) -> list[tuple[float, str]]:
        """Take the stream's samples × channels, and return the times and the codes of the new events."""
        tail = self._tail
        tail.add(np.nan_to_num(samples[:, [self._place]], posinf=0, neginf=0), times_s)
        if tail.is_still:
            tail.take(np.zeros(0, dtype=np.intp), [], tail.settling)
            return []
        events = tail.take(*channel_events(self._name, tail.values[:, 0], self._sfreq), tail.settling)
        taken_s = when_taken(tail.stamps_s, self._sfreq).stamps_s if events else tail.stamps_s
        return [(float(taken_s[row]), code) for row, code in events]


def marker_channels(names: Sequence[str], sfreq: float) -> list[MarkerChannel]:
    """Return a reader for each channel that is named as one of markers."""
    return [MarkerChannel(name, place, sfreq) for place, name in enumerate(names) if is_marker_channel(name)]
