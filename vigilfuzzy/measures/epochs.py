"""Cut a window's filtered EEG into epochs, find its bad channels, and reject epochs with artefacts.

The ERP peaks, the discriminant, the calibration and the monitor all get their epochs here. They differ only in their
`Epoching` and their channels.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vigilfuzzy.core.arrays import Bools, Floats, Indices, blocks, median, within
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.core.signals import Signals, Window
from vigilfuzzy.measures.preprocessing import FLAT_UV, MOSTLY, Band, read_filtered, span_mask, why_missing

# A channel's median peak-to-peak amplitude in a second exceeds this only when its electrode is off the skin.
DISCONNECTED_UV = 1000.0
# Below this median peak-to-peak amplitude, the band holds only the amplifier's noise.
_FLAT_PEAK_TO_PEAK_UV = 3 * FLAT_UV
# That median is taken from about this many seconds of a window, which is enough and quick.
_PROBED_SECONDS = 20
# Markers closer than this cut the same noise twice, which a test would take for two trials that agree.
_DUPLICATE_S = 0.1
# A segment reaches this far beyond the epochs, so that they can also be read at another marker delay.
_DELAY_MARGIN_S = 1.0
# `survey_channels` looks at five segments of this length, in this band.
_SURVEY_S, _SURVEY_HZ = 20.0, (1.0, 30.0)


class Rejection(IntEnum):
    """Why a trial was rejected. If several reasons apply, the first of this list is recorded."""

    ACCEPTED = 0
    DUPLICATE_MARKER = 1
    NO_CHANNEL = 2
    GAP = 3  # Also a join of two runs, a segment that is marked as bad, or an end of the recording.
    BLINK = 4
    AMPLITUDE = 5


@dataclass(frozen=True)
class Trials:
    """The record of a window's trials: the time of each marker, its kind and its `Rejection`."""

    onsets_s: Floats
    is_target: Bools
    rejections: Indices

    @cached_property
    def accepted(self) -> Bools:
        """Mark the trials that are used."""
        return np.asarray(self.rejections == Rejection.ACCEPTED)

    @property
    def n_targets(self) -> int:
        """The number of targets, accepted or not."""
        return int(np.count_nonzero(self.is_target))

    @property
    def n_accepted(self) -> tuple[int, int]:
        """The numbers of accepted targets and of accepted non-targets."""
        return self.count(Rejection.ACCEPTED), int(np.count_nonzero(self.accepted & ~self.is_target))

    def count(self, rejection: Rejection) -> int:
        """Return the number of targets with this outcome."""
        return int(np.count_nonzero(self.is_target & (self.rejections == rejection)))

    def row(self) -> dict[str, float]:
        """Return the trial counts of the window table."""
        return {"n_targets": self.n_targets, "n_kept": self.count(Rejection.ACCEPTED)}

    def where(self, chosen: Bools) -> Self:
        """Return some of the trials."""
        return type(self)(self.onsets_s[chosen], self.is_target[chosen], self.rejections[chosen])

    def rejecting(self, chosen: Bools | np.bool_ | bool, rejection: Rejection) -> Self:
        """Return the record with this reason for the chosen trials, unless they already have one."""
        return replace(self, rejections=np.where(self.accepted & chosen, rejection, self.rejections))


def trials_in(window: Window, targets_s: Floats, nontargets_s: Floats) -> Trials:
    """Start the record of a window's trials, with the targets first."""
    kinds = [onsets_s[within(onsets_s, window.start_s, window.end_s)] for onsets_s in (targets_s, nontargets_s)]
    repeated = np.concatenate([onsets_s - np.append(-np.inf, onsets_s[:-1]) < _DUPLICATE_S for onsets_s in kinds])
    is_target = np.arange(len(repeated)) < len(kinds[0])
    return Trials(np.concatenate(kinds), is_target, np.where(repeated, Rejection.DUPLICATE_MARKER, Rejection.ACCEPTED))


def pooled_from_s(windows: Sequence[Window]) -> list[float]:
    """Return the time from which each window adds its trials to the pool, so that an overlap is counted once."""
    return [-np.inf, *(window.end_s for window in windows[:-1])]


def join_trials(parts: Sequence[Trials]) -> Trials:
    """Return the records of several windows as one."""
    return Trials(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Trials)))


@dataclass(frozen=True)
class Epoching:
    """How a measure wants its epochs. A blink rejects an epoch if it starts before `blink_until_ms`."""

    band: Band
    epoch_ms: tuple[float, float]
    blink_until_ms: float
    settings: Settings

    def offsets(self, sfreq: float) -> Indices:
        """Return the samples of an epoch, counted from its marker."""
        first, last = (round(edge * sfreq / 1000) for edge in self.epoch_ms)
        return np.arange(first, last + 1)


