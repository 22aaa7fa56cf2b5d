"""Read a column of dates and times of day, however a spreadsheet or a language writes them."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilfuzzy.core.arrays import Floats

_DAY_S, _HOUR_S = 86_400, 3600
_MOMENT = re.compile(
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


def elapsed_s(cells: Sequence[str]) -> Floats:
    """Return the seconds from some fixed moment, with NaN for a cell that holds no time."""
    places, texts = pd.factorize(np.array(cells, dtype=object))
    moments = pd.to_datetime(pd.Series(texts).str.replace(",", "."), format="ISO8601", errors="coerce", utc=True)
    if moments.notna().mean() > 0.5:
        return np.asarray((moments - moments.min()).dt.total_seconds(), dtype=float)[places]
    parts = [_MOMENT.fullmatch(text) for text in texts]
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
