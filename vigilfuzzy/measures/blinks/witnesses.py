"""Correct one channel's blinks by what the other channels saw."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.measures.blinks.deflections import blink_table
from vigilfuzzy.measures.blinks.detect import BlinkTrack
from vigilfuzzy.measures.blinks.slow_waves import is_widespread
from vigilfuzzy.measures.filters import close_gaps

_TOGETHER_S = 0.08
_SMOOTHING_S = 0.05


def with_confirmed(track: BlinkTrack, witnesses: Iterable[BlinkTrack]) -> BlinkTrack:
    """Add the doubtful deflections that are blinks on another frontal channel."""
    if track.doubtful is None or not len(track.doubtful.peaks):
        return track
    seen_s = np.sort(np.concatenate([np.zeros(0), *(each.events["peak_s"] for each in witnesses)]))
    peaks_s = track.doubtful.peaks / track.rate
    confirmed = np.searchsorted(seen_s, peaks_s + _TOGETHER_S) > np.searchsorted(seen_s, peaks_s - _TOGETHER_S)
    if not confirmed.any():
        return track
    events = pd.concat([track.events, blink_table(track.doubtful.where(confirmed), track.rate)])
    return replace(track, events=events.sort_values("peak_s", ignore_index=True))


def without_widespread(track: BlinkTrack, far_uv: Floats, sfreq: float) -> BlinkTrack:
    """Drop the slow events that are about as large on a channel far from the eyes. A blink fades on the way."""
    smooth_uv = ndimage.uniform_filter1d(close_gaps(far_uv, sfreq), max(1, round(_SMOOTHING_S * sfreq)))
    far = replace(track, trace=smooth_uv, rate=sfreq)
    own_uv = track.rises_uv(track.events)
    shares = np.divide(far.rises_uv(track.events), own_uv, out=np.zeros(len(own_uv)), where=own_uv != 0)
    return replace(track, events=track.events[~is_widespread(track.events, shares)].reset_index(drop=True))