@dataclass(frozen=True)
class Segment:
    """A window's filtered EEG with a margin, as channels × samples in µV from the sample `start` on.

    Attributes
    ----------
    missing, blinking
        The unusable samples of each row that has any, which hold zeros, and the samples within a blink.
    problems : dict
        The channels that hold no EEG in this window, with the reasons.
    """

    names: tuple[str, ...]
    start: int
    sfreq: float
    data: Floats
    missing: dict[int, Indices]
    blinking: Indices
    problems: dict[str, str]
    epoching: Epoching

    def bad_channels(self, trials: Trials, among: Sequence[str]) -> dict[str, str]:
        """Name the channels that hold no EEG, and those that would cost most of the trials that another keeps."""
        bad, settings = {name: self.problems[name] for name in among if name in self.problems}, self.epoching.settings
        if not settings.safeguards or len(bad) == len(among):
            return bad
        gap, blink, too_large = self._artefacts(trials.onsets_s[trials.accepted])
        n_clean = dict(zip(self.names, np.count_nonzero(~(gap | blink | too_large), axis=1).tolist(), strict=True))
        good = [name for name in among if name not in bad]
        if (most := max(n_clean[name] for name in good)) >= settings.min_trials:
            bad |= {name: "noisy" for name in good if n_clean[name] < MOSTLY * most}
        return bad

    def reject(self, trials: Trials, used: Sequence[str], delay_ms: float = 0) -> Trials:
        """Record which trials have an artefact on the channels in use, if their epochs start `delay_ms` later."""
        if not used:
            return trials.rejecting(True, Rejection.NO_CHANNEL)
        rows, (gap, blink, too_large) = self.rows(used), self._artefacts(trials.onsets_s + delay_ms / 1000)
        trials = trials.rejecting(gap[rows].any(axis=0), Rejection.GAP).rejecting(blink, Rejection.BLINK)
        return trials.rejecting(too_large[rows].any(axis=0), Rejection.AMPLITUDE)

    def rows(self, names: Sequence[str]) -> list[int]:
        """Return the rows of some channels."""
        return [self.names.index(name) for name in names]

    def epochs(self, onsets_s: Floats, mixing: Floats) -> Floats:
        """Return trials × mixtures of channels × samples, cut at the nearest sample and baseline-corrected."""
        offsets = self.epoching.offsets(self.sfreq)
        if not len(onsets_s):
            return np.zeros((0, len(mixing), len(offsets)))
        every = sliding_window_view(mixing @ self.data, len(offsets), axis=1).transpose(1, 0, 2)
        epochs = every[self._samples(onsets_s) + offsets[0]]
        epochs -= epochs[..., : np.count_nonzero(offsets <= 0)].mean(axis=2, keepdims=True)
        return np.asarray(epochs)

    def resampled(self, onsets_s: Floats, times_ms: Floats) -> Floats:
        """Return trials × times × channels, interpolated at the same times whatever the sampling rate is."""
        samples = (onsets_s[:, np.newaxis] + times_ms / 1000) * self.sfreq - self.start
        before = np.floor(samples).astype(np.intp)
        first, epochs = (self._by_sample.take(at, axis=0, mode="clip") for at in (before, before + 1))
        epochs -= first
        epochs *= (samples - before)[..., np.newaxis]
        epochs += first
        return np.asarray(epochs)

    def _samples(self, onsets_s: Floats) -> Indices:
        return np.round(onsets_s * self.sfreq).astype(np.intp) - self.start

    def _artefacts(self, onsets_s: Floats) -> tuple[Bools, Bools, Bools]:
        """Mark the epochs with a gap (channels × trials), a blink (trials) and too large an amplitude (as gaps)."""
        offsets, markers = self.epoching.offsets(self.sfreq), self._samples(onsets_s)
        first, last = markers + offsets[0], markers + offsets[-1]
        outside = (first < 0) | (last >= self.data.shape[1])
        blink_last = markers + int(min(offsets[-1], self.epoching.blink_until_ms * self.sfreq / 1000))
        blink = _holds_any(self.blinking, first, blink_last)
        gap, too_large = np.tile(outside, (len(self.names), 1)), np.zeros((len(self.names), len(first)), dtype=bool)
        for row, missing in self.missing.items():
            gap[row] |= _holds_any(missing, first, last)
        for row, large in self._large_samples.items():
            if (suspects := np.flatnonzero(_holds_any(large, first, last))).size:
                epochs = self.data[row].take(markers[suspects, np.newaxis] + offsets, mode="clip")
                too_large[row, suspects] = np.ptp(epochs, axis=1) > self.epoching.settings.reject_uv
        return gap, blink, too_large

    @cached_property
    def _large_samples(self) -> dict[int, Indices]:
        """Find each row's samples beyond half the threshold. An epoch without one cannot exceed the threshold."""
        limit_uv = self.epoching.settings.reject_uv or np.inf
        rows = np.flatnonzero(np.ptp(self.data, axis=1) > limit_uv).tolist()
        return {row: np.flatnonzero(np.abs(self.data[row]) > limit_uv / 2) for row in rows}

    @cached_property
    def _by_sample(self) -> Floats:
        return np.ascontiguousarray(self.data.T)


