"""Read a table of the intervals between heartbeats."""

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.errors import FileError
from vigilfuzzy.files.cells import is_numeric
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.table import key, parse_table, read_table_data
from vigilfuzzy.io.raw.time_columns import TIME_COLUMNS, read_times

_COLUMNS = ("rr_s", "rr_ms", "rr", "rr_interval", "rr_intervals", "rr_interval_ms", "ibi", "ibi_ms", "ibi_s", "nn")
_LIMIT_MB = 2000
# No interval in seconds is this long, and none in milliseconds this short.
_MILLISECONDS_FROM = 20


def read_intervals(path: PathLike) -> tuple[Floats, Floats] | None:
    """Return each interval and the time at which it ends, in seconds; or None if the table has no intervals."""
    data = read_table_data(path, _LIMIT_MB)
    lines = data[:200].decode(errors="ignore").split("\n")[:-1]
    # Chest straps export a bare list, with no header.
    bare = all(is_numeric(line) and len(line.split()) == 1 for line in lines if line.strip())
    table = parse_table(
        b"rr;\n" + data if bare else data, str(path), lambda cell: key(cell) in (*_COLUMNS, *TIME_COLUMNS)
    )
    if (name := table.find(*_COLUMNS)) is None:
        return None
    intervals = table.numbers(name)
    intervals[~(np.isfinite(intervals) & (intervals > 0))] = np.nan
    if np.isnan(intervals).all():
        raise FileError(f"{path}: the column '{name}' holds no interval above 0; export it again.")
    intervals_s = intervals / (1000 if np.nanmedian(intervals) > _MILLISECONDS_FROM else 1)
    ends_s = read_times(table)
    if ends_s is None or not np.isfinite(ends_s).all() or np.any(np.diff(ends_s) < 0):
        return intervals_s, np.nancumsum(intervals_s)
    if len(ends_s) > 1 and np.median(np.diff(ends_s)) > _MILLISECONDS_FROM * np.nanmedian(intervals_s):
        ends_s = ends_s / 1000
    # A column that starts near 0 counts from the start of the nap. Any other is a clock.
    return intervals_s, ends_s if 0 < ends_s[0] < 60 else ends_s - ends_s[0] + np.nan_to_num(intervals_s[0])
