"""Read the columns of a task's log that a mapping names."""

from collections.abc import Mapping, Sequence

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.errors import FileError, listing
from vigilfuzzy.files.cells import is_numeric, parse_flag
from vigilfuzzy.files.table import Table
from vigilfuzzy.io.raw.markers import NONTARGET_WORDS, TARGET_WORDS, marker_key

_KEYS = ("space", "spacebar", "return", "enter", "left", "right", "up", "down")
_NO_PRESS = ("[]", "-1", "miss", "missed", "timeout", "no response", "no_response", "noresponse")


def response_columns(table: Table, columns: Mapping[str, list[str]]) -> tuple[Bools | None, Floats]:
    """Return whether each row had a press, or None if the columns do not say, and the reaction times."""
    responded = flag_columns(table, columns["responded"], any_word=True) if "responded" in columns else None
    role = "rt_s" if "rt_s" in columns else "rt_ms"
    # PsychoPy writes no .rt column for a keyboard on which no key was ever pressed.
    names = [name for name in columns.get(role, []) if table.find(name) or not name.lower().endswith(".rt")]
    rt_ms = number_columns(table, names) * (1000 if role == "rt_s" else 1)
    if (timed := rt_ms > 0).any() and not 20 < (typical := np.median(rt_ms[timed])) < 60_000:
        other = "rt_ms" if role == "rt_s" else "rt_s"
        raise FileError(f"read as {role}, the typical reaction time is {typical:g} ms; map the column as {other}.")
    return (timed if responded is None and role in columns else responded), np.where(timed, rt_ms, np.nan)


def number_columns(table: Table, names: Sequence[str]) -> Floats:
    """Return each row's number from the first of the columns that has one."""
    values = np.full(len(table.rows), np.nan)
    for name in names:
        values = np.where(np.isnan(values), table.numbers(table.require(name)), values)
    return values


def flag_columns(table: Table, specs: Sequence[str], *, any_word: bool = False) -> Bools:
    """Return whether any of the columns says yes. With `any_word`, a column of keys may name any key."""
    return np.asarray(np.array([_flag_column(table, spec, any_word) for spec in specs]).any(axis=0))


def _flag_column(table: Table, spec: str, any_word: bool) -> list[object]:
    name, _, value = (spec, "", "") if table.find(spec) else spec.partition("=")
    name = table.require(name)
    cells = table.texts(name)
    if value:
        if marker_key(value) not in map(marker_key, cells) and not any_word:
            raise FileError(f"the column '{name}' never holds {value!r}. It holds: {listing(dict.fromkeys(cells))}.")
        return [marker_key(cell) == marker_key(value) for cell in cells]
    # A column of key names, such as PsychoPy's, says "space" for yes and "None" or nothing for no.
    words = {cell.casefold() for cell in cells}
    of_keys = any_word and "key" in name.casefold()

    def parse(cell: str) -> bool:
        word = cell.casefold()
        if word in (*TARGET_WORDS, *NONTARGET_WORDS, *_NO_PRESS):
            return word in TARGET_WORDS
        if word in _KEYS or (of_keys and len(word) == 1 and word.isalpha()):
            return True  # Here F and N are keys, not "false" and "no".
        try:
            return parse_flag(cell)
        except ValueError:
            if of_keys or (words - {"", word} == {"none"} and not is_numeric(cell)):
                return True
            raise ValueError(f"is neither yes nor no; write 1 or 0, or map the column as '{name}=VALUE'") from None

    return table.convert(name, parse, False)
