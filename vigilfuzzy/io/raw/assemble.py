"""Make an `mne.io.Raw` from the rows of a file, and keep with it the facts for which MNE has no field."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.trials import EARLIEST_UNIX_S
from vigilfuzzy.display.wording import counted
from vigilfuzzy.errors import FileError, listing, warn
from vigilfuzzy.io.raw import emotiv
from vigilfuzzy.io.raw.montage import is_marker_channel
from vigilfuzzy.io.raw.spans import BadSpan, annotate, spans_where
from vigilfuzzy.io.raw.timing import Grid

if TYPE_CHECKING:
    from mne.io import BaseRaw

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


def kept(raw: "BaseRaw") -> dict[str, Any]:
    """Return what was kept with a recording. A user's own Raw may hold anything in that place."""
    held = raw.info.get("temp")
    return held if isinstance(held, dict) else {}


def keep(raw: "BaseRaw", **facts: object) -> None:
    """Keep facts with a recording, for as long as it is in memory."""
    raw.info["temp"] = kept(raw) | facts


def add_remark(raw: "BaseRaw", remark: str) -> None:
    """Note something that `inspect` should show, but that is no cause for a warning."""
    keep(raw, remarks=(*remarks(raw), remark))


def remarks(raw: "BaseRaw") -> tuple[str, ...]:
    """Return the remarks on a recording."""
    return tuple(kept(raw).get("remarks", ()))
