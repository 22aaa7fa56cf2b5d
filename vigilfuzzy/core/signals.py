"""A recording as the measures see it: named channels in µV that are read segment by segment."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, Indices, within
from vigilfuzzy.errors import check_number

# How the description of a simulated recording starts, so that whatever is made from it can say so.
SIMULATED = "Simulated by vigilfuzzy"


@dataclass(frozen=True)
class Window:
    """A segment of a recording, in seconds from its first sample."""

    start_s: float
    end_s: float

    def samples(self, sfreq: float) -> slice:
        """Return the window as a slice of samples."""
        return slice(round(self.start_s * sfreq), round(self.end_s * sfreq))

    @property
    def parts(self) -> tuple["Window", ...]:
        """The continuous segments that it consists of."""
        return (self,)

    def holds(self, times_s: Floats) -> Bools:
        """Mark the times that lie in one of its parts."""
        return np.asarray(np.any([within(times_s, part.start_s, part.end_s) for part in self.parts], axis=0))


@dataclass(frozen=True)
class Pool(Window):
    """Several windows as one, without the time between them."""

    windows: tuple[Window, ...]

    @cached_property
    def parts(self) -> tuple[Window, ...]:
        """The windows, joined wherever they touch or overlap."""
        parts = list(self.windows[:1])
        for window in self.windows[1:]:
            touches = window.start_s <= parts[-1].end_s + 1e-9
            parts.append(Window(parts.pop().start_s, window.end_s) if touches else window)
        return tuple(parts)


def lay_windows(
    duration_s: float, window_s: float, step_s: float | None = None, *, shortest_s: float = 1
) -> list[Window]:
    """Lay windows from 0 until one reaches the end, which makes the last one shorter.

    A remainder of under `shortest_s`, which could not hold one trial, opens no window.
    """
    length = check_number("window_s", window_s, above=0.99)
    step = length if step_s is None else check_number("step_s", step_s, above=0.099)
    windows = [Window(0.0, min(length, duration_s))]
    while duration_s - max(start := len(windows) * step, windows[-1].end_s) >= max(shortest_s, 1e-9):
        windows.append(Window(start, min(start + length, duration_s)))
    return windows


@dataclass(frozen=True)
class Stimuli:
    """The sorted times of the targets, and of the non-targets that they are compared with, with their labels."""

    targets_s: Floats
    others_s: Floats
    target_label: str
    other_label: str


@dataclass(frozen=True)
class Signals:
    """The channels of a recording.

    Attributes
    ----------
    kinds : dict
        Each channel's type, such as "eeg" or "ecg", by name.
    marked_bad : tuple of str
        The channels that the file or the user marked as bad.
    fetch : callable
        Gives a new channels × samples array in µV for some names, a first sample and a stop.
    bad_spans : dict
        First and stop samples of the segments not to use, by channel, and under None for all channels.
    marked_blinks : array
        First and stop samples of segments marked as bad for a blink. They reject trials, but the blinks in
        them must still be counted.
    lowpass_hz : float
        The low-pass that the recording declares. A header can be wrong or silent.
    cache : dict
        What the measures have computed from these samples, so that nothing is computed twice.
    """

    kinds: dict[str, str]
    marked_bad: tuple[str, ...]
    sfreq: float
    n_samples: int
    fetch: Callable[[Sequence[str], int, int], Floats]
    bad_spans: dict[str | None, Indices]
    marked_blinks: Indices
    lowpass_hz: float = np.inf
    cache: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def names(self) -> tuple[str, ...]:
        """All channels."""
        return tuple(self.kinds)

    @property
    def eeg(self) -> tuple[str, ...]:
        """The channels that hold EEG."""
        return self.of_kind("eeg")

    def of_kind(self, kind: str) -> tuple[str, ...]:
        """Return the channels of one type."""
        return tuple(name for name, own in self.kinds.items() if own == kind)

    @property
    def duration_s(self) -> float:
        """The length of the recording."""
        return self.n_samples / self.sfreq

    def read(self, names: Sequence[str], start: int = 0, stop: int | None = None) -> Floats:
        """Return channels × samples in µV, with NaN for every sample that must not be used."""
        stop = self.n_samples if stop is None else stop
        data = self.fetch(names, start, stop)
        data[np.isinf(data)] = np.nan
        for name, rows in [(None, data), *zip(names, data, strict=True)]:
            if (spans := self.bad_spans.get(name)) is not None:
                for first, last in spans[(spans[:, 1] > start) & (spans[:, 0] < stop)] - start:
                    rows[..., max(first, 0) : last] = np.nan
        return data
