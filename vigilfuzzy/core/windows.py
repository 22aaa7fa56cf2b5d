"""Tell the remainder at the end of a recording or a block from the full windows of a table."""

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Bools

# A window under this share of a full one holds a few seconds. Its score is mostly noise.
_REMAINDER_SHARE = 0.25


def is_remainder(windows: pd.DataFrame) -> Bools:
    """Mark the windows that hold only the last seconds of a recording or a block."""
    lengths_s = windows["end_s"] - windows["start_s"]
    blocks = windows.get("block", pd.Series("", index=windows.index))
    longest_s = lengths_s.groupby((blocks != blocks.shift()).cumsum()).transform("max")
    return np.asarray(lengths_s < _REMAINDER_SHARE * longest_s)


def without_remainders(windows: pd.DataFrame) -> pd.DataFrame:
    """Return the table with the scores and the blink rate of such windows missing."""
    columns, dropped = ["vigilance", "vigilance_low", "vigilance_high", "blink_rate_per_min"], is_remainder(windows)
    return (
        windows.assign(**{name: windows[name].mask(dropped) for name in columns if name in windows})
        if dropped.any()
        else windows
    )
