"""Measure the shape of deflections that have been found: where each starts, ends and crosses half its height."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Bools, Floats, Indices

# At half its height a blink lasts longer than a muscle twitch or a wave of alpha, and less than a closure.
SHORTEST_S, LONGEST_S = 0.06, 0.5

_FOOT = 0.1
_SEARCH_S = 1.0
_LONGEST_CLOSURE_S = 30.0
_UNDERSHOOT_S = 0.4
_SACCADE_S, _FIXATION_S, _SLOWEST_LID_S = 0.045, 0.2, 0.18
_PER_PEAK = ("peaks", "rests", "rises", "falls")


@dataclass(frozen=True)
class Deflections:
    """Upward deflections of a trace. `rises` and `falls` are the half-height crossings, in samples."""

    trace: Floats
    peaks: Indices
    rests: Floats
    rises: Floats
    falls: Floats

    @property
    def amplitudes(self) -> Floats:
        """Each peak's height above its resting level."""
        return self.trace[self.peaks] - self.rests

    @property
    def half_widths(self) -> Floats:
        """Each deflection's width at half its height, in samples."""
        return self.falls - self.rises

    def where(self, keep: Bools | Indices) -> Self:
        """Return the chosen deflections."""
        return replace(self, **{name: getattr(self, name)[keep] for name in _PER_PEAK})

    def merged(self, other: Self) -> Self:
        """Return these and others on the same trace, in order of time, with these first at the same peak."""
        joined = {name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _PER_PEAK}
        return replace(self, **joined).where(joined["peaks"].argsort(kind="stable"))


def half_height_span(trace: Floats, rate: float, peaks: Indices, rests: Floats) -> Deflections:
    """Find where each peak crosses half its height. A step that never comes back is no eye closure."""
    halves = (trace[peaks] + rests) / 2
    rises = peaks - _distance_to(trace, peaks, halves, -round(_SEARCH_S * rate))
    falls = peaks + _distance_to(trace, peaks, halves, round(_SEARCH_S * rate))
    for at in np.flatnonzero(np.isnan(falls)):
        one = slice(at, at + 1)
        falls[one] = peaks[one] + _distance_to(trace, peaks[one], halves[one], round(_LONGEST_CLOSURE_S * rate))
    return Deflections(trace, peaks, rests, rises, falls).where(np.isfinite(falls - rises))


def around(trace: Floats, peaks: Indices, offsets: Indices) -> Floats:
    """Return peaks × offsets: the trace around each peak."""
    return trace.take(peaks[:, np.newaxis] + offsets, mode="clip")


def is_brief(found: Deflections, rate: float) -> Bools:
    """Mark what is too short for a closure."""
    return found.half_widths <= LONGEST_S * rate


def is_square(found: Deflections, rate: float) -> Bools:
    """Mark glances: the eye rests, then jumps back in one saccade, whereas a lid reopens gradually."""
    return (_flank_s(found, rate, 1) < _SACCADE_S) & (found.half_widths > _FIXATION_S * rate)


def is_drift(found: Deflections, rate: float) -> Bools:
    """Mark swells that rise more slowly than a lid closes, or go on rising after their peak."""
    after: Floats = _walk(found.trace, found.peaks, round(LONGEST_S * rate)).mean(axis=1)
    return (_flank_s(found, rate, -1) > _SLOWEST_LID_S) | (after > found.rests + (1 + _FOOT) * found.amplitudes)


def _flank_s(found: Deflections, rate: float, direction: int) -> Floats:
    """Return the time between 70 % and 30 % of the height, after the peak (1) or before it (-1)."""
    reach = direction * round(_SEARCH_S * rate)
    upper, lower = (
        _distance_to(found.trace, found.peaks, found.rests + share * found.amplitudes, reach) for share in (0.7, 0.3)
    )
    return (lower - upper) / rate


def _distance_to(trace: Floats, starts: Indices, levels: Floats, reach: int) -> Floats:
    """Return how many samples on, or back if `reach` is negative, the trace first sinks to each level."""
    above = _walk(trace, starts, reach) - levels[:, np.newaxis]
    rows, first = np.arange(len(starts)), (above <= 0).argmax(axis=1)
    before, after = above[rows, first - 1], above[rows, first]
    share = np.divide(before, before - after, out=np.full(len(starts), np.nan), where=first > 0)
    distances: Floats = first - 1 + share
    return distances


def _walk(trace: Floats, starts: Indices, reach: int) -> Floats:
    return trace.take(starts[:, np.newaxis] + np.arange(0, reach, np.sign(reach)), mode="clip")


def _foot(found: Deflections, crossings: Floats, reach: int) -> Floats:
    """Follow each flank outwards from half height, down to a tenth of the height or to where it turns."""
    starts = (np.floor(crossings) if reach > 0 else np.ceil(crossings)).astype(np.intp)
    turn = (np.diff(_walk(found.trace, starts, reach), axis=1, append=np.inf) >= 0).argmax(axis=1)
    low = _distance_to(found.trace, starts, found.rests + _FOOT * found.amplitudes, reach)
    feet: Floats = starts + np.sign(reach) * np.fmin(low, turn)
    return feet


def blink_table(found: Deflections, rate: float) -> pd.DataFrame:
    """Return the table that `detect_blinks` describes."""
    reach = round(_SEARCH_S * rate)
    onsets, ends = _foot(found, found.rises, -reach), _foot(found, found.falls, reach)
    troughs = _walk(found.trace, ends.astype(np.intp), round(_UNDERSHOOT_S * rate)).min(axis=1)
    return pd.DataFrame(
        {
            "onset_s": onsets / rate,
            "peak_s": found.peaks / rate,
            "duration_ms": 1000 * (ends - onsets) / rate,
            "closing_ms": 1000 * (found.peaks - onsets) / rate,
            "reopening_ms": 1000 * (ends - found.peaks) / rate,
            "amplitude_uv": found.amplitudes,
            "undershoot_uv": np.maximum(found.rests - troughs, 0.0),
            "long_closure": found.half_widths > LONGEST_S * rate,
        }
    )


def no_blinks() -> pd.DataFrame:
    """Return that table without rows."""
    return blink_table(Deflections(np.zeros(1), np.zeros(0, dtype=np.intp), *np.zeros((3, 0))), rate=100)
