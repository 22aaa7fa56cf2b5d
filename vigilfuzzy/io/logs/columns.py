"""Read the columns of a task's log: numbers, yes-or-no values and keys, and from them each trial's key press."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.errors import FileError, listing, warn
from vigilfuzzy.files.cells import is_numeric, parse_flag, parse_number
from vigilfuzzy.files.table import Table, key
from vigilfuzzy.io.raw.markers import NONTARGET_WORDS, TARGET_WORDS, marker_key

_NO_PRESS = ("none", "-1", "miss", "missed", "timeout", "time-out", "no response", "no_response", "noresponse")
# Columns that hold the key which a trial asks for.
ANSWER_COLUMNS = ("corrans", "correctans", "corr_ans", "correct_key", "correct_response")

_KEYS = ("space", "spacebar", "return", "enter", "left", "right", "up", "down")
# Single letters mean yes and no only in these pairs. Otherwise F and N are keys.
_LETTER_FLAGS = ({"t", "f"}, {"y", "n"}, {"j", "n"})

_TIME_WORD = re.compile(r"response[ _]?time|reaction[ _]?time|latency|(?<![a-z])rt(?![a-z])", re.IGNORECASE)
# What OpenSesame, PsychoPy, E-Prime and jsPsych write in its place to name the column of keys.
_KEY_WORDS = ("response", "keys", "resp", "key_press", "key")
# Time-outs differ by no more than a frame or two.
_TIMEOUT_JITTER_MS = 35
# Fewer equal reaction times than this may be chance, and are not taken as time-outs.
_MIN_TIMEOUTS = 5


def covers(given: Mapping[str, object], role: str) -> bool:
    """Tell whether a mapping names a column for this role, in any unit."""
    return any(name.partition("_")[0] == role.partition("_")[0] for name in given)


def _first_item(cell: str) -> str:
    """Return a cell's value. Where PsychoPy stored all keys, as in `['space', 'f']`, that is the first."""
    if cell.startswith("[") and cell.endswith("]"):
        return cell[1:-1].split(", ")[0].removeprefix("u'").strip("'\" ")
    return cell


def number_columns(table: Table, names: Sequence[str]) -> Floats:
    """Return each row's number from the first of the columns that has one."""

    def parse(cell: str) -> float:
        item = _first_item(cell)
        if not item or (item.casefold() in _NO_PRESS and not is_numeric(item)):
            return np.nan
        # A list is Python's own writing, which no spreadsheet has changed.
        return parse_number(item, table.mark) if item == cell else parse_number(item.partition(",")[0], ".")

    values = np.full(len(table.rows), np.nan)
    for name in names:
        own = np.array(table.convert(table.require(name), parse, np.nan), dtype=float)
        values = np.where(np.isnan(values), own, values)
    return values


def flag_columns(table: Table, specs: Sequence[str], *, any_word: bool = False) -> Bools:
    """Return whether any of the columns says yes. With `any_word`, a column of keys may name any key."""
    return np.asarray(np.array([_flag_column(table, spec, any_word) for spec in specs]).any(axis=0))


def is_flag_column(table: Table, name: str) -> bool:
    """Tell whether a column exists, and holds nothing but yes and no."""
    try:
        return bool(table.find(name)) and bool(len(flag_columns(table, [name])))
    except FileError:
        return False


def keys_in(table: Table, name: str) -> list[str]:
    """Return the key in each cell of a column, in lower case, and "" where there is none."""
    words = [marker_key(_first_item(cell)) for cell in table.texts(table.require(name))]
    return ["" if word in _NO_PRESS else word for word in words]


def _flag_column(table: Table, spec: str, any_word: bool) -> list[object]:
    name, _, value = (spec, "", "") if table.find(spec) else spec.partition("=")
    name = table.require(name)
    cells = [_first_item(cell) for cell in table.texts(name)]
    if value.strip():
        if marker_key(value) not in map(marker_key, cells) and not any_word:
            raise FileError(
                f"the column '{name}' never contains {value!r}. It contains: {listing(dict.fromkeys(cells))}."
            )
        return [marker_key(cell) == marker_key(value) for cell in cells]
    if key(name) in ANSWER_COLUMNS or key(name).endswith(".keys"):
        return [bool(pressed) for pressed in keys_in(table, name)]
    if any_word and key(name) == "response" and table.find("trialcode"):
        # Inquisit writes a key's scan code or a button's name, and 0 for none.
        return [cell not in ("", "0") for cell in cells]
    words = {cell.casefold() for cell in cells}
    of_keys = any_word and "key" in name.casefold()
    letters_are_keys = of_keys or (any_word and not _letters_are_flags(words))

    remedy = f"write 1 or 0, or map the column as '{name}=VALUE'"
    remedy = remedy if any_word else f"give the label of the targets as target (--target), or {remedy}"

    def parse(cell: str) -> bool:
        word = _first_item(cell).casefold()
        if word in ("", *TARGET_WORDS, *NONTARGET_WORDS, *_NO_PRESS):
            return word in TARGET_WORDS
        if word in _KEYS or (letters_are_keys and len(word) == 1 and not word.isdigit()):
            return True
        try:
            return parse_flag(word)
        except ValueError:
            if of_keys or ("none" in words and (any_word or len(words - {""}) == 2) and not is_numeric(word)):
                return True
            raise ValueError(f"is neither yes nor no; {remedy}") from None

    return table.convert(name, parse, False)


def _letters_are_flags(words: set[str]) -> bool:
    return words - {""} in _LETTER_FLAGS or any(words <= pair for pair in _LETTER_FLAGS)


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
        return _named_presses(table, columns["responded"], timed), rt_ms
    return (timed & ~_timed_out(table, names, rt_ms) if role in columns else None), rt_ms


def _is_unused_keyboard(table: Table, name: str) -> bool:
    return name.lower().endswith(".rt") and bool(table.find(f"{name[:-3]}.keys", f"{name[:-3]}.started"))


def is_jspsych(table: Table) -> bool:
    """Tell jsPsych's log by the column that it adds to every row."""
    return table.find("time_elapsed") is not None


def _named_presses(table: Table, specs: Sequence[str], timed: Bools) -> Bools:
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
    longest = rt_ms >= np.fmax.reduce(rt_ms, initial=0) - _TIMEOUT_JITTER_MS
    beside = [table.find(*(_TIME_WORD.sub(word, name) for word in _KEY_WORDS)) for name in names]
    keyed = [found for found, name in zip(beside, names, strict=True) if found and _TIME_WORD.search(name)]
    if keyed and not is_jspsych(table):
        pressed = np.array([keys_in(table, name) for name in keyed]) != ""
        denied = np.array([[cell.casefold() in _NO_PRESS for cell in table.texts(name)] for name in keyed])
        # An empty cell, unlike `None`, may also be a key that was not written down.
        return np.asarray(~pressed.any(axis=0) & (denied.any(axis=0) | (longest & pressed.any())))
    piled = rt_ms >= np.fmax.reduce(rt_ms, initial=0) * 0.99
    real_ms = np.unique(rt_ms[np.isfinite(rt_ms) & ~piled])
    if piled.sum() >= max(_MIN_TIMEOUTS, np.isfinite(rt_ms).sum() / 5) and len(real_ms) >= _MIN_TIMEOUTS:
        warn(
            f"{piled.sum()} reaction times cluster at the maximum of {np.nanmax(rt_ms):.0f} ms; they are treated as "
            "time-outs."
        )
        return np.asarray(piled)
    return np.zeros(len(rt_ms), dtype=bool)
