"""Read the stimuli alone from a file: a plain list of onsets, or a task's log."""

import re

import numpy as np
import pandas as pd

from vigilfuzzy.core.arrays import Floats
from vigilfuzzy.errors import FileError, naming, warn
from vigilfuzzy.files.cells import MISSING, is_numeric
from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.table import key, read_table_data, table_below
from vigilfuzzy.io.logs.trials import ColumnMap, read_stimuli
from vigilfuzzy.io.raw.markers import Target

_ONSET_HEADINGS = {"onset": 1, "onsets": 1, "onset_s": 1, "time": 1, "time_s": 1, "seconds": 1, "onset_ms": 1e-3}
# The first onset of a plain list must be within this many lines, which leaves room for a title and a heading.
_HEAD_LINES = 3
# Such as #DIV/0!, which is no comment.
_CELL_ERROR = re.compile(r"#[A-ZÜ/0]+[!?]")


def read_events(path: PathLike, target: Target | None, columns: ColumnMap | None) -> Floats | pd.DataFrame:
    """Return the onsets of a list in seconds, or the trials of a log."""
    listed = None if columns or str(path).lower().endswith((".edat", ".edat2", ".edat3")) else _onset_list(path)
    return read_stimuli(path, target, columns) if listed is None else listed


def _onset_list(path: PathLike) -> Floats | None:
    """Return the numbers of a file that has one on each line, below a title or a heading at the most."""
    lines = [line.strip(' \t",;') for line in read_table_data(path).decode().splitlines()]
    errors = [(number, line) for number, line in enumerate(lines, 1) if _CELL_ERROR.fullmatch(line)]
    n_missing = sum(line.casefold() in MISSING for line in lines if line)
    lines = [line.partition("#")[0].strip(' \t",;') for line in lines]
    lines = [line for line in lines if line.casefold() not in MISSING]
    # In a single column a comma is a decimal mark, but a heading with one names two columns.
    first = next((at for at, line in enumerate(lines[:_HEAD_LINES]) if is_numeric(line)), None)
    if (
        first is None
        or not all(map(is_numeric, lines[first:]))
        or (first and key(lines[first - 1]) not in _ONSET_HEADINGS)
    ):
        return None
    if errors:
        raise FileError(f"{path}, line {errors[0][0]}: {errors[0][1]!r} is not a number; correct it, or remove it.")
    if n_missing:
        warn(f"{path} has no onset on {n_missing} of its lines, which are ignored.")
    with naming(path):
        body = "\n".join(lines[first:]).encode()
        values = table_below(body, 0, 0, ["onset"], ";", str(path)).numbers("onset")
    return np.asarray(values * (_ONSET_HEADINGS[key(lines[first - 1])] if first else 1))
