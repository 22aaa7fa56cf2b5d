"""Read a table's column of times as seconds: numbers in any unit, or dates and times of day in any common spelling."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.core.trials import EARLIEST_UNIX_S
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

_DAY_S, _HOUR_S = 86_400, 3600
_TIME_OF_DAY = re.compile(
    r"(?P<before>.*?)(?<![0-9:])(?P<first>[0-9]{1,2}):(?P<second>[0-9]{2})(?::(?P<third>[0-9]{2}))?"
    r"(?:[.,:](?P<fraction>[0-9]+))? ?(?:(?P<half>[ap])\.? ?m\b\.?)?"
    r" ?(?:z|utc|gmt)?(?:[+-][0-9:]{4,5})?(?P<after>.*)",
    re.IGNORECASE,
)
# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar(?!di|tes)|mrz|maa|mrt",
    "apr|avr|abr",
    "ma[iyg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "se[pt]",
    "o[ck]t|ott|out",
    "nov",
    "de[cz]|dic",
)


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


def elapsed_s(cells: Sequence[str]) -> Floats:
    """Return the seconds from some fixed moment, with NaN for a cell that holds no time."""
    places, texts = pd.factorize(np.array(cells, dtype=object))
    moments = pd.to_datetime(pd.Series(texts).str.replace(",", "."), format="ISO8601", errors="coerce", utc=True)
    if moments.notna().mean() > 0.5:
        return np.asarray((moments - moments.min()).dt.total_seconds(), dtype=float)[places]
    parts = [_TIME_OF_DAY.fullmatch(text) for text in texts]
    of_day_s = np.array([_of_day_s(part) if part else np.nan for part in parts])[places]
    dates = [f"{part['before']} {part['after']}" if part else "" for part in parts]
    if any(re.search("[0-9]", text) for text in set(dates)):
        return _with_dates(np.array(dates, dtype=object)[places], of_day_s)
    known = np.isfinite(of_day_s)
    period_s = _HOUR_S if all(map(_lacks_hours, filter(None, parts))) else _DAY_S
    of_day_s[known] = np.unwrap(of_day_s[known], period=period_s)
    return np.asarray(of_day_s)


def _lacks_hours(part: re.Match[str]) -> bool:
    """Excel shows and saves a time with decimals as `02:29.2`, in minutes and seconds."""
    return part["third"] is None and part["fraction"] is not None


def _of_day_s(part: re.Match[str]) -> float:
    first, second, fraction_s = int(part["first"]), int(part["second"]), float(f"0.{part['fraction'] or 0}")
    if _lacks_hours(part):
        return 60 * first + second + fraction_s
    hours = first % 12 + 12 * (part["half"].lower() == "p") if part["half"] else first
    return _HOUR_S * hours + 60 * second + int(part["third"] or 0) + fraction_s


def _with_dates(dates: NDArray[np.object_], of_day_s: Floats) -> Floats:
    """Add the days. Only differences matter, so of two readings the one in which the rows follow closest is right."""
    places, texts = pd.factorize(dates)
    readings: list[Floats] = []
    for order in ("dmy", "mdy", "ymd"):
        days = np.array([_day_number(text, order) for text in texts])[places]
        if np.isfinite(days).any():
            readings.append((days - np.nanmin(days)) * _DAY_S + of_day_s)
    if not readings:
        return np.full(len(of_day_s), np.nan)
    return min(readings, key=lambda times_s: (np.isnan(times_s).sum(), np.nansum(np.abs(np.diff(times_s)))))


def _day_number(text: str, order: str) -> float:
    plain = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    numbers = [int(number) for number in re.findall("[0-9]{1,4}", plain)]
    named = [month for month, start in enumerate(_MONTHS, 1) if re.search(f"(?<![a-z])(?:{start})", plain)]
    fields = order.replace("m", "") if named else order
    if len(numbers) != len(fields):
        return np.nan
    parts = {"m": named[-1] if named else 0} | dict(zip(fields, numbers, strict=True))
    try:
        return date(parts["y"] + (2000 if parts["y"] < 100 else 0), parts["m"], parts["d"]).toordinal()
    except ValueError:
        return np.nan
