"""Make an `mne.io.Raw` from the rows of a file that MNE does not read."""

from collections.abc import Sequence
from datetime import UTC, datetime

import mne
import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.trials import EARLIEST_UNIX_S
from vigilfuzzy.display.wording import counted
from vigilfuzzy.errors import FileError, listing, warn
from vigilfuzzy.io.raw import emotiv
from vigilfuzzy.io.raw.montage import is_marker_channel
from vigilfuzzy.io.raw.remarks import keep
from vigilfuzzy.io.raw.spans import BadSpan, annotate, spans_where
from vigilfuzzy.io.raw.timing import Grid

_LATEST_UNIX_S = 2**31


def assemble(names: Sequence[str], kinds: Sequence[str], rows: Floats, grid: Grid) -> mne.io.BaseRaw:
    """Return a recording in which gaps and empty cells are BAD annotations. The values stay unscaled."""
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise FileError(f"more than one channel is named {listing(repeated)}; give each its own name.")
    signals = [
        place
        for place, name in enumerate(names)
        if kinds[place] != "misc" and not (emotiv.is_housekeeping(name) or is_marker_channel(name))
    ]
    empty = ~np.isfinite(rows)[signals]
    if empty.size and empty.all():
        raise FileError("every sample is missing or NaN; export the recording again.")
    raw = mne.io.RawArray(grid.fill(rows), mne.create_info(list(names), grid.sfreq, list(kinds)), verbose="error")
    if EARLIEST_UNIX_S < grid.stamps_s[0] < _LATEST_UNIX_S:
        clock = grid.clock()
        raw.set_meas_date(datetime.fromtimestamp(clock.stamps_s[0], UTC))
        # A headset's real rate differs from its nominal one, so the start time alone would let a log drift.
        keep(raw, clock=clock)
    holes = [
        BadSpan(int(grid.samples[span.start]), int(grid.samples[span.stop - 1]) + 1, span.label, span.channels)
        for span in spans_where(empty, "BAD_missing", [names[place] for place in signals])
    ]
    if holes:
        warn(f"Empty or NaN values in {counted(empty.any(axis=0).sum(), 'row')} are marked as bad.")
    annotate(raw, grid.gaps() + holes)
    return raw
