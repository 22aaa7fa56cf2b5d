"""Turn the samples of a trigger channel into events. It takes plain arrays, from a file or from a stream."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from vigilfuzzy.core.arrays import Bools, Floats, Indices, runs

# A BioSemi keeps the state of the device in the bits above these.
STATUS_BITS = 0xFFFF

# What a port reads when all its lines idle high.
_ALL_HIGH = (-1, 0xFF, 0xFFFF)
_UPPER_BYTE = 0xFF00
_LOW_LINES = 0x0F
# Pulses are shorter than this, and a code that is held until the next is longer.
_PULSE_S = 0.25
# A port's lines settle within this time, or within one sample, and in this many steps.
_SETTLING_S, _SETTLING_STEPS = 0.001, 3
# No task changes its code this often, or has this many codes that are no whole numbers.
_MAX_CHANGES_HZ, _MAX_FRACTIONS = 30, 50
_ROUNDING = 0.09


@dataclass(frozen=True)
class _Steps:
    """A channel as the segments in which it keeps one value."""

    starts: Indices
    values: Indices
    end: int

    @property
    def lengths(self) -> Indices:
        return np.diff(self.starts, append=self.end)

    def holding(self, values: Indices) -> Self:
        """Give the segments other values, and join the neighbours that then agree."""
        kept = _starts(values)
        return type(self)(self.starts[kept], values[kept], self.end)


def trigger_events(samples: ArrayLike, sfreq: float, *, bits: int | None = None) -> tuple[Indices, list[str]]:
    """Return the sample at which each event starts, and its code. An analogue signal has none.

    Parameters
    ----------
    samples : array
        The channel. NaN counts as no code.
    sfreq : float
        Its own rate in Hz.
    bits : int, optional
        The lines that carry codes, if others carry something else.
    """
    channel = np.asarray(samples)
    if channel.dtype.kind == "f" and not np.isfinite(channel).all():
        channel = np.nan_to_num(channel, posinf=0, neginf=0)
    if not channel.size or is_analogue(channel, sfreq):
        return np.zeros(0, dtype=np.intp), []
    starts = _starts(channel)
    levels = channel[starts].astype(float)
    if np.abs(levels - levels.round()).max() > _ROUNDING or np.abs(levels).max() > 2**62:
        return starts[levels != 0], [f"{level:.7g}" for level in levels[levels != 0]]
    codes = levels.round().astype(np.intp)
    steps = _Steps(starts, codes, len(channel)).holding(codes if bits is None else codes & bits)
    steps = _resting_at_zero(_settled(_without_idle_byte(steps), sfreq), sfreq)
    events = (steps.values != 0) & ~_resumed(steps, sfreq) & (len(steps.values) > 1)
    return steps.starts[events], [str(code) for code in steps.values[events]]


def is_analogue(samples: Floats | Indices, sfreq: float) -> bool:
    """Tell a measured voltage, which never holds still, from codes."""
    starts = _starts(samples)
    if len(starts) > max(len(samples) / 2, _MAX_CHANGES_HZ * max(1, len(samples) / sfreq)):
        return True
    levels = np.unique(samples[starts])
    return bool(np.sum(np.abs(levels - levels.round()) > _ROUNDING) > _MAX_FRACTIONS)


def _starts(values: Floats | Indices) -> Indices:
    return np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))


def _without_idle_byte(steps: _Steps) -> _Steps:
    """Clear the upper half of a 16-line port of which only the lower half is wired."""
    unwired = np.all(steps.values >> 8 == _UPPER_BYTE >> 8)
    return steps.holding(steps.values & ~_UPPER_BYTE) if unwired else steps


def _resting_at_zero(steps: _Steps, sfreq: float) -> _Steps:
    """Put 0 for the level at which the port rests, and take its idle lines out of the codes."""
    rest = _rest(steps, sfreq)
    resting = steps.values == rest
    if rest == 0 or resting.all():
        return steps
    # What such a port reads before it first rests is left over from earlier.
    resting[0] = True
    if not rest & _LOW_LINES and _only_adds_lines(steps.values, rest):
        return steps.holding(np.where(resting, 0, steps.values & ~rest))
    if not steps.values[~resting].any() and np.sum(~resting) > 1:
        # All lines drop together, so the drop is the event, and the lines that drop are its code.
        return steps.holding(np.where(resting, 0, rest))
    return steps.holding(np.where(resting, 0, steps.values))


def _rest(steps: _Steps, sfreq: float) -> int:
    """Return the level between events. It is 0 too where each code is held until the next."""
    levels, places = np.unique(steps.values, return_inverse=True)
    visits = np.bincount(places)
    revisited = int(levels[visits.argmax()])
    # A port that comes back to one idle level after every code rests there, however long the codes last.
    if len(levels) > 2 and visits.max() > 0.45 * len(places) and _is_idle(steps.values, revisited):
        return revisited
    usual = int(levels[np.bincount(places, weights=steps.lengths).argmax()])
    others = steps.values != usual
    if usual in _ALL_HIGH or not others.any():
        return usual
    if np.mean(~others) < 1 / 3 or np.mean(steps.values == 0) > 1 / 4:
        return 0
    pulsed = np.median(steps.lengths[others]) <= _PULSE_S * sfreq
    return usual if pulsed or _is_idle(steps.values, usual) else 0


def _is_idle(values: Indices, level: int) -> bool:
    """Tell whether a level is that of lines which idle high: all of them, or some that no code ever lowers."""
    return level in _ALL_HIGH or (level >= 0x80 and _only_adds_lines(values, level))


def _only_adds_lines(values: Indices, rest: int) -> bool:
    # An amplifier may give 0 before it first reads the port.
    return bool(np.all(values[1:] & rest == rest) and (values[0] == 0 or values[0] & rest == rest))


def _settled(steps: _Steps, sfreq: float) -> _Steps:
    """Give the code that follows to the steps in which only some of its lines had switched."""
    values = steps.values.copy()
    for first, stop in runs(steps.lengths <= max(1, _SETTLING_S * sfreq)):
        if first == 0 or stop == len(values) or stop - first > _SETTLING_STEPS:
            continue
        before, after, between = values[first - 1], values[stop], values[first:stop]
        common, either = before & after, before | after
        if np.all((between & common == common) & (between | either == either) & (between != before) & (between != 0)):
            values[first:stop] = after
    return steps.holding(values)


def _resumed(steps: _Steps, sfreq: float) -> Bools:
    """Mark each code that comes back when another line, pulsed on top of it, drops again: it is the same event."""
    held, lengths = steps.values, steps.lengths
    resumed = np.zeros(len(held), dtype=bool)
    resumed[2:] = (held[2:] == held[:-2]) & (held[1:-1] & held[2:] == held[2:])
    resumed[2:] &= lengths[1:-1] <= lengths[:-2] + lengths[2:]
    if np.mean(held[1:-1] == 0 if len(held) > 2 else 0) < 0.1:
        # Each code is held until the next, so 1, 3, 1 are three events unless the 3 is a mere pulse.
        resumed[2:] &= lengths[1:-1] <= _PULSE_S * sfreq
    return resumed
