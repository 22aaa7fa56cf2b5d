"""Filter a window on all channels, and read trials from it at the same times whatever the sampling rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from vigilfuzzy.core.arrays import Bools, Floats, Indices
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Stimuli, Window
from vigilfuzzy.measures.erp.epochs import filter_piece
from vigilfuzzy.measures.erp.trials import distinct_onsets
from vigilfuzzy.measures.quality import MOSTLY

BAND_HZ = (0.5, 15.0)
BIN_MS = 40.0
# The middles of the bins that the discriminant weighs. They start early, for markers that come late.
TIMES_MS = np.arange(20.0, 800.0, BIN_MS)

_CHECKED_MS = np.arange(-100.0, 851.0, 25.0)
_MARGIN_MS = 1250.0
_KEPT_HZ = 120
# No whole number of these fits a round interval between stimuli, so they keep no step with unmarked ones.
_BETWEEN_STEP_S = 0.437
_CLEAR_S = 0.85


@dataclass(frozen=True)
class Stretch:
    """Channels × samples in µV from `start_s` on, smoothed over a bin, with what is wrong with each channel."""

    start_s: float
    rate: float
    data: Floats
    missing: Bools
    blinking: Bools
    problems: list[str]

    def at(self, onsets_s: Floats, times_ms: Floats) -> Floats:
        """Return trials × channels × times."""
        places = self._places(onsets_s, times_ms)
        before = np.floor(places).astype(np.intp)
        first, second = (self.data.take(at, axis=1, mode="clip") for at in (before, before + 1))
        return np.asarray((first + (second - first) * (places - before)).transpose(1, 0, 2))

    def spoilt(self, onsets_s: Floats, reject_uv: float | None) -> tuple[Bools, Bools]:
        """Mark the trials with a blink or beyond the ends, and, as trials × channels, those with a gap or a swing."""
        places = np.round(self._places(onsets_s, _CHECKED_MS)).astype(np.intp)
        outside = (places[:, 0] < 0) | (places[:, -1] >= len(self.blinking))
        first, last = places[:, [0, -1]].clip(0, len(self.blinking) - 1).T
        swings = np.ptp(self.data.take(places.T, axis=1, mode="clip"), axis=1) > (reject_uv or np.inf)
        lost = swings | np.array([_holds_any(row, first, last) for row in self.missing])
        return outside | _holds_any(self.blinking, first, last), np.asarray(lost).T

    def faults(self, onsets_s: Floats, reject_uv: float | None) -> list[str]:
        """Name what is wrong with each channel. One that would cost most of the trials is noisy."""
        blinked, lost = self.spoilt(onsets_s, reject_uv)
        kept = (~lost[~blinked]).sum(axis=0)
        pairs = zip(self.problems, kept < MOSTLY * kept.max(), strict=True)
        return [problem or ("noisy" if costly else "") for problem, costly in pairs]

    def clean(self, onsets_s: Floats, used: Bools, reject_uv: float | None) -> Floats:
        """Return the onsets of the trials that are sound on the channels in use."""
        blinked, lost = self.spoilt(onsets_s, reject_uv)
        return np.asarray(onsets_s[~(blinked | lost[:, used].any(axis=1))])

    def _places(self, onsets_s: Floats, times_ms: Floats) -> Floats:
        return np.asarray((onsets_s[:, np.newaxis] + times_ms / 1000 - self.start_s) * self.rate)


def _holds_any(marked: Bools, first: Indices, last: Indices) -> Bools:
    places = np.flatnonzero(marked)
    return np.asarray(np.searchsorted(places, last, "right") > np.searchsorted(places, first, "right"))


def read_stretch(
    signals: Signals, names: Sequence[str], window: Window, blinks: Indices, settings: Settings
) -> Stretch:
    """Read and filter a window. `blinks` holds spans of samples."""
    high_hz = min(BAND_HZ[1], 0.45 * signals.sfreq)
    band = Settings(highpass_hz=BAND_HZ[0], lowpass_hz=high_hz, epoch_ms=(-_MARGIN_MS, _MARGIN_MS))
    spans = np.concatenate([signals.marked_blinks, blinks])
    piece = filter_piece(signals, names, window, spans, replace(band, safeguards=settings.safeguards))
    step = max(1, int(signals.sfreq // _KEPT_HZ))
    width = BIN_MS * signals.sfreq / 1000
    reach = np.abs(np.arange(-np.ceil(width / 2), np.ceil(width / 2) + 1))
    # The ends of the bin fall between samples, and a whole number of those would differ with the rate.
    kernel = np.clip(width / 2 + 0.5 - reach, 0, 1) / width
    data = ndimage.convolve1d(piece.data, kernel, axis=1)[:, ::step]
    missing = piece.missing[:, ::step]
    if piece.missing.any():
        missing = np.logical_or.reduceat(piece.missing, np.arange(0, piece.missing.shape[1], step), axis=1)
    start_s, rate = piece.start / signals.sfreq, signals.sfreq / step
    return Stretch(start_s, rate, data, missing, piece.blinking[::step], piece.problems)


def onsets_in(stimuli: Stimuli, window: Window, *, between: bool) -> tuple[Floats, Floats]:
    """Return a window's targets, and its non-targets or else moments between the stimuli."""
    targets_s = distinct_onsets(stimuli.targets_s, window)
    if not between:
        return targets_s, distinct_onsets(stimuli.others_s, window)
    moments_s = np.arange(window.start_s, window.end_s, _BETWEEN_STEP_S)
    near = np.diff(np.searchsorted(stimuli.targets_s, moments_s[:, np.newaxis] + [-_CLEAR_S, _CLEAR_S]))[:, 0] > 0
    # Where targets leave no room between them, moments at every distance from them average the response away.
    return targets_s, moments_s[~near] if np.count_nonzero(~near) >= len(targets_s) else moments_s


def centred(trials: Floats) -> Floats:
    """Take each trial's own level off each channel, so that drift is no feature."""
    return np.asarray(trials - trials.mean(axis=-1, keepdims=True))
