"""Read a table's column of times as seconds."""

from collections.abc import Sequence

import numpy as np

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.trials import EARLIEST_UNIX_S
from vigilfuzzy.files.moments import elapsed_s
from vigilfuzzy.files.table import Table, key

_SECONDS = (
    "timestamp",
    "timestamps",
    "time",
    "times",
    "time_s",
    "timestamp_s",
    "time_sec",
    "seconds",
    "t",
    "unix_time",
    "time_stamp",
)
_MILLISECONDS = ("time_ms", "timestamp_ms", "timestamps_ms")
TIME_COLUMNS = (*_SECONDS, *_MILLISECONDS, "datetime", "date_time", "date/time", "heure", "zeit", "uhrzeit")


def is_written(table: Table, name: str) -> bool:
    """Tell dates and times of day from plain numbers."""
    return ":" in table.first_cell(name)


def read_times(table: Table) -> Floats | None:
    """Return a time for each of the table's rows, if it has a column of them."""
    if (name := table.find(*TIME_COLUMNS)) is None:
        return None
    return _from_text(table.texts(name)) if is_written(table, name) else _from_numbers(name, table.numbers(name))


def read_timed(
    table: Table, names: Sequence[str], labels: Sequence[str] = ()
) -> tuple[Floats, list[list[str]], Floats | None]:
    """Return `Table.matrix` of some columns, and the rows' times if there is a column of them."""
    if (time := table.find(*TIME_COLUMNS)) is None:
        return *table.matrix(names, labels), None
    if is_written(table, time):
        numbers, texts = table.matrix(names, [*labels, time])
        return numbers, texts[:-1], _from_text(texts[-1])
    numbers, texts = table.matrix([*names, time], labels)
    return numbers[:-1], texts, _from_numbers(time, numbers[-1])


def _from_numbers(name: str, values: Floats) -> Floats:
    """Return seconds. Unix times in ms, µs or ns give themselves away by their size."""
    stamps = values / (1000 if key(name) in _MILLISECONDS else 1)
    while np.max(stamps, where=np.isfinite(stamps), initial=0) > 1000 * EARLIEST_UNIX_S:
        stamps = stamps / 1000
    return filled(stamps)


def _from_text(cells: Sequence[str]) -> Floats:
    """Return seconds from the first moment. The zone is not known, so these are no Unix times."""
    return filled(elapsed_s(cells))


def filled(stamps_s: Floats) -> Floats:
    """Give each row without a time one between its neighbours'."""
    known = np.isfinite(stamps_s)
    return np.interp(np.arange(len(known)), np.flatnonzero(known), stamps_s[known]) if known.any() else stamps_s
