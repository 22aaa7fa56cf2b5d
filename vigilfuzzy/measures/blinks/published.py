"""The blink detector of Samima et al. (2018), for comparison."""

import numpy as np
from scipy import signal

from vigilfuzzy.core.arrays import Floats, Indices, blocks
from vigilfuzzy.core.settings import Settings
from vigilfuzzy.measures.blinks.deflections import around, blink_table, half_height_span
from vigilfuzzy.measures.blinks.detect import BLOCK_S, BlinkTrack
from vigilfuzzy.measures.filters import band_filter, close_gaps

# Section 2.6: stretches of 110 samples at 128 Hz, and blinks of about 400 ms.
_STRETCH_S = 110 / 128
_DURATION_S = 0.4


def track_published_blinks(samples: Floats, sfreq: float, settings: Settings) -> BlinkTrack:
    """Detect as the paper does: a crest that stands out from its troughs by a fixed amount in a short stretch."""
    size = round(BLOCK_S * sfreq)
    present = blocks(np.isnan(samples), size).sum(axis=1) == 0
    closed = close_gaps(samples, sfreq)
    trace = band_filter(closed, sfreq, settings.highpass_hz, settings.lowpass_hz, settings.filter_family)
    duration = _DURATION_S * sfreq
    crests: Indices = signal.find_peaks(trace, distance=duration)[0]
    reach = np.arange(1, round(_STRETCH_S * sfreq / 2))
    troughs = np.maximum(around(trace, crests, -reach).min(axis=1), around(trace, crests, reach).min(axis=1))
    tall = trace[crests] - troughs >= settings.blink_min_uv
    found = half_height_span(trace, sfreq, crests[tall], troughs[tall])
    found = found.where((found.half_widths >= duration / 4) & (found.half_widths <= duration))
    return BlinkTrack(blink_table(found, sfreq), size / sfreq, present, present, trace, sfreq)
