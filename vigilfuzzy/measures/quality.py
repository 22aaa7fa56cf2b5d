"""Find the samples and the channels that do not hold EEG."""

from collections.abc import Mapping

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats, Indices, blocks
from vigilfuzzy.errors import listing

# A live electrode varies by several µV within a second, and an amplifier's own noise by a few tenths.
FLAT_UV = 0.3
# No brain, eye or muscle signal moves this far between two samples. Glitches and electrode pops do.
JUMP_UV = 500.0
# The typical second of a channel swings further than this only when its electrode is off the skin.
DISCONNECTED_UV = 1000.0
MOSTLY = 0.5

_RAIL_UV = 900.0
_PROBES = 20
_LEAP_UV = 100.0
_HUM_FACTOR = 10


def mask_faults(data: Floats, sfreq: float) -> list[str]:
    """Set flat and railed seconds and sudden jumps to NaN, in place.

    Returns
    -------
    list of str
        For each channel, the commonest reason for its missing samples, to show if too many are missing.
    """
    return [_mask_row(row, round(sfreq)) for row in data]


def _mask_row(row: Floats, second: int) -> str:
    seconds, losses = blocks(row, second), {"mostly missing": int(np.count_nonzero(np.isnan(row)))}
    centred = seconds - seconds.mean(axis=1, keepdims=True)
    squares = np.einsum("ij,ij->i", centred, centred)
    stuck = squares < second * FLAT_UV**2
    if (wide := np.flatnonzero(squares > _LEAP_UV**2 / 2)).size:
        # A coarse converter repeats values too, but moves by single counts in between; a rail is left in leaps.
        repeating = wide[(seconds[wide, 1:] == seconds[wide, :-1]).sum(axis=1) > MOSTLY * second]
        stuck[repeating] |= np.ptp(seconds[repeating], axis=1) > _LEAP_UV
    leaps = np.fmax.reduce(row, initial=-np.inf) - np.fmin.reduce(row, initial=np.inf) > JUMP_UV
    jumps = _jumps(row) if leaps else np.zeros(0, dtype=np.intp)
    if stuck.any():
        at_rail = np.abs(seconds[stuck]).max(axis=1).mean() > _RAIL_UV
        losses["flat or railed" if at_rail else "flat"] = int(stuck.sum()) * second
        seconds[stuck] = np.nan
        if stuck[-1]:
            row[seconds.size :] = np.nan
    row[jumps], losses["disconnected"] = np.nan, len(jumps)
    return max(losses, key=losses.__getitem__)


def _jumps(row: Floats) -> Indices:
    steps = np.abs(np.diff(row))
    if not (steps > JUMP_UV).any():
        return np.zeros(0, dtype=np.intp)
    # Strong mains hum also makes large steps, but all the time, and the filters remove it.
    return 1 + np.flatnonzero(steps > max(JUMP_UV, _HUM_FACTOR * float(np.nanmedian(steps))))


def channel_problems(filtered: Floats, missing: Bools, losses: list[str], sfreq: float) -> list[str]:
    """Name what is wrong with each channel over a stretch, or give "" for a sound one."""
    second = max(1, min(round(sfreq), filtered.shape[1]))
    seconds = blocks(filtered, second)
    swings = np.median(np.ptp(seconds[:, :: max(1, seconds.shape[1] // _PROBES)], axis=2), axis=1)
    shares = [np.count_nonzero(row) / len(row) for row in missing]
    return [
        loss if share > MOSTLY else "disconnected" if swing > DISCONNECTED_UV else "flat" if swing < 3 * FLAT_UV else ""
        for loss, share, swing in zip(losses, shares, swings, strict=True)
    ]


def describe_problems(problems: Mapping[str, str]) -> str:
    """Word channels' problems as `AF3, AF4: flat; O1: noisy`."""
    kinds = dict.fromkeys(problems.values())
    return "; ".join(f"{listing(name for name in problems if problems[name] == kind)}: {kind}" for kind in kinds)
