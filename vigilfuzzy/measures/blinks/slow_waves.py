"""Tell the slow waves of sleep from blinks, which they match in height and nearly in width."""

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from vigilfuzzy.core.arrays import Bools, Floats, Indices, blocks
from vigilfuzzy.measures.blinks.deflections import Deflections

_STEP_S, _REACH_S = 10.0, 30.0
_LEVEL_BLOCK_S, _LEVEL_BLOCKS = 0.25, 9
_APART_S, _REBOUND_S = 0.3, 0.5
_NARROWEST_WAVE_S = 0.15
_HEIGHT_SHARE = 0.6
# Swings the other way, for each swing this way. Among blinks it is mostly under a third, and in sleep about 1.
_TWO_SIDED = 0.65
# Multiples of the noise floor: the usual height of a stretch's slow waves, and one that hardly any reaches.
_USUAL_FACTOR, _TOWERING_FACTOR = 17.0, 30.0
_WIDESPREAD = 0.6
# With the reference at the nose, blinks too are large all over the head, but a lid closes faster than this.
_FASTEST_WAVE_MS = 110.0


def is_two_sided(found: Deflections, noise_uv: Floats, rate: float) -> Bools:
    """Mark the modest deflections in stretches that swing as often the other way. Blinks go one way only."""
    factors, waves = found.amplitudes / noise_uv[found.peaks].clip(1e-9), np.zeros(len(found.peaks), dtype=bool)
    if not np.any(factors < _USUAL_FACTOR):
        return waves
    swing = _about_its_level(found.trace, rate)
    steps, reach = found.peaks // round(_STEP_S * rate), round(_REACH_S * rate)
    for step in np.unique(steps[factors < _TOWERING_FACTOR]):
        middle = round((step + 0.5) * _STEP_S * rate)
        near = slice(*np.searchsorted(found.peaks, [middle - reach, middle + reach]))
        if np.median(factors[near]) < _USUAL_FACTOR:
            stretch = swing[max(0, middle - reach) : middle + reach]
            height_uv = _HEIGHT_SHARE * np.median(swing[found.peaks[near]])
            ups, downs = (signal.find_peaks(sign * stretch, height_uv, distance=_APART_S * rate)[0] for sign in (1, -1))
            if np.median(found.half_widths[near]) < _NARROWEST_WAVE_S * rate:
                ups, downs = _leading(ups, downs, rate), _leading(downs, ups, rate)
            waves[steps == step] = len(downs) >= _TWO_SIDED * len(ups)
    return np.asarray(waves & (factors < _TOWERING_FACTOR))


def _leading(own: Indices, opposite: Indices, rate: float) -> Indices:
    """Return the swings that are no rebound from an opposite one, as a high-pass leaves after each blink."""
    recent = np.searchsorted(opposite, own) - np.searchsorted(opposite, own - _REBOUND_S * rate)
    return np.asarray(own[recent == 0])


def _about_its_level(trace: Floats, rate: float) -> Floats:
    """Take off the running median of about two seconds, which a blink does not move as it would a mean."""
    size = round(_LEVEL_BLOCK_S * rate)
    levels = ndimage.median_filter(blocks(trace, size).mean(axis=1), _LEVEL_BLOCKS, mode="nearest")
    return np.asarray(trace - np.interp(np.arange(len(trace)), (np.arange(len(levels)) + 0.5) * size, levels))


def may_be_waves(events: pd.DataFrame) -> Bools:
    """Mark the events that rise slowly enough for a slow wave."""
    return np.asarray(events["closing_ms"].to_numpy() > _FASTEST_WAVE_MS)


def is_widespread(events: pd.DataFrame, shares: Floats) -> Bools:
    """Mark the slow events of which so large a share shows far from the eyes."""
    return np.asarray(may_be_waves(events) & (shares > _WIDESPREAD))
