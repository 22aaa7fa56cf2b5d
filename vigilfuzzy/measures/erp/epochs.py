"""Filter the piece of a recording around one window, and cut it into trials."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, Indices
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Window
from vigilfuzzy.measures.filters import band_filter, bridge, close_gaps, settling_s
from vigilfuzzy.measures.quality import channel_problems, mask_faults

_SURVEY_S = 20.0
_SURVEY_LOWEST_HZ = 5.0


@dataclass(frozen=True)
class Epochs:
    """Trials around markers.

    Attributes
    ----------
    data : array
        Channels × trials × times in µV, less each trial's baseline.
    broken : array
        Channels × trials: the trial touches a gap, a join, a stretch marked as bad or the recording's end.
    blinked : array
        For each trial, whether a blink falls in its baseline or its peak windows.
    """

    onsets_s: Floats
    data: Floats
    broken: Bools
    blinked: Bools


@dataclass(frozen=True)
class Piece:
    """Filtered channels from sample `start` on, and what is wrong with each in the window, if anything."""

    start: int
    sfreq: float
    data: Floats
    missing: Bools
    blinking: Bools
    problems: list[str]

    def epochs(self, onsets_s: Floats, settings: Settings) -> Epochs:
        """Cut a trial at the sample nearest to each onset."""
        offsets = _offsets(self.sfreq, settings)
        samples = np.round(onsets_s * self.sfreq).astype(np.intp)[:, np.newaxis] - self.start + offsets
        data = self.data.take(samples, axis=1, mode="clip")
        data -= data[..., : np.count_nonzero(offsets <= 0)].mean(axis=2, keepdims=True)
        outside = (samples[:, 0] < 0) | (samples[:, -1] >= self.data.shape[1])
        measured = samples[:, offsets <= settings.response_ms[1] * self.sfreq / 1000]
        return Epochs(
            onsets_s,
            data,
            broken=self.missing.take(samples, axis=1, mode="clip").any(axis=2) | outside,
            blinked=np.asarray(self.blinking.take(measured, mode="clip").any(axis=1)),
        )


def epoch_times_ms(sfreq: float, settings: Settings) -> Floats:
    """Return the time of each sample of a trial."""
    return _offsets(sfreq, settings) * 1000 / sfreq


def _offsets(sfreq: float, settings: Settings) -> Indices:
    first, last = (round(edge * sfreq / 1000) for edge in settings.epoch_ms)
    return np.arange(first, last + 1)


def filter_piece(signals: Signals, names: Sequence[str], window: Window, blinks: Indices, settings: Settings) -> Piece:
    """Read and filter a window with enough margin for the filter to settle. `blinks` holds spans of samples."""
    sfreq, inner = signals.sfreq, window.samples(signals.sfreq)
    margin = round(sfreq * (settling_s(settings.highpass_hz) + max(map(abs, settings.epoch_ms)) / 1000))
    start, stop = max(0, inner.start - margin), min(signals.n_samples, inner.stop + margin)
    data = signals.read(names, start, stop)
    losses = mask_faults(data, sfreq) if settings.safeguards else []
    missing = np.isnan(data)
    data = close_gaps(data, sfreq)
    blinking = np.zeros(stop - start, dtype=bool)
    for first, last in blinks[(blinks[:, 1] > start) & (blinks[:, 0] < stop)] - start:
        blinking[max(first, 0) : last] = True
    # Left in, a blink would spread through the high-pass into the clean trials on either side.
    bridge(data, blinking)
    data = band_filter(data, sfreq, settings.highpass_hz, settings.lowpass_hz, settings.filter_family)
    own = slice(inner.start - start, inner.stop - start)
    problems = channel_problems(data[:, own], missing[:, own], losses, sfreq) if losses else [""] * len(names)
    problems = [
        "marked bad" if name in signals.marked_bad else found for name, found in zip(names, problems, strict=True)
    ]
    return Piece(start, sfreq, data, missing, blinking, problems)


def survey_channels(signals: Signals) -> dict[str, str]:
    """Name the EEG channels that are faulty in most of a few stretches spread over the recording."""
    if signals.sfreq <= _SURVEY_LOWEST_HZ or signals.duration_s < 2 or not signals.eeg:
        return {}
    settings = Settings(highpass_hz=1, lowpass_hz=min(30, 0.45 * signals.sfreq))
    starts_s = np.linspace(0, max(0, signals.duration_s - _SURVEY_S), 5)
    windows = [Window(start_s, min(start_s + _SURVEY_S, signals.duration_s)) for start_s in starts_s]
    found = [filter_piece(signals, signals.eeg, window, signals.marked_blinks, settings).problems for window in windows]
    usual = (Counter(problems).most_common(1)[0][0] for problems in zip(*found, strict=True))
    return {name: problem for name, problem in zip(signals.eeg, usual, strict=True) if problem}
