"""Read the columns of a task's log that a mapping names."""

from collections.abc import Mapping, Sequence

import numpy as np

from vigilfuzzy.core.arrays import Bools, Floats
from vigilfuzzy.errors import FileError, listing
from vigilfuzzy.files.cells import is_numeric, parse_flag, parse_number
from vigilfuzzy.files.table import Table, key
from vigilfuzzy.io.raw.markers import NONTARGET_WORDS, TARGET_WORDS, marker_key

NO_PRESS = ("none", "-1", "miss", "missed", "timeout", "time-out", "no response", "no_response", "noresponse")
# Columns that hold the key which a trial asks for.
ANSWER_COLUMNS = ("corrans", "correctans", "corr_ans", "correct_key", "correct_response")

_KEYS = ("space", "spacebar", "return", "enter", "left", "right", "up", "down")
# Single letters mean yes and no only in these pairs. Otherwise F and N are keys.
_LETTER_FLAGS = ({"t", "f"}, {"y", "n"}, {"j", "n"})


def covers(given: Mapping[str, object], role: str) -> bool:
    """Tell whether a mapping names a column for this role, in any unit."""
    return any(name.partition("_")[0] == role.partition("_")[0] for name in given)


def first_item(cell: str) -> str:
    """Return a cell's value. Where PsychoPy stored all keys, as in `['space', 'f']`, that is the first."""
    if cell.startswith("[") and cell.endswith("]"):
        return cell[1:-1].split(", ")[0].removeprefix("u'").strip("'\" ")
    return cell


def number_columns(table: Table, names: Sequence[str]) -> Floats:
    """Return each row's number from the first of the columns that has one."""

    def parse(cell: str) -> float:
        item = first_item(cell)
        if not item or (item.casefold() in NO_PRESS and not is_numeric(item)):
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


def keys_in(table: Table, name: str) -> list[str]:
    """Return the key in each cell of a column, in lower case, and "" where there is none."""
    words = [marker_key(first_item(cell)) for cell in table.texts(table.require(name))]
    return ["" if word in NO_PRESS else word for word in words]


def _flag_column(table: Table, spec: str, any_word: bool) -> list[object]:
    name, _, value = (spec, "", "") if table.find(spec) else spec.partition("=")
    name = table.require(name)
    cells = [first_item(cell) for cell in table.texts(name)]
    if value.strip():
        if marker_key(value) not in map(marker_key, cells) and not any_word:
            raise FileError(f"the column '{name}' never holds {value!r}. It holds: {listing(dict.fromkeys(cells))}.")
        return [marker_key(cell) == marker_key(value) for cell in cells]
    if key(name) in ANSWER_COLUMNS or key(name).endswith(".keys"):
        return [bool(pressed) for pressed in keys_in(table, name)]
    words = {cell.casefold() for cell in cells}
    of_keys = any_word and "key" in name.casefold()
    letters_are_keys = of_keys or (any_word and not _letters_are_flags(words))

    def parse(cell: str) -> bool:
        word = first_item(cell).casefold()
        if word in ("", *TARGET_WORDS, *NONTARGET_WORDS, *NO_PRESS):
            return word in TARGET_WORDS
        if word in _KEYS or (letters_are_keys and len(word) == 1 and not word.isdigit()):
            return True
        try:
            return parse_flag(word)
        except ValueError:
            if of_keys or ("none" in words and (any_word or len(words - {""}) == 2) and not is_numeric(word)):
                return True
            raise ValueError(f"is neither yes nor no; write 1 or 0, or map the column as '{name}=VALUE'") from None

    return table.convert(name, parse, False)


def _letters_are_flags(words: set[str]) -> bool:
    return words - {""} in _LETTER_FLAGS or any(words <= pair for pair in _LETTER_FLAGS)
