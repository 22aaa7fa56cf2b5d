"""Count the samples that never came."""

import numpy as np

from vigilfuzzy.core.arrays import within
from vigilfuzzy.errors import FileError
from vigilfuzzy.io.raw.timing import grid_from_stamps, when_taken
from vigilfuzzy.live.monitor.timeline import Timeline

# Enough earlier signal to tell a late packet from a lost one.
_BEFORE_S = 20.0


def lost_between(timeline: Timeline, sfreq: float, since_s: float, until_s: float, lag_s: float) -> float:
    """Return the length of the gaps that ended in a stretch, after which `lag_s` of signal has come."""
    # The last gap may have begun as long before the stretch as that lasts.
    times_s, samples = timeline.between(2 * since_s - until_s - _BEFORE_S, until_s + lag_s)
    if len(times_s) < 2:
        return 0.0
    try:
        lost_s = grid_from_stamps(when_taken(times_s, sfreq).stamps_s, sfreq).lost_s()
    except FileError:
        # A gap of hours, beside which jitter is nothing.
        lost_s = np.diff(times_s, prepend=times_s[0]).round()
    # The first sample on a new clock is empty, and the step to it is no loss.
    counts = within(times_s, since_s, until_s) & ~np.isnan(samples).all(axis=0)
    return float(lost_s[counts].sum())
