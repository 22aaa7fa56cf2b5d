"""Work out from a log's columns whether and when each trial got a press."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.errors import FileError, warn
from vigilfuzzy.files.table import Table
from vigilfuzzy.io.logs.columns import NO_PRESS, flag_columns, keys_in, number_columns

_TIME_WORD = re.compile(r"response[ _]?time|reaction[ _]?time|latency|(?<![a-z])rt(?![a-z])", re.IGNORECASE)
# What OpenSesame, PsychoPy, E-Prime and jsPsych write in its place to name the column of keys.
_KEY_WORDS = ("response", "keys", "resp", "key_press", "key")
# Time-outs differ by no more than a frame or two.
_ALIKE_MS = 35
_FEWEST = 5


def response_columns(table: Table, columns: Mapping[str, list[str]]) -> tuple[Bools | None, Floats]:
    """Return whether each row had a press, or None if the columns do not say, and the reaction times."""
    role = "rt_s" if "rt_s" in columns else "rt_ms"
    # PsychoPy writes no .rt column for a keyboard on which no key was ever pressed.
    names = [name for name in columns.get(role, []) if table.find(name) or not _is_unused_keyboard(table, name)]
    rt_ms = number_columns(table, names) * (1000 if role == "rt_s" else 1)
    if (timed := rt_ms > 0).any() and not 20 < (typical := np.median(rt_ms[timed])) < 60_000:
        other = "rt_ms" if role == "rt_s" else "rt_s"
        raise FileError(f"read as {role}, the typical reaction time is {typical:g} ms; map the column as {other}.")
    rt_ms = np.where(timed, rt_ms, np.nan)
    if "responded" in columns:
        return _said(table, columns["responded"], timed), rt_ms
    return (timed & ~_timed_out(table, names, rt_ms) if role in columns else None), rt_ms


def _is_unused_keyboard(table: Table, name: str) -> bool:
    return name.lower().endswith(".rt") and bool(table.find(f"{name[:-3]}.keys", f"{name[:-3]}.started"))


def is_jspsych(table: Table) -> bool:
    """Tell jsPsych's log by the column that it adds to every row."""
    return table.find("time_elapsed") is not None


def _said(table: Table, specs: Sequence[str], timed: Bools) -> Bools:
    """Return the presses that the columns name, and those of the space bar, which jsPsych writes as a space."""
    responded = flag_columns(table, specs, any_word=True)
    for spec in specs:
        name, _, value = (spec, "", "") if table.find(spec) else spec.partition("=")
        place = table.names.index(table.require(name))
        cells = np.array([row[place].casefold() for row in table.rows.values()])
        if is_jspsych(table) and not value.strip():
            # It times only presses, and its buttons count from 0.
            responded = responded | timed
        elif value.strip().casefold() in ("", "space") and (is_jspsych(table) or "null" in cells):
            responded = responded | (timed & (cells == ""))
    return responded


def _timed_out(table: Table, names: Sequence[str], rt_ms: Floats) -> Bools:
    """Mark the rows whose reaction time is only how long the task waited."""
    longest = rt_ms >= np.fmax.reduce(rt_ms, initial=0) - _ALIKE_MS
    beside = [table.find(*(_TIME_WORD.sub(word, name) for word in _KEY_WORDS)) for name in names]
    keyed = [found for found, name in zip(beside, names, strict=True) if found and _TIME_WORD.search(name)]
    if keyed and not is_jspsych(table):
        pressed = np.array([keys_in(table, name) for name in keyed]) != ""
        denied = np.array([[cell.casefold() in NO_PRESS for cell in table.texts(name)] for name in keyed])
        # An empty cell, unlike `None`, may also be a key that was not written down.
        return np.asarray(~pressed.any(axis=0) & (denied.any(axis=0) | (longest & pressed.any())))
    piled = rt_ms >= np.fmax.reduce(rt_ms, initial=0) * 0.99
    real_ms = np.unique(rt_ms[np.isfinite(rt_ms) & ~piled])
    if piled.sum() >= max(_FEWEST, np.isfinite(rt_ms).sum() / 5) and len(real_ms) >= _FEWEST:
        warn(f"{piled.sum()} reaction times pile up at {np.nanmax(rt_ms):.0f} ms; they are taken as time-outs.")
        return np.asarray(piled)
    return np.zeros(len(rt_ms), dtype=bool)
