"""Take blinks and heartbeats from one channel that holds both, as on the helmet of Kim et al. (2009)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vigilfuzzy.core.arrays import Floats, as_vector
from vigilfuzzy.errors import check_number
from vigilfuzzy.measures.blinks.detect import detect_blinks
from vigilfuzzy.measures.filters import band_filter, close_gaps
from vigilfuzzy.measures.heart.beats import LOWEST_RATE_HZ, QRS_HZ, detect_heartbeats

_BEAT_S = (-0.2, 0.45)
_FEWEST_BEATS = 10


def separate_blinks_and_beats(signal_uv: ArrayLike, sfreq: float) -> tuple[pd.DataFrame, Floats]:
    """Return the table of `detect_blinks` and the times of `detect_heartbeats` for one mixed channel.

    The beats are found at 8-25 Hz, as in the paper. Its 4 Hz low-pass for the blinks would widen them and let
    T waves through, so the typical beat is subtracted instead.
    """
    samples, rate = as_vector("signal_uv", signal_uv), check_number("sfreq", sfreq, above=LOWEST_RATE_HZ)
    closed = close_gaps(samples, rate)
    qrs = band_filter(closed, rate, *QRS_HZ) if len(closed) > rate else closed
    beats_s = detect_heartbeats(np.where(np.isnan(samples), np.nan, qrs), rate)
    around = np.round(beats_s * rate).astype(np.intp)[:, np.newaxis] + np.arange(*(round(s * rate) for s in _BEAT_S))
    around = around[(around[:, 0] >= 0) & (around[:, -1] < len(samples))]
    if len(around) >= _FEWEST_BEATS:
        typical = np.median(closed[around] - closed[around[:, :1]], axis=0)
        typical -= np.linspace(0, typical[-1], len(typical))
        np.subtract.at(samples, around.ravel(), np.tile(typical, len(around)))
    return detect_blinks(samples, rate), beats_s