def _holds_any(samples: Indices, first: Indices, last: Indices) -> Bools:
    return np.asarray(samples.searchsorted(last, "right") > samples.searchsorted(first))


def read_segment(
    signals: Signals, names: Sequence[str], window: Window, blinks: Indices, epoching: Epoching
) -> Segment:
    """Read and filter a window. `blinks` holds the spans of samples that reject an epoch, besides the marked ones."""
    sfreq, inner, safeguards = signals.sfreq, window.samples(signals.sfreq), epoching.settings.safeguards
    margin = round(sfreq * (max(map(abs, epoching.epoch_ms)) / 1000 + _DELAY_MARGIN_S))
    start, stop = max(0, inner.start - margin), min(signals.n_samples, inner.stop + margin)
    blinks = np.concatenate([signals.marked_blinks, blinks])
    data = read_filtered(signals, names, start, stop, epoching.band, blinks, masked=safeguards)
    missing, own = np.isnan(data), slice(inner.start - start, inner.stop - start)
    problems = _problems(signals, names, inner, data[:, own], missing[:, own]) if safeguards else {}
    gaps = {row: np.flatnonzero(missing[row]) for row in np.flatnonzero(missing.any(axis=1)).tolist()}
    for row, samples in gaps.items():
        data[row, samples] = 0.0
    problems |= {name: "marked bad" for name in names if name in signals.marked_bad}
    return Segment(
        tuple(names), start, sfreq, data, gaps, np.flatnonzero(span_mask(blinks, start, stop)), problems, epoching
    )


def _problems(signals: Signals, names: Sequence[str], span: slice, data: Floats, missing: Bools) -> dict[str, str]:
    """Name the channels that are mostly missing, disconnected or flat."""
    seconds = blocks(data, max(1, min(round(signals.sfreq), data.shape[1])))
    probed = seconds[:, :: max(1, seconds.shape[1] // _PROBED_SECONDS)]
    ranges_uv = np.fmax.reduce(probed, axis=2) - np.fmin.reduce(probed, axis=2)
    typical = median(ranges_uv)
    for row in np.flatnonzero(np.isnan(ranges_uv).any(axis=1)):
        known = ranges_uv[row, ~np.isnan(ranges_uv[row])]
        typical[row] = median(known) if known.size else np.nan
    problems = {}
    for name, gaps, typical_uv in zip(names, missing, typical, strict=True):
        if np.count_nonzero(gaps) > MOSTLY * len(gaps):
            problems[name] = why_missing(signals, name, span)
        elif typical_uv > DISCONNECTED_UV or typical_uv < _FLAT_PEAK_TO_PEAK_UV:
            problems[name] = "disconnected" if typical_uv > DISCONNECTED_UV else "flat"
    return problems


def survey_channels(signals: Signals) -> dict[str, str]:
    """Name the EEG channels that are bad in most of a few segments spread over the recording."""
    band = Band(_SURVEY_HZ[0], min(_SURVEY_HZ[1], 0.45 * signals.sfreq))
    if band.lowpass_hz <= 2 * band.highpass_hz or signals.duration_s < 2 or not signals.eeg:
        return {}
    starts_s = np.linspace(0, max(0, signals.duration_s - _SURVEY_S), 5)
    windows = [Window(start_s, min(start_s + _SURVEY_S, signals.duration_s)) for start_s in starts_s]
    epoching = Epoching(band, (0, 0), 0, Settings())
    found = [read_segment(signals, signals.eeg, each, signals.marked_blinks, epoching).problems for each in windows]
    usual = {name: Counter(each.get(name, "") for each in found).most_common(1)[0][0] for name in signals.eeg}
    return {name: problem for name, problem in usual.items() if problem}
